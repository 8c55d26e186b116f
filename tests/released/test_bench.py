"""Bench files, and the names under which a journal keeps its takes."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from burstbench import open_bench
from burstbench.configs.bench import Sender, load_bench
from burstbench.replay.bench.journal import Journal, digest
from burstbench.replay.interferer.schedule import Cycle
from burstbench.replay.modes.table import load_receiver
from tests.replay.bench.model_cable import plug_in

HERE = Path(__file__).parent
FIRST_BENCH = "cabled = true\nattenuation_db = 48\nsafe_input_dbm = -20\noutput_dbm = -45\n"
# As version 0.1.0 worked it out, for that bench, the ic-9700 and a steady interferer's timing.
FIRST_KEY = "41042adfb4f3943dd6a380f2a8c86313"


def key_of(tmp_path, bench=lambda bench: bench, receiver=lambda receiver: receiver):
    (path := tmp_path / "bench.toml").write_text(FIRST_BENCH)
    cycle = Cycle((0.0,), 1.0, 1.0, True)
    return digest(bench(load_bench(path)), receiver(load_receiver()), 0, cycle, 0.05)


def test_a_key_is_as_it_was_until_an_added_field_is_set(tmp_path):
    assert key_of(tmp_path) == FIRST_KEY
    second = Sender(device="hackrf:2", attenuation_db=40)
    assert key_of(tmp_path, bench=lambda bench: replace(bench, interferer=second)) != FIRST_KEY
    assert key_of(tmp_path, receiver=lambda one: replace(one, squelch_sinad_db=12)) != FIRST_KEY


def test_the_first_take_of_a_run_has_the_name_that_version_0_1_0_gave_it(tmp_path, monkeypatch):
    plug_in(monkeypatch)
    (path := tmp_path / "bench.toml").write_text(FIRST_BENCH)
    with open_bench(path) as bench:
        assert bench.sensitivity_dbm == pytest.approx(-122, abs=1)
        assert (bench.journal.folder / "235f32659210d740054045647adb88d7.take1.npy").exists()


def test_a_take_is_found_though_its_levels_differ_by_rounding(tmp_path):
    first = Journal(tmp_path)
    for du_db in (None, 4.7):
        first.take(first.key_at("trial", -116.2, du_db), lambda: np.ones(8))
    later = Journal(tmp_path)
    for du_db in (None, 4.7 + 1e-13):
        later.take(later.key_at("trial", math.nextafter(-116.2, 0), du_db), pytest.fail)
    assert later.reused == 2
    assert later.take(later.key_at("trial", -116.2, 4.701), lambda: np.zeros(8)).max() == 0


def test_a_bench_with_two_transmitters():
    bench = load_bench(HERE / "v2" / "bench.toml")
    assert (bench.full_scale_dbm, bench.interferer.full_scale_dbm) == (-45 - 66, -52.5 - 36)
    plan = bench.interferer.plan
    assert (plan.element, plan.steps, plan.held_db) == ("PAD", 52, {"IAMP": 0})
