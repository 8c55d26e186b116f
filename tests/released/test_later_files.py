"""A study with lists, spreads and repetition, and receiver files with the later keys."""

from pathlib import Path

import pytest

import burstbench
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver

V3 = Path(__file__).parent / "v3"


def test_a_study_with_sweeps_spreads_and_repetition():
    result = burstbench.study(V3 / "study-sweeps.toml")
    *swept, contact = result.cases
    # EIRP - loss - limit, for each pair of -20 or -14 dBm and 0 or 20 dB.
    assert sorted(case.required_loss_db for case in swept) == [80, 86, 100, 106]
    # A quarter of 200 cars send 6 times an hour, all close enough to be heard.
    assert contact.hits_per_hour == pytest.approx(50 * 6, rel=0.15)
    case, cars = result.study.cases[1], result.study.stations["cars"]
    assert (case.wanted_spread_db, case.wanted_at, cars.frequency_spread_hz) == (3, "antenna", 1e3)


def test_a_receiver_with_ctcss_and_a_noise_figure():
    receiver = load_receiver(V3 / "receiver-ctcss.toml")
    assert (receiver.ctcss_hz, receiver.ctcss_open_s, receiver.squelch_sinad_db) == (88.5, 0.2, 6)
    assert (receiver.noise_figure_db, receiver.sensitivity_dbm) == (7.5, None)


def test_a_file_that_the_receiver_command_wrote():
    # The radio was the modelled IC-9700, on a cable too short of range to find its floor.
    link = model_link(V3 / "receiver-fitted.toml")
    assert link.receiver.sensitivity_dbm == pytest.approx(-122, abs=1)
    assert link.receiver.bandwidth_6db_hz == pytest.approx(15e3, rel=0.05)
    assert "80 dB" in " ".join(link.warnings)
