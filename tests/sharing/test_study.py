import contextlib
import json
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, study
from burstbench.configs.study import load_study
from burstbench.data import packaged_recordings, packaged_speech


def cases_of(name, wanted, **settings):
    preset = load_study(name)
    cases = tuple(filter(wanted, preset.cases))
    return study(replace(preset, cases=cases, **settings), sensitivity=False).cases


@pytest.mark.parametrize(
    ("name", "count", "tolerance"),
    [("mic-433", 28, 0.01), ("mic-vhf", 28, 0.06), ("mic-920", 11, 0.015)],
)
def test_the_published_distances(name, count, tolerance):
    cases = cases_of(name, lambda case: case.kind != "monte-carlo" and case.published)
    cases = [case for case in cases if not any("does not follow" in note for note in case.notes)]
    cases = [case for case in cases if not case.worked_back]
    assert len(cases) == count
    for case in cases:
        assert case.separation_m == pytest.approx(case.published_m, rel=tolerance), case.name
        if case.model == "hata-unclamped":
            assert 0.45 < case.standard_model_m / case.separation_m < 3


def test_distances_with_a_worked_back_input_are_counted_apart(run):
    cases = cases_of("mic-433", lambda case: case.kind == "separation")
    ports = [case for case in cases if case.worked_back and case.kind == "separation"]
    assert len(ports) == 6 and all("port-" in case.name for case in ports)
    for case in ports:  # This checks only that the input was worked back rightly.
        assert case.separation_m == pytest.approx(case.published_m, rel=0.01)
    shown = run("study", "mic-433", "--trials", 100, "--verbose").out
    assert "Of 30 published distances, ours is within 1.5% for 28," in shown
    assert "6 distances with an input that was worked back" in shown
    assert "is exceeded more often" in shown and "passed" not in shown


def test_the_920_mhz_tables_are_whole_and_met_between_omnidirectional_stations():
    cells = cases_of("mic-920", lambda case: (case.name or "")[:2] == "3-", trials=30_000)
    assert Counter(case.name[:3] for case in cells) == {"3-5": 12, "3-6": 12, "3-7": 8, "3-8": 8}
    assert all(case.difference_db is not None for case in cells)
    omni = [case for case in cells if not any("stands in" in note for note in case.notes)]
    # The report's table 3-6, in band and for blocking.
    assert [case.required_improvement_db for case in omni] == pytest.approx(
        [15.37, 2.27, 15.40, 2.11, 5.44, -7.81], abs=0.5
    )
    # Tilt and pointing were fitted on other rows. The docs give the misses: Hata, and 150 m.
    met = [case for case in cells if case.model == "free-space" and "150m" not in case.name]
    assert not any(case.worked_back for case in cells)
    assert [case.difference_db for case in met] == pytest.approx([0] * 24, abs=1)


def test_the_published_920_mhz_monte_carlo_for_one_kind_of_interferer():
    preset = load_study("mic-920")
    cases = study(
        replace(preset, cases=tuple(c for c in preset.cases if c.count)), sensitivity=False
    ).cases
    ours, published = zip(
        *((c.required_improvement_db, c.published_improvement_db) for c in cases), strict=True
    )
    assert (len(ours), ours) == (6, pytest.approx(published, abs=0.5))


def test_the_published_433_mhz_monte_carlo():
    cases = cases_of("mic-433", lambda case: case.kind == "monte-carlo" and not case.name)
    beams = [case for case in cases if case.name.split(",")[0].endswith(("dish", "yagi"))]
    assert (len(cases), len(beams)) == (52, 20)
    for case in cases:
        if case in beams:  # With the stated patterns they stay far apart, and the docs say so.
            assert case.probability < case.published_probability / 5
        else:
            assert case.probability == pytest.approx(case.published_probability, rel=0.3), case.name


OWN = """frequency_hz = "433.92 MHz"
trials = 1000
cases = [
    { interferer = "fob", victim = "Radio" },
    { interferer = "radio", victim = "fob" },
    { kind = "monte-carlo", interferer = "fob", victim = "radio" },
]
[stations.fob]
eirp_dbm = -14
limit_dbm = -80
density_per_km2 = 800
duty = "0.01%"
[stations.radio]
eirp_dbm = 5.2
limit_dbm = -99.2
"""


def test_either_side_can_be_the_victim_and_the_seed_decides(run, tmp_path):
    (tmp_path / "own.toml").write_text(OWN)
    one, same, other = (
        run("study", "own.toml", "--seed", seed, "--json").json for seed in (1, 1, 2)
    )
    # 85.2 dB is 1 km of free space at 433.92 MHz.
    assert [case["separation_m"] for case in one["cases"][:2]] == pytest.approx([1000] * 2, abs=1)
    assert one["cases"] == same["cases"] != other["cases"]


def test_the_interval_is_wilsons(tmp_path):
    (path := tmp_path / "own.toml").write_text(OWN.replace("-99.2", "0"))
    # With no hit in n trials, it ends at z^2 / (n + z^2).
    assert study(path).cases[2].interval_95 == pytest.approx((0, 3.8415 / 1003.8415), abs=1e-6)


def test_a_blocking_limit_counts_the_carrier_and_the_in_band_one_the_unwanted_emission(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        """frequency_hz = "433.92 MHz"
        cases = [{ interferer = "tag", victim = "base" }]
        [stations]
        tag = { power_dbm = 20, gain_dbi = 3, feeder_loss_db = 1, unwanted_dbm = -36, \
unwanted_per_hz = "100k" }
        base = { limit_dbm = -110, limit_per_hz = "1M", blocking_dbm = -43, gain_dbi = 10 }
        """
    )
    losses_db = {case.mechanism: case.required_loss_db for case in study(path).cases}
    assert losses_db == {"in-band": -36 + 10 + 2 + 10 + 110, "blocking": 20 + 2 + 10 + 43}


def test_a_study_is_fed_by_measurement_and_agrees_with_evaluate(run, tmp_path, page):
    flags = "--dbm-offset -40 --distance 3 --antenna-gain 0 --eirp measured"
    flags += " --rule jp-433 --seeds 1 --takes 2"
    fob = packaged_recordings()[2]
    assert run("evaluate", fob, *flags.split(), "--speech", packaged_speech()[0]).status == 0
    (result,) = json.loads((tmp_path / "result" / "report.json").read_text())["recordings"]
    page.goto((tmp_path / "result" / "report.html").as_uri())
    findings = page.inner_text("#answer")
    assert "200 to 250 m" in findings and "INCONCLUSIVE" in findings
    assert page.locator("img").count() == len(list((tmp_path / "result").glob("*.png"))) > 6

    text = OWN.replace("eirp_dbm = -14", 'eirp_from = "result/report.json"').replace(
        'duty = "0.01%"', ""
    )
    distances = result["distances"]
    worst = max(distances["points"], key=lambda point: point["required_loss_db"] or 0)
    for limit_for, expected in (("sinad", worst), ("grade-4", distances["grades"][0])):
        limit = f'limit_from = "result/report.json"\nlimit_for = "{limit_for}"'
        (tmp_path / "own.toml").write_text(text.replace("limit_dbm = -99.2", limit))
        apart, _, crowd = study(tmp_path / "own.toml").cases
        assert apart.separation_m == pytest.approx(expected["separation_m"]["free-space"], rel=0.02)
    # By hand: the burst is -6.1 dBFS, and 3 m is 34.74 dB. The wanted level is -116 dBm.
    assert worst["required_loss_db"] == pytest.approx(-6.1 - 40 + 34.74 + 116 + 6.5, abs=0.4)
    assert crowd.populations["fob"].simultaneous_per_km2 == pytest.approx(
        800 * 0.78 / 0.9, rel=0.01
    )
    assert "the duty rests on only 0.9 s of recording" in crowd.notes


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('victim = "fob"', 'victim = "fb"', "the stations are fob, radio"),
        ("limit_dbm = -80", "", "case 2: A victim needs"),
        ("trials = 1000", 'model = "extended-hata-open"', "height_m"),
        ("trials = 1000", "trials = 1e12", "trials"),
        ("limit_dbm = -99.2", "limit_dbm = -99.2\ntilt_deg = 3", "tilt_deg is for the patterns"),
        ("eirp_dbm = 5.2", 'eirp_dbm = 5\npattern = "f.1336-omni"', "elevation needs height_m"),
        ("eirp_dbm = 5.2", 'pattern = "f.1336-sector"\ngain_dbi = 14', "needs beamwidth_deg"),
        ("density_per_km2", "density", "Did you mean 'density_per_km2'"),
        ("eirp_dbm = -14", 'eirp_from = "own.toml"', "not the JSON of burstbench analyze"),
        ("eirp_dbm = -14", 'eirp_dbm = -14\neirp_per_hz = "100k"', "limit_per_hz"),
    ],
)
def test_mistakes_are_named(run, tmp_path, old, new, words):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    assert run("study", "own.toml").refused(words)


@given(st.integers(0, len(OWN)), st.text('09-."=e\n', max_size=3), st.integers(0, 6))
def test_damaged_studies_run_or_give_a_message(tmp_path, at, junk, dropped):
    (path := tmp_path / "own.toml").write_text(OWN[:at] + junk + OWN[at + dropped :])
    with contextlib.suppress(InputError):
        assert study(path, trials=100).cases
