"""`receiver`: a model fitted to a radio. benchmarks/own_radio.py is the full form."""

from dataclasses import replace

import pytest

from burstbench import DuSettings, required_du
from burstbench.evaluation.receiver_fit.receiver_fit import fit_receiver
from burstbench.replay.link import SearchEffort
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver, mode_of
from burstbench.report.output import view_of
from tests import own_radio, peer
from tests.replay.bench.model_cable import plug_in
from tests.replay.bench.test_bench import BENCH


def test_the_model_of_a_gnuradio_receiver_predicts_its_du_for_a_sensor(tmp_path):
    peer.need_gnuradio()
    out, sweep = tmp_path / "mine.toml", DuSettings(offsets_hz=[0, 40e3, 50e3], twin=False)
    with own_radio.gnuradio_receiver("fir") as radio:
        result = fit_receiver(own_radio.DirectLink(radio, reach_db=-30), out)
        truth = required_du(peer.RECORDING, sweep, link=own_radio.DirectLink(radio))
    model = required_du(peer.RECORDING, sweep, receiver=out)
    assert [point.required_du_db for point in model.points] == pytest.approx(
        [point.required_du_db for point in truth.points], abs=1.5
    )
    assert result.passed and load_receiver(out) == result.receiver
    # The flowgraph's own design.
    assert result.receiver.bandwidth_6db_hz == pytest.approx(12e3, rel=0.05)
    assert model_link(out).noise_figure_db == pytest.approx(own_radio.NOISE_FIGURE_DB, abs=1)
    fitted = {(point.interferer, point.offset_hz) for point in result.fitted}
    assert not fitted & {(point.interferer, point.offset_hz) for point in result.checked}
    assert "at least 30 dB" in [figure.value for figure in view_of(result).answer.figures]
    assert "ultimate rejection of 80 dB is assumed" in model.warnings[-1]


def test_a_floor_within_reach_is_measured_and_a_radio_unlike_the_model_fails_the_check(tmp_path):
    class DeafToModulation(own_radio.DirectLink):
        """A radio that the FM interferer harms 5 dB less than the model expects."""

        def prepare(self, wanted, interference, seed):
            trial = super().prepare(wanted, interference, seed)
            if interference and interference.interferer.name == "fm-tone":
                return lambda wanted_dbm, du_db: trial(wanted_dbm, du_db + 5)
            return trial

    radio = mode_of(replace(load_receiver(), ultimate_rejection_db=55))
    result = fit_receiver(DeafToModulation(radio, effort=SearchEffort(1, 0.3, 1)), tmp_path / "a")
    assert result.floor_measured and not result.passed
    assert result.receiver.ultimate_rejection_db == pytest.approx(55, abs=1)
    assert result.worst_difference_db == pytest.approx(-5, abs=1.5)
    assert "failed its check" in model_link(tmp_path / "a").warnings[0]


def test_a_users_file_is_kept_and_an_outside_generator_is_refused(run, tmp_path, monkeypatch):
    plug_in(monkeypatch)
    (tmp_path / "bench.toml").write_text(BENCH + "output_dbm = -45\ngenerator_dbm = -116")
    (mine := tmp_path / "mine.toml").write_text("mine")
    assert run("receiver", "--bench", "bench.toml", "--out", "mine.toml").refused("exists")
    assert mine.read_text() == "mine"
    assert run("receiver", "--bench", "bench.toml", "--out", "new.toml").refused("generator_dbm")
