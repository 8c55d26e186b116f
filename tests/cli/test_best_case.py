"""Wherever a digital mode's speech lost is shown, it is called a best case."""

import json
from dataclasses import replace

import pytest

import burstbench
from burstbench import DuSettings, MeritSettings
from burstbench.configs.study import Case, Station, Study
from burstbench.data import packaged_recordings
from burstbench.evaluation.comparison import Comparison
from burstbench.report.output import view_of

TPMS = packaged_recordings()[0]
SAID = "is a best case: real decoders lose up to about twice as much"
QUICK = {
    "du_settings": DuSettings(offsets_hz=[0], align="peak", seeds=1, twin=False),
    "merit_settings": MeritSettings(takes=1),
}


@pytest.fixture(scope="module")
def evaluated():
    return burstbench.evaluate(TPMS, receiver="dmr", **QUICK)


def beside_the_first_figure(result):
    """The terminal never leaves these out, and the report begins with them."""
    figure = view_of(result).answer.figures[0]
    assert "speech lost" in figure.label
    return " ".join(figure.warnings)


def test_du_merit_evaluate_and_their_comparisons_say_it(evaluated):
    (item,) = evaluated.recordings
    for result in (item.du, item.merit, evaluated):
        assert SAID in burstbench.to_json(result)
    for result in (item.du, Comparison(results=(item.du, item.du))):
        assert SAID in " ".join(view_of(result).warnings)
    for result in (item.merit, Comparison(results=(item.merit, item.merit)), evaluated):
        assert SAID in beside_the_first_figure(result)
    assert evaluated.summary[0].speech_lost_best_case


def test_beside_an_analog_receiver_it_stands_by_the_digital_ones_figure(evaluated):
    (item,) = evaluated.recordings
    analog = replace(item, merit=replace(item.merit, warnings=()), other_receivers=item.harms)
    figures = view_of(replace(evaluated, recordings=(analog,))).answer.figures
    (label,) = [figure.label for figure in figures if SAID in " ".join(figure.warnings)]
    assert label.startswith("lost on the")


@pytest.mark.parametrize(("mode", "said"), [("dmr", True), ("fm", False)])
def test_a_study_goes_by_the_mode_since_an_older_result_has_no_warning(
    evaluated, tmp_path, mode, said
):
    saved = json.loads(burstbench.to_json(evaluated).replace(SAID, ""))
    saved["recordings"][0]["du"]["receiver"]["mode"] = mode
    (path := tmp_path / "saved.json").write_text(json.dumps(saved))
    car = Station(harm_from=str(path), eirp_dbm=-9, distance_m=8, devices=1, period_s=60)
    case = Case(kind="contact", interferer="car", victim="v", duration_s="1h")
    stations = {"car": car, "v": Station()}
    result = burstbench.study(
        Study(name="own", frequency_hz=433.92e6, stations=stations, cases=(case,))
    )
    assert (SAID in beside_the_first_figure(result)) == said
    assert (SAID in burstbench.to_json(result)) == said


def test_an_analog_mode_is_no_best_case_but_says_when_its_agc_takes_the_speech():
    # After the hang, each dB costs the decay time over 8.69: 100 ms for the CW preset.
    result = burstbench.merit(TPMS, QUICK["merit_settings"], receiver="ic-9700-cw")
    weaker, strongest = result.curve[-2:]
    slope = (strongest.speech_lost_ms - weaker.speech_lost_ms) / (weaker.du_db - strongest.du_db)
    assert slope == pytest.approx(100 / 8.69, rel=0.1)
    assert "AGC" in beside_the_first_figure(result)
    assert f"D/U of {strongest.du_db:.0f} dB" in beside_the_first_figure(result)
    assert SAID not in burstbench.to_json(result)
