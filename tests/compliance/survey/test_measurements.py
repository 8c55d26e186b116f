"""A step's two spectra bracket the in-burst mean, which is taken from the burst as built."""

from dataclasses import replace
from types import SimpleNamespace as Fields
from unittest.mock import MagicMock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.compliance.survey import measurements
from burstbench.compliance.survey.measurements import (
    carrier_level_dbfs,
    is_heard,
    learn_repetition,
    measure_step,
)
from burstbench.compliance.survey.survey_file import SurveyRepetition, SurveyStep
from burstbench.dsp.samples import from_complex
from tests.signals import ask, carrier, db, fsk, noise, scene

RATE_HZ = 1.024e6


@given(
    keying=st.sampled_from([ask, fsk]),
    length_s=st.sampled_from([0.5e-3, 2e-3, 8e-3, 30e-3, 70e-3]),
    start_s=st.floats(1e-3, 0.03),  # The dwell leaves room for a whole burst.
    seed=st.integers(0, 99),
)
def test_a_step_bounds_the_in_burst_mean_from_both_sides(keying, length_s, start_s, seed):
    burst = keying(length_s, RATE_HZ, 150e3, -30, seed=seed)
    iq = scene(noise(0.12, RATE_HZ, -100), RATE_HZ, (start_s, burst))
    blocks = (Block(at, from_complex(iq[at : at + 5000]), 1e9) for at in range(0, len(iq), 5000))
    radio = Radio(SourceInfo("", RATE_HZ, 1e9, "cf32"), SampleType("f", 32), lambda: blocks)
    times = {"shortest_s": length_s, "longest_s": length_s, "dwell_s": 0.11}
    rhythm = SurveyRepetition(carrier_hz=1, band_hz=(1, 2), level_dbfs=0, **times)
    take = measure_step(radio, rhythm, SurveyStep(state="sending", step=1, problem="not yet"))
    least_db, most_db = (db(np.sum(10 ** (np.array(x) / 100))) for x in (take.mean, take.most))
    true_db = db(np.mean(np.abs(burst) ** 2))
    assert least_db - 0.2 <= true_db <= most_db + 0.2  # The 0.2 dB that every level is allowed.
    if length_s >= 8e-3:
        assert true_db - 0.7 < least_db and most_db < true_db + 1.5


TIMES = {"shortest_s": 0.01, "longest_s": 0.01, "dwell_s": 0.05}
RHYTHM = SurveyRepetition(carrier_hz=1, band_hz=(1.00014e9, 1.00016e9), level_dbfs=-30, **TIMES)
BLANK = SurveyStep(state="sending", step=1, problem="not yet")


def playing(iq, gap_every=10**9):
    blocks = (
        Block(at + at // gap_every, from_complex(iq[at : at + 2048]), 1e9)
        for at in range(0, len(iq), 2048)
    )
    return Radio(SourceInfo("", RATE_HZ, 1e9, "cf32"), SampleType("f", 32), lambda: blocks)


def on_air(*bursts, noise_dbfs=-100):
    """Each burst is (start, length, dBFS), 150 kHz above the centre."""
    sent = [(at_s, carrier(length_s, RATE_HZ, 150e3, dbfs)) for at_s, length_s, dbfs in bursts]
    return scene(noise(0.12, RATE_HZ, noise_dbfs), RATE_HZ, *sent)


@pytest.mark.parametrize(
    ("burst", "heard"),
    [
        ((0.03, 0.01, -32), True),
        ((0.03, 0.01, -34), False),
        ((0.03, 0.002, -30), False),
        ((0.07, 0.01, -30), False),
    ],
)
def test_the_device_is_heard_only_in_time_and_within_3_db(burst, heard):
    assert is_heard(playing(on_air(burst)), RHYTHM, 0.05) == heard


def test_a_step_lasts_its_whole_dwell_and_bounds_the_shortest_burst():
    take = measure_step(playing(on_air((0.039, 0.01, -30))), replace(RHYTHM, longest_s=0.02), BLANK)
    assert -30.2 < db(np.sum(10 ** (np.array(take.most) / 100))) < -28.5


def test_a_step_without_an_unbroken_dwell_or_noise_or_headroom_tests_nothing():
    clipping = on_air()
    clipping[1000:1005] = 1 + 1j
    radios = playing(on_air(), 40_960), playing(on_air(noise_dbfs=-182)), playing(clipping)
    problems = [measure_step(radio, RHYTHM, BLANK).problem for radio in radios]
    for problem, words in zip(problems, ("losing samples", "no noise", "clipped"), strict=True):
        assert words in problem


@pytest.mark.parametrize(("noise_dbfs", "level_dbfs"), [(-45.5, -30), (-42, None)])
def test_the_carriers_level_needs_10_db_over_the_noise(noise_dbfs, level_dbfs):
    # Its 7 bins hold 4.5 dB more than the noise in 20 kHz. A short burst reads as a long one.
    radio = playing(on_air((0.02, 0.012, -30), noise_dbfs=noise_dbfs))
    level = carrier_level_dbfs(radio, replace(RHYTHM, longest_s=0.03))
    assert level == (level_dbfs and pytest.approx(level_dbfs, abs=0.2))


def test_the_dc_spike_is_not_taken_for_the_carrier():
    radio = playing(on_air((0.02, 0.012, -30)) + 0.1)
    level = carrier_level_dbfs(radio, replace(RHYTHM, band_hz=(0.9999e9, 1.0002e9)))
    assert level == pytest.approx(-30, abs=0.2)


@pytest.fixture
def learned(monkeypatch):
    """From an analysis of 1 s that is written out. Bursts are (start, stop)."""

    def learn(
        bursts=((0.1, 0.11), (0.41, 0.43), (0.7, 0.71)),
        snr_db=16,
        hz=1.001e9,
        steady_s=0,
        offset_hz=1e5,
        clipped=False,
    ):
        own = {"emitter": 1, "truncated": False, "clipped": clipped}
        own |= {"low_offset_hz": 0, "high_offset_hz": 1}
        emitter = Fields(center_frequency_hz=hz, snr_20khz_db=snr_db, number=1, power_db=-30)
        steady = Fields(
            frequency_hz=hz, power_db=snr_db - 90, duration_s=steady_s, offset_hz=offset_hz
        )
        heard = Fields(
            emitters=[] if steady_s else [emitter],
            carriers=[steady],
            bursts=[Fields(start_s=a, stop_s=b, duration_s=b - a, **own) for a, b in bursts],
            duration_s=1,
            center_frequency_hz=1e9,
            noise_floor_20khz_db=-90,
        )
        monkeypatch.setattr(measurements, "analyze", lambda capture: heard)
        return learn_repetition(playing([]), 1e9, 1)

    monkeypatch.setattr(measurements, "warm_up_compiler", lambda *_: None)
    monkeypatch.setattr(measurements, "LiveCapture", lambda *_: MagicMock(ending=None))
    return learn


def test_the_dwell_holds_the_longest_pause_and_two_bursts(learned):
    rhythm = learned()
    times_s = rhythm.shortest_s, rhythm.longest_s, rhythm.dwell_s
    assert times_s == pytest.approx((0.01, 0.02, 1.25 * 0.3 + 2 * 0.02))
    assert learned(steady_s=0.95).dwell_s == pytest.approx(0.06)


@pytest.mark.parametrize(
    "heard",
    [
        {"snr_db": 14},
        {"hz": 1.003e9},
        {"steady_s": 1, "snr_db": 14},
        {"steady_s": 1, "hz": 1.003e9},
        {"steady_s": 0.85},
        {"steady_s": 1, "offset_hz": 10e3},  # It may be the DC spike.
        {"clipped": True},
        {"bursts": ((0.3, 0.31), (0.65, 0.66))},
        {"bursts": ((0.1, 0.11), (0.2, 0.21), (0.5, 0.55))},
    ],
)
def test_a_repetition_is_not_learned_from_too_little(learned, heard):
    with pytest.raises(InputError, match=r"not heard|too long to learn|clips"):
        learned(**heard)
