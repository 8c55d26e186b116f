"""A resumed run says so when it cannot use the takes that it finds."""

import numpy as np

from burstbench import open_bench
from burstbench.replay.bench.journal import Journal
from tests.replay.bench.model_cable import plug_in
from tests.replay.bench.test_bench import BENCH


def test_takes_that_are_still_to_come_are_not_passed_over(tmp_path):
    for key in "ab":
        Journal(tmp_path).take(key, lambda: np.ones(8))
    resumed, passed_over = Journal(tmp_path), []
    for key in "abc":
        resumed.take(key, lambda: np.ones(8))
        passed_over.append(resumed.passed_over)
    assert passed_over == [False] * 3


def test_a_take_of_another_signal_gives_a_warning(tmp_path, monkeypatch):
    plug_in(monkeypatch)
    (path := tmp_path / "bench.toml").write_text(BENCH + "output_dbm = -45")
    (tmp_path / "bench.journal").mkdir()
    Journal(tmp_path / "bench.journal").take("another", lambda: np.ones(8))
    with open_bench(path) as bench:
        bench.journal.take("this", lambda: np.ones(8))
        assert "were not used" in " ".join(bench.warnings)
