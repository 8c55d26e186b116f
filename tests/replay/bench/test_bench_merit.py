"""Merit needs some minutes of takes, so here the model stands where the cable would."""

import pytest

from burstbench import DuSettings, InputError, MeritSettings, merit, open_bench, required_du
from burstbench.data import packaged_recordings, packaged_speech
from tests.replay.bench.model_cable import Loop, plug_in
from tests.replay.bench.test_bench import BENCH


@pytest.fixture(autouse=True)
def model_for_a_cable(monkeypatch):
    plug_in(monkeypatch)


@pytest.fixture(scope="module")
def modelled():
    settings = MeritSettings(du_db=[9, -13, -60], takes=2, speech=packaged_speech()[0])
    return merit(packaged_recordings()[2], settings)


@pytest.mark.parametrize("outside", [False, True])
def test_merit_on_a_bench_is_the_models(tmp_path, monkeypatch, modelled, outside):
    # Without output_dbm, an output 4 dB off its nominal level must not matter.
    monkeypatch.setattr(Loop, *(("generator_dbm", -109.78) if outside else ("error_db", -4)))
    more = "output_dbm = -45\ngenerator_dbm = -109.78" * outside
    (path := tmp_path / "bench.toml").write_text(BENCH + more)
    with open_bench(path) as bench:
        result = merit(packaged_recordings()[2], modelled.settings, link=bench)
    assert not any("interrupted" in warning for warning in result.warnings)
    assert result.clean.sinad_db == pytest.approx(modelled.clean.sinad_db, abs=0.6)
    grades = [point.merit for point in result.points]
    assert grades[:2] == pytest.approx([point.merit for point in modelled.points[:2]], abs=0.2)
    assert (grades[2], result.points[2].limited_by) == (None, "bench_range")


def test_a_run_does_not_resume_after_the_generator_was_turned(tmp_path, monkeypatch):
    (path := tmp_path / "bench.toml").write_text(BENCH + "output_dbm = -45\ngenerator_dbm = -116")

    def interrupt(point):
        raise KeyboardInterrupt

    for level_dbm, stop in (
        (-116, KeyboardInterrupt),
        (-116, KeyboardInterrupt),
        (-113, InputError),
    ):
        monkeypatch.setattr(Loop, "generator_dbm", level_dbm)
        with pytest.raises(stop) as stopped, open_bench(path) as bench:
            required_du("carrier", DuSettings(offsets_hz=[0]), link=bench, on_point=interrupt)
    assert "has changed" in str(stopped.value)
