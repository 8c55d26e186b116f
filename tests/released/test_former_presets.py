"""A bench run that was interrupted under an earlier release's presets resumes."""

import numpy as np
import pytest

from burstbench import open_bench
from burstbench.replay.bench.journal import Journal
from tests.released.test_bench import FIRST_BENCH
from tests.replay.bench.model_cable import plug_in

# As the release before noise_figure_db named each run's first take.
FIRST_TAKES = {
    'receiver = "generic-25k"': "3b61e84aa1b458dfd8d05836d4f0881b",
    'receiver = "generic-12.5k"': "a2449115a764d82a26753a24f4c7726d",
    'receiver = "ic-9700-ssb"': "fba58dac11419607b00d109ca47e47ae",
    'receiver = "ic-9700-squelch"': "666563e6e160eaf92b540b0f5b41cc67",
    'receiver = "generic-25k"\ngenerator_dbm = -110': "9cf8e2c82f779b14795cc8096df32bde",
}


class FirstTakeError(Exception):
    pass


def first_take(path, monkeypatch, fresh=False):
    def stop(journal, key, measure):
        raise FirstTakeError(key)

    plug_in(monkeypatch)
    monkeypatch.setattr(Journal, "take", stop)
    with pytest.raises(FirstTakeError) as asked, open_bench(path, fresh) as bench:
        bench.prepare(bench.mode.tone(1), None, 0)
    return str(asked.value)


@pytest.mark.parametrize(("lines", "key"), FIRST_TAKES.items())
def test_the_run_asks_for_the_stored_take_unless_it_starts_afresh(
    lines, key, tmp_path, monkeypatch
):
    (path := tmp_path / "bench.toml").write_text(FIRST_BENCH + lines)
    (tmp_path / "bench.journal").mkdir()
    np.save(tmp_path / "bench.journal" / f"{key}.take1.npy", np.zeros(8))
    assert first_take(path, monkeypatch) == key
    assert (first_take(path, monkeypatch, fresh=True) == key) == ("squelch" in lines)
