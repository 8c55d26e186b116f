"""Link budgets: they add up, and end in their result's own figure."""

import csv
import json
import math
from dataclasses import replace

import pytest

from burstbench import study
from burstbench.configs.study import Case, Station, Study, load_study

SIGNS = {"add": 1, "subtract": -1}
FOB = Station(eirp_dbm=-14, loss_db=8)
MOBILE = Station(gain_dbi=5, limit_dbm=-90)


def only(sender, victim=MOBILE, **case):
    cases = (Case(interferer=("a",), victim="b", **case),)
    stations = {"a": sender, "b": victim}
    whole = Study(name="s", frequency_hz=433.92e6, stations=stations, cases=cases)
    return study(whole, sensitivity=False).cases[0]


def shortened(case):
    if case.kind != "contact":
        return case
    channels_hz = (433.92e6,) if case.limit_dbm is None else None
    return replace(case, duration_s=3600, channels_hz=channels_hz)


def values(budget):
    return {line.item: line.value for line in budget.lines}


@pytest.mark.parametrize("name", ["mic-433", "mic-vhf", "mic-920", "tokyo", "traffic-jam"])
def test_every_budget_of_a_preset_adds_up_to_its_result(name):
    preset = load_study(name)
    short = [shortened(case) for case in preset.cases]
    cases = study(replace(preset, cases=tuple(short)), trials=200, sensitivity=False).cases
    assert cases and all(case.link_budgets for case in cases)
    for case, budget in [(each, one) for each in cases for one in each.link_budgets]:
        first, *terms, margin = budget.lines
        assert (first.operation, first.unit, margin.operation) == ("start", "dBm", "margin")
        total = first.value
        for line in terms:
            total += SIGNS.get(line.operation, 0) * line.value
            assert line.operation in SIGNS or line.value == pytest.approx(total, abs=1e-3)
        assert margin.value == pytest.approx(-total, abs=1e-3)
        assert budget.margin_db == pytest.approx(-total, abs=0.006)
        found = values(budget)
        if case.kind == "monte-carlo":
            assert total == pytest.approx(case.required_improvement_db, abs=0.006)
            assert case.limit_dbm == pytest.approx(
                found.get("Blocking limit", found.get("Interference limit"))
            )
        elif case.kind == "contact":
            stated_dbm = found.get(f"Wanted level at the {case.wanted_at}")
            gain_db = found.get("Its gain in the antenna and feeder", 0)
            assert stated_dbm == case.stated_wanted_dbm
            assert (stated_dbm and stated_dbm + gain_db) == pytest.approx(case.wanted_dbm)
            assert found.get("Interference limit") == case.limit_dbm
        elif case.separation_m:
            assert total == pytest.approx(0, abs=0.01), case.name
            assert budget.distance_m == pytest.approx(case.separation_m, rel=1e-3)
            assert found.get("Required path loss") == pytest.approx(
                case.required_loss_db, abs=0.006
            )


def test_each_line_has_its_unit_and_bandwidth():
    reader = Station(
        power_dbm=30, gain_dbi=6, feeder_loss_db=1, unwanted_dbm=-61, unwanted_per_hz=100e3
    )
    mast = Station(gain_dbi=14, feeder_loss_db=5, limit_dbm=-119, limit_per_hz=1e6)
    (budget,) = only(reader, mast).link_budgets
    # Added up by hand.
    assert [(line.value, line.unit, line.bandwidth_hz) for line in budget.lines[:-2]] == [
        (-61, "dBm", 100e3),
        (1, "dB", 100e3),
        (6, "dBi", 100e3),
        (-56, "dBm", 100e3),
        (10, "dB", 1e6),
        (0, "dB", 1e6),
        (14, "dBi", 1e6),
        (5, "dB", 1e6),
        (-37, "dBm", 1e6),
        (-119, "dBm", 1e6),
        (82, "dB", 1e6),
    ]


@pytest.mark.parametrize(
    ("where", "distance_m"),
    [
        ({"radius_m": 1000}, 1000 * math.sqrt(0.03)),
        ({"place": "road", "distance_m": 20, "length_m": 2000, "count": 1}, math.hypot(20, 30)),
    ],
)
def test_the_trials_add_nothing_to_one_interferer_without_shadowing(where, distance_m):
    # Its level falls with distance alone, so the two have the same 3% point.
    (budget,) = only(replace(FOB, **where), kind="monte-carlo").link_budgets
    assert budget.distance_m == pytest.approx(distance_m, rel=1e-3)
    assert values(budget)["Effect of the trials"] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("wanted_at", ["receiver", "antenna"])
def test_a_contact_is_over_its_criterion_just_where_its_margin_is_negative(wanted_at):
    def at(eirp_dbm):
        sensor = Station(harm_from="tpms", eirp_dbm=eirp_dbm, distance_m=300, period_s=10)
        victim = Station(gain_dbi=12, feeder_loss_db=2)
        keys = {"wanted_dbm": -118, "channel_hz": 433.92e6, "channels_hz": (433.92e6,)}
        return only(sensor, victim, kind="contact", duration_s=3600, wanted_at=wanted_at, **keys)

    margin_db = at(-40).link_budgets[0].margin_db
    assert at(-40 + margin_db - 0.05).probability == 0
    assert at(-40 + margin_db + 0.05).probability == pytest.approx(0.003, rel=0.1)  # 30 ms in 10 s.


def test_a_budget_has_no_margin_where_the_result_has_no_figure():
    seldom = only(replace(FOB, radius_m=100, count=0.01), kind="monte-carlo")
    loud = only(Station(eirp_dbm=150), Station(limit_dbm=-200))
    assert seldom.required_improvement_db is loud.separation_m is None
    for (budget,) in (seldom.link_budgets, loud.link_budgets):
        assert (budget.margin_db, budget.lines[-1].item) == (None, "Required path loss")


def test_the_budget_is_in_every_output(run, tmp_path):
    (tmp_path / "s.toml").write_text(
        'frequency_hz = "433.92M"\ncases = [{ interferer = "a", victim = "b" }]\n'
        "stations = { a = { eirp_dbm = -14, loss_db = 8 }, b = { limit_dbm = -99.25 } }"
    )
    shown = run("study", tmp_path / "s.toml", "--verbose", "--out", tmp_path / "out").out
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all("= Required path loss" in text and "77.25" in text for text in (shown, page))
    (case,) = json.loads((tmp_path / "out/report.json").read_text())["cases"]
    with open(tmp_path / "out/link-budgets.csv", encoding="utf-8-sig") as file:
        rows = [(row["item"], float(row["value"])) for row in csv.DictReader(file)]
    assert rows == [(line["item"], line["value"]) for line in case["link_budgets"][0]["lines"]]
    assert ("Required path loss", 77.25) in rows
