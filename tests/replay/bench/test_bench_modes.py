"""The bench takes any BenchMode, and knows none by name."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import InputError
from burstbench.configs.bench import BASE_RATE_HZ, Bench
from burstbench.replay.bench import wiring
from burstbench.replay.bench.preamble import SyncPreamble
from burstbench.replay.modes.mode import BenchMode
from burstbench.replay.modes.table import load_receiver

BENCH = Bench(cabled=True, attenuation_db=48, safe_input_dbm=-20, output_dbm=-45)


class Am(BenchMode):
    tuning_shifts_audio, takes_generator = False, True
    receive = data_sheet = tone = speech = ideal_audio = None

    def modulate(self, analytic, rate_hz):
        return (1 + analytic.real) / 2


def test_a_new_mode_needs_no_change_to_the_bench(monkeypatch):
    monkeypatch.setattr(wiring, "mode_of", lambda name: Am(load_receiver(name)))
    opening = SyncPreamble(wiring.mode_for(replace(BENCH, generator_dbm=-110)))
    # An envelope detector at 8 kHz, 800 samples late.
    audio = np.pad(np.abs(opening.iq[:: BASE_RATE_HZ // 8000]), 800, "edge")
    assert opening.delay_s(audio) == pytest.approx(0.1, abs=0.001)


def test_the_squelch_is_open_on_the_bench():
    assert not wiring.mode_for(replace(BENCH, receiver="ic-9700-squelch")).squelched


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"receiver": "dmr"}, "takes FM and SSB.* is DMR"),
        ({"receiver": "ic-9700-ssb", "generator_dbm": -110}, "generator works for FM"),
    ],
)
def test_a_refusal_names_the_modes_that_would_do(changes, words):
    with pytest.raises(InputError, match=words):
        wiring.mode_for(replace(BENCH, **changes))
