"""A receiver's noise figure: in its file, in the presets, and in a comparison."""

import json
from dataclasses import replace

import pytest

from burstbench import Comparison, DuSettings, InputError, required_du, to_json
from burstbench.configs.loader import to_toml
from burstbench.configs.procedure import load_procedure
from burstbench.evaluation.merit.merit import MeritSettings, merit
from burstbench.evaluation.merit.result import CleanLevel, MeritPoint
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver
from burstbench.report.output import view_of

SETTINGS = DuSettings(offsets_hz=[0], seeds=1)


def with_figure(name, figure_db):
    return replace(load_receiver(name), sensitivity_dbm=None, noise_figure_db=figure_db)


@pytest.mark.parametrize("name", ["generic-25k", "ic-9700-cw", "dmr"])
@pytest.mark.parametrize(
    ("start", "words"),
    [("sensitivity_dbm = -120\nnoise_figure_db", "Keep one"), ("#", "or noise_figure_db")],
)
def test_both_or_neither_is_a_message(name, start, words, tmp_path):
    text = to_toml(load_receiver(name)).replace("noise_figure_db", start)
    (path := tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_receiver(path)


@pytest.mark.parametrize("mode", ["", "-ssb", "-cw", "-dv", "-squelch"])
def test_the_ic_9700_has_one_noise_figure_near_a_measured_one(mode):
    figure_db = load_receiver(f"ic-9700{mode}").noise_figure_db
    figure_db = figure_db or model_link(f"ic-9700{mode}").noise_figure_db
    assert figure_db == pytest.approx(model_link().noise_figure_db, abs=0.05)
    assert figure_db == pytest.approx(4.8, abs=0.5)  # G4DDK's, at 432 MHz with the preamplifier.


def test_a_derived_sensitivity_follows_the_noise_figure_and_is_in_the_json():
    receiver = with_figure("ic-9700", model_link().noise_figure_db + 10)
    found = json.loads(to_json(required_du("carrier", SETTINGS, receiver=receiver)))
    assert found["sensitivity_dbm"] == found["receiver"]["sensitivity_dbm"] == -122 + 10
    assert (found["noise_figure_db"], "-112.0 dBm" in found["link"]) == (15.1, True)


# A carrier breaks into SSB about 8 dB sooner than into FM at the same noise figure.
@pytest.mark.parametrize(("ssb_db", "hangs"), [(5.1, False), (8, False), (20, True)])
def test_a_comparison_says_when_the_ranking_hangs_on_the_noise_figure(ssb_db, hangs):
    receivers = "ic-9700", with_figure("ic-9700-ssb", ssb_db)
    both = Comparison([required_du("carrier", SETTINGS, receiver=one) for one in receivers])
    fm, ssb = both.results
    assert (ssb.harmful_dbm > fm.harmful_dbm) == hangs
    pairs = json.loads(to_json(both))["hangs_on_noise_figure"]
    assert [pair["noisier"] for pair in pairs] == [ssb.receiver.name] * hangs
    answer = view_of(both).answer
    assert ("depends on the noise figures" in " ".join(answer.sentences)) == hangs
    assert {row[1] for row in answer.tables[0].rows} == {"5.1", f"{ssb_db:.1f}"}


def test_with_a_fixed_strong_wanted_signal_the_noise_figure_decides_nothing():
    procedure = replace(load_procedure(SETTINGS.procedure), wanted_margin_db=None, wanted_dbm=-80)
    settings = replace(SETTINGS, procedure=procedure)
    receivers = with_figure("ic-9700", 20), "ic-9700-ssb"
    noisy, quiet = (required_du("carrier", settings, receiver=one) for one in receivers)
    assert 0 < noisy.harmful_dbm - quiet.harmful_dbm < 14.9
    assert Comparison([noisy, quiet]).hangs_on_noise_figure == ()


@pytest.mark.parametrize(("lowest", "hangs"), [(3.5, True), (2.5, False), (4.2, False)])
def test_a_lower_merit_is_put_down_to_no_more_than_the_noise_can_cost(lowest, hangs):
    # Made-up grades. With 10 dB less noise, the link alone would gain one grade.
    levels = CleanLevel(-110, 4.0), CleanLevel(-100, 5.0)
    one = merit("carrier", MeritSettings(takes=1, wanted_dbm=-110), receiver="ic-9700-cw")
    both = [
        replace(one, noise_figure_db=figure_db, clean_by_level=levels, curve=(point,))
        for figure_db, point in [
            (5, MeritPoint(du_db=0, merit=4)),
            (15, MeritPoint(du_db=0, merit=lowest)),
        ]
    ]
    assert [pair.by for pair in Comparison(both).hangs_on_noise_figure] == ["merit"] * hangs
