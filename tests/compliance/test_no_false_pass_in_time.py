"""Over random devices, a wait, a length, a pause or a width that breaks its limit never passes.

Truth is as built, with hard edges so that each time has one value.
The limits are copied from the rules' sources.
"""

from types import SimpleNamespace as Stub

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import check, from_samples
from burstbench.compliance.evidence.recording import carrier_of
from burstbench.compliance.items.carrier_sense import _waits
from burstbench.configs.rule import load_rule
from tests.compliance.test_check import RADIATED, RATE_HZ, flat
from tests.signals import carrier, noise, scene

CELL_S = 4e-6
few = settings(max_examples=8, derandomize=True, deadline=None)


def verdict(rule, name, rate_hz, center_hz, noise_db, *sent):
    length_s = sent[-1][0] + len(sent[-1][1]) / rate_hz + 0.15
    iq = scene(noise(length_s, rate_hz, noise_db), rate_hz, *sent)
    source = from_samples(iq, rate_hz, center_frequency_hz=center_hz)
    (item,) = [one for one in check(source, rule, detection=RADIATED).items if one.name == name]
    return item.verdict


@few
@given(st.floats(1.0005, 1.2), st.floats(0.1, 0.9), st.floats(0, 8e-4), st.integers(-85, -35))
def test_a_transmission_over_1_s_never_passes(length_s, split, gap_s, noise_db):
    """A gap under 1 ms is no pause under jp-433."""
    first_s = split * length_s
    first, second = (carrier(s, 250e3, 20e3, -20) for s in (first_s, length_s - first_s - gap_s))
    sent = (0.15, first), (0.15 + first_s + gap_s, second)
    assert verdict("jp-433", "longest transmission", 250e3, 433.92e6, noise_db, *sent) != "pass"


@few
@given(st.floats(0.01, 0.0499), st.integers(-85, -35))
def test_a_readers_pause_under_50_ms_never_passes(pause_s, noise_db):
    frame = carrier(0.1, 250e3, 20e3, -20)
    sent = (0.15, frame), (0.25 + pause_s, frame)
    assert verdict("jp-920-reader", "shortest pause", 250e3, 920.8e6, noise_db, *sent) != "pass"


@few
@given(st.floats(252e3, 400e3), st.floats(-200e3, 200e3), st.integers(-85, -38))
def test_a_bandwidth_over_250_khz_never_passes(width_hz, offset_hz, noise_db):
    sent = 0.15, flat(width_hz / 0.99, offset_hz, -20)
    assert verdict("jp-433", "99% bandwidth", RATE_HZ, 433.92e6, noise_db, sent) != "pass"


def channel_power(seed, *parts):
    """`parts` are (seconds, power over the noise)."""
    amplitude = np.concatenate([np.full(round(s / CELL_S), power**0.5) for s, power in parts])
    white = np.random.default_rng(seed).normal(0, 0.5**0.5, (2, len(amplitude)))
    return np.abs(amplitude + white[0] + 1j * white[1]) ** 2


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 4e-4), st.floats(13, 30), st.floats(8, 30), st.floats(1.5e-3, 0.02))
def test_the_shortest_wait_never_reads_too_long(wait_s, snr_db, over_db, blocked_s):
    blocker, device = 10 ** (snr_db / 10), 10 ** ((snr_db + over_db) / 10)
    polite = (0.002, 0), (0.02, blocker), (0.003, 0), (0.003, device), (0.002, 0)
    hasty = (blocked_s, blocker), (wait_s, 0), (2e-4, device), (0.002, 0)
    waits = sorted(_waits(channel_power(round(snr_db), *polite, *hasty), CELL_S, 1.0, device))
    assert waits[0][0] <= wait_s + 2e-5
    if over_db >= 12:  # Nearer than this, noise on the blocker can pass for a start.
        assert [wait for wait, _ in waits] == pytest.approx([wait_s, 0.003], abs=2e-5)


def test_the_carrier_is_the_emitter_in_the_band_however_strong_the_others():
    def chosen(*heard, surveyed_hz=None):
        found = [Stub(frequency_hz=hz, strongest=Stub(power_db=db)) for hz, db in heard]
        return carrier_of(load_rule("jp-433"), found, surveyed_hz)

    assert chosen((433.92e6, -40), (867.84e6, 0), (315e6, 0), (436e6, 0)) == 433.92e6
    assert chosen((436e6, -40), (500e6, 0)) == 436e6  # Off the band, so that it fails.
    assert chosen((315e6, -40), (630e6, 0)) == 315e6
    assert chosen((433.9e6, -40), (433.95e6, -20)) == 433.95e6
    assert chosen((867.84e6, 0), surveyed_hz=433.92e6) == 433.92e6
