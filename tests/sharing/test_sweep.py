"""Lists in a study, and the inputs that move a result most."""

import csv
import json
import math
from dataclasses import replace

import pytest

from burstbench import InputError, study, to_json
from burstbench.configs.lists import numbers_in
from burstbench.configs.study import load_study, varied
from burstbench.sharing.bearing import bears_on

FILE = """frequency_hz = {frequency}
trials = {trials}
cases = [
    {{ interferer = "fob", victim = "radio" }},
    {{ kind = "exposure", interferer = "fob" }},
    {{ kind = "monte-carlo", interferer = ["fob"], victim = "radio" }},
    {{ kind = "contact", interferer = "cars", victim = "radio", duration_s = {duration} }},
]
[stations.radio]
height_m = {height}
gain_dbi = 5
limit_dbm = -80
eirp_dbm = {unused}
pattern = "f.1336-omni"
tilt_deg = 2
[stations.fob]
height_m = 1.5
eirp_dbm = {eirp}
loss_db = 8
chance_losses = [{{ loss_db = {chance}, probability = 0.5 }}]
count = 4
radius_m = 500
[stations.cars]
height_m = 1.5
eirp_dbm = 0
distance_m = 10
devices = {devices}
burst_s = 0.01
{repetition}
"""
PLAIN = {
    "frequency": '"433.92 MHz"',
    "trials": 1000,
    "duration": 3600,
    "height": 1.5,
    "unused": 30,
    "eirp": -10,
    "chance": 10,
    "devices": 4,
    "repetition": "period_s = 60",
}
MIX = "repetition = [{{ share = {}, period_s = 10 }}, {{ share = {}, bursts_per_hour = 0 }}]"


@pytest.fixture
def written(tmp_path):
    def write(**values):
        (path := tmp_path / "own.toml").write_text(FILE.format(**PLAIN | values))
        return path

    return write


def figures(case):
    return replace(case, name="", swept={})


def test_a_list_multiplies_only_its_cases_and_each_equals_the_case_alone(written):
    result = study(written(height='[1.5, "10 m"]', chance='[10, "20 dB"]', unused=[1, 2, 3]))
    kinds = [case.kind for case in result.cases]
    assert kinds == ["separation"] * 2 + ["exposure"] + ["monte-carlo"] * 4 + ["contact"] * 2
    alone = study(written(height=10, chance=20)).cases
    assert [figures(result.cases[at]) for at in (1, 2, 6, 8)] == list(map(figures, alone))
    assert json.loads(to_json(result))["cases"][6]["swept"] == {
        "stations.radio.height_m": 10,
        "stations.fob.chance_losses.1.loss_db": 20,
    }


def test_a_number_that_is_said_not_to_bear_on_a_case_leaves_it_as_it_is(written):
    whole, checked = load_study(written()), 0
    for number, case in enumerate(whole.cases):
        one = moved = replace(whole, cases=(case,))
        for path, value in numbers_in(whole):
            if path[0] != "cases" and not bears_on(whole, number, path):
                moved, checked = varied(moved, path, value * 1.5 // 1 or 0.75), checked + 1
        assert study(moved, sensitivity=False).cases == study(one, sensitivity=False).cases
    assert checked > 30


def test_the_other_shares_make_up_for_a_swept_one(written):
    whole = load_study(written(repetition=MIX.format('[0.5, "25%"]', 0.5)))
    crowd = replace(whole.cases[2], interferer=("cars",))
    cases = study(replace(whole, cases=(crowd,)), sensitivity=False).cases
    # Four devices, each on the air for 10 ms in 10 s if it sends at all.
    assert [case.populations["cars"].count for case in cases] == pytest.approx([0.002, 0.001])


def test_a_flag_replaces_its_list(written):
    assert len(study(written(trials=[100, 200]), trials=300, sensitivity=False).cases) == 4


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"eirp": []}, "stations.fob.eirp_dbm is an empty list"),
        ({"eirp": [0, 999]}, "in the list stations.fob.eirp_dbm: eirp_dbm = 999"),
        ({"eirp": [0, [1]]}, "in the list stations.fob.eirp_dbm"),
        ({"devices": [1, 2.5]}, "in the list stations.cars.devices"),
        ({"eirp": list(range(30)), "height": list(range(1, 31))}, "1,860 cases, and the limit"),
        ({"eirp": list(range(30)), "trials": 10**7}, "over 1,000,000,000 draws"),
        ({"devices": list(range(100, 120)), "duration": '"2400 h"'}, "over 200,000,000 bursts"),
        ({"repetition": MIX.format([0.5, 0.2], [0.5, 0.8])}, "several lists of shares"),
    ],
)
def test_a_bad_or_too_large_sweep_is_refused_before_anything_runs(written, values, message):
    with pytest.raises(InputError, match=message):
        study(written(**values), progress=lambda *_: pytest.fail("a case ran"))


def test_the_changes_are_those_of_theory(written):
    apart, exposure, _, contact = study(written()).cases
    # In free space, distance goes with the root of the power and inversely with the frequency.
    level, _, frequency = apart.sensitivity
    assert (level.input, level.step) == ("stations.fob.eirp_dbm", "-3 dB")
    assert "stations.radio.limit_dbm +3 dB" in level.same_as
    assert level.change / apart.separation_m == pytest.approx(10**-0.15 - 1, abs=0.002)
    assert frequency.change / apart.separation_m == pytest.approx(1 / 1.1 - 1, abs=0.002)
    # The exposure limit is proportional to the frequency.
    assert [one.change / exposure.separation_m for one in exposure.sensitivity] == pytest.approx(
        [10**-0.15 - 1, 1 / math.sqrt(1.1) - 1], abs=0.002
    )
    # Every burst is far over the limit, so only the time on the air counts.
    assert {one.input.split(".")[-1] for one in contact.sensitivity} == {
        "devices",
        "period_s",
        "burst_s",
    }
    for one in contact.sensitivity:
        assert one.change == pytest.approx(-contact.speech_lost_s_per_hour / 2, rel=0.02)


@pytest.mark.parametrize("eirp", [-20, -8])
def test_monte_carlo_changes_are_those_of_full_runs(written, eirp):
    whole = load_study(written(trials=50_000, eirp=eirp))
    one = replace(whole, cases=whole.cases[2:3])
    (case,) = study(one).cases
    assert len(case.sensitivity) == 3
    for found in case.sensitivity:
        path = tuple(int(p) - 1 if p.isdigit() else p for p in found.input.split("."))
        (after,) = study(varied(one, path, found.stepped_value), sensitivity=False).cases
        assert found.change == pytest.approx(after.probability - case.probability, rel=0.2)


def test_a_sweep_has_a_table_a_plot_and_its_values_in_each_csv(written, run, tmp_path):
    shown = run("study", written(eirp=[-10, 0], unused=[1, 2]), "--out", tmp_path / "out")
    assert "Sweep" in shown.out and (tmp_path / "out" / "sweep.png").exists()
    page = (tmp_path / "out" / "report.html").read_text()
    assert "radio.eirp_dbm bears on no case" in page and page.count(">result</th>") == 1
    for name in ("sweep", "separation", "monte-carlo", "sensitivity"):
        with open(tmp_path / "out" / f"{name}.csv", encoding="utf-8-sig") as file:
            values = {row["stations.fob.eirp_dbm"] for row in csv.DictReader(file)}
        assert values - {""} == {"-10.0", "0.0"}
