"""Several inputs of one device add up. Truth is as built, and by Friis."""

import hashlib
import shlex
from pathlib import Path

import numpy as np
import pytest

from burstbench import AnalysisSettings, CheckSettings, InputError, check
from burstbench.cli.main import cli
from burstbench.compliance.items.timing import periodic_item
from tests.compliance.inputs import (
    CARRIER_HZ,
    FLAGS,
    FULL_SCALE_DBM,
    LIMIT_DBM,
    RADIATED,
    hour,
    named,
    recording,
    stretch_at,
    trace,
)
from tests.signals import ask, carrier, fsk, noise, save, scene

SECOND_HZ = 2 * CARRIER_HZ


def harmonic(folder, eirp_dbm, **more):
    lines = [(SECOND_HZ, eirp_dbm)] if eirp_dbm else []
    return recording(folder, lines, SECOND_HZ - 100e3, stem="harmonic", **more)


@pytest.mark.parametrize(("step", "verdict"), [(-1, "pass"), (1, "fail")])
def test_each_item_names_the_file_that_decided_it(tmp_path, step, verdict):
    second, band = harmonic(tmp_path, LIMIT_DBM + step), recording(tmp_path, [(CARRIER_HZ, -3)])
    result = check([second, long := hour(tmp_path), band], "jp-433", detection=RADIATED)
    found = {name: (item.verdict, item.file) for name, item in named(result).items()}
    assert found["unwanted emissions"] == (verdict, str(second))
    assert found["time in the worst hour, per device"] == ("pass", str(long))
    assert found["EIRP, in-burst mean"] == ("pass", str(band))  # The stronger of the two.
    assert found["upper band edge (99%)"][0] == "pass"  # The harmonic is not taken for a carrier.
    assert named(result)["unwanted emissions"].margin == pytest.approx(-step, abs=0.15)
    assert [one.role for one in result.inputs] == ["spurious", "band", "band"]


@pytest.mark.parametrize("more", [{"eirp_dbm": None}, {"eirp_dbm": -50, "duration_s": 0.1}])
def test_a_recording_in_which_the_device_may_not_have_sent_tests_nothing(tmp_path, more):
    files = [recording(tmp_path, [(CARRIER_HZ, -3)]), harmonic(tmp_path, **more)]
    assert stretch_at(check(files, "jp-433", detection=RADIATED), SECOND_HZ).status == "untested"


def test_a_second_tuning_settles_a_possible_image(tmp_path):
    # The radio mirrors the carrier, 30 dB down, to 434.32 MHz.
    first = recording(tmp_path, [(CARRIER_HZ, -3), (434.32e6, -33)], 434.12e6)
    second = recording(tmp_path, [(CARRIER_HZ, -3)], 434.1e6, stem="again")
    alone, both = (check(files, "jp-433", detection=RADIATED) for files in (first, [first, second]))
    assert [stretch_at(one, 434.32e6).status for one in (alone, both)] == ["untested", "pass"]


@pytest.mark.parametrize(("eirp_dbm", "verdict"), [(3, "fail"), (0.7, "inconclusive")])
def test_a_weaker_recording_does_not_excuse_a_stronger(tmp_path, eirp_dbm, verdict):
    files = [
        recording(tmp_path, [(CARRIER_HZ, dbm), (434.2e6, dbm - 36.8)], stem=f"at{number}")
        for number, dbm in enumerate((-10, eirp_dbm))
    ]
    items = named(check(files, "jp-433", CheckSettings(uncertainty_db=1), detection=RADIATED))
    for name in ("EIRP, in-burst mean", "unwanted emissions"):
        assert (items[name].verdict, items[name].file) == (verdict, str(files[1]))


def test_a_wake_up_and_the_frame_that_follows_it_are_one_transmission(tmp_path):
    sent = [(0.2, ask(0.6, 250e3, -60e3, -12, 4800)), (0.8, fsk(0.6, 250e3, 50e3, -12, 20e3))]
    path = save(tmp_path, scene(noise(2, 250e3, -70), 250e3, *sent), 250e3)
    item = named(check(path, "jp-433"))["longest transmission"]
    assert (item.verdict, item.measured) == ("fail", pytest.approx(1.2, abs=0.005))


def test_an_hour_does_not_pass_on_half_of_what_may_be_the_devices(tmp_path):
    (rule := tmp_path / "own.toml").write_text('limits = [{kind = "hourly", max_s = 0.05}]')
    path = hour(tmp_path, shifts_hz=(0, 0, 90e3, 90e3))  # Twice 20 ms on each frequency.
    assert [check(path, rule, emitter=n).verdict for n in (None, 1)] == ["inconclusive", "pass"]


def test_no_pass_if_a_doubtful_emitter_would_overturn_it(tmp_path):
    """Emitter 2 is 11 kHz away. Its 60 ms break the limit, and emitter 1's 40 ms do not."""
    sent = [(at, ask(0.04, 250e3, 40e3, -20)) for at in (0.3, 1.5)]
    sent += [(2.7, ask(0.06, 250e3, 51e3, -23))]
    path = save(tmp_path, scene(noise(3.2, 250e3, -60), 250e3, *sent), 250e3)
    rule = tmp_path / "own.toml"

    def checked(limit_s, **choice):
        rule.write_text(f'limits = [{{kind = "timing", max_on_s = {limit_s}}}]')
        return check(path, rule, **choice)

    (item,) = checked(0.05).items
    assert (item.verdict, item.measured) == ("inconclusive", pytest.approx(0.04, abs=1e-3))
    assert "emitter 2" in item.note
    assert checked(0.05, emitter=1).verdict == checked(0.07).verdict == "pass"
    assert checked(0.05, bursts=[1, 2, 3]).verdict == "fail"


def whole_range(folder, stem, lines=()):
    return [
        trace(folder / f"{stem}-low.csv", 30e6, 1e9, lines),
        trace(folder / f"{stem}-high.csv", 1e9, 3e9, lines),
    ]


@pytest.mark.parametrize(("step", "status"), [(-1, 0), (1, 1)])
def test_the_receivers_emissions_decide_the_verdict(run, tmp_path, step, status):
    sending = [hour(tmp_path), recording(tmp_path, [(CARRIER_HZ, -10)], rate_hz=2.048e6)]
    sending += whole_range(tmp_path, "tx", [(CARRIER_HZ, -10)])
    # 4 nW is -53.98 dBm, and holds in the device's own band too.
    quiet = whole_range(tmp_path, "rx", [(433.9e6, -53.98 + 2 * step)])
    ran = run("check", *sending, *FLAGS, *(x for path in quiet for x in ("--receiver-trace", path)))
    (item,) = [item for item in ran.json["items"] if item["name"] == "receiver emissions"]
    assert (ran.status, ran.json["verdict"]) == (status, "fail" if status else "pass")
    assert item["margin"] == pytest.approx(-2 * step, abs=0.1)
    if not status:
        assert ran.json["missing"] == []
        assert run("check", *sending, *FLAGS).json["verdict"] == "inconclusive"
        assert run("check", *sending, *FLAGS, "--no-receiver").json["verdict"] == "pass"


@pytest.mark.parametrize(
    ("rule", "carrier_hz"), [("jp-433", CARRIER_HZ), ("jp-920-active", 922.4e6)]
)
def test_what_is_missing_is_listed_as_commands_that_parse(tmp_path, rule, carrier_hz):
    result = check(recording(tmp_path, [(carrier_hz, -10)], carrier_hz - 100e3), rule)
    commands = [shlex.split(command) for one in result.missing for command in one.commands]
    for _, name, *arguments in commands:
        assert cli.get_command(None, name).make_context(name, arguments).params
    made = {command[1] if command[1] != "record" else command[2] for command in commands}
    assert made == {"calibrate", "band", "hour", "survey", *["sense"] * ("920" in rule)}


def test_a_carrier_sense_recording_stands_beside_the_others(run, tmp_path):
    device, blocker = fsk(0.02, 1.024e6, 100e3, -10, 25e3, 50e3), carrier(0.1, 1.024e6, 110e3, -45)
    sense, band = (
        save(
            tmp_path,
            scene(noise(0.4, 1.024e6, -70), 1.024e6, *sent),
            1.024e6,
            "cf32",
            stem,
            922.3e6,
        )
        for stem, sent in (("sense", [(0.1, blocker), (0.201, device)]), ("band", [(0.2, device)]))
    )
    flags = ("--rule", "jp-920-active", "--blocker", "-80", "--ppm", "0", "--json")
    for files in ((band, sense), (band, "--sense-file", sense)):
        items = {item["name"]: item for item in run("check", *files, *flags).json["items"]}
        found = items["carrier sense: wait after the blocker"], items["99% bandwidth"]
        assert [(x["verdict"], x["file"]) for x in found] == [
            ("pass", str(sense)),
            ("pass", str(band)),
        ]


@pytest.mark.parametrize(
    "table",
    [
        "frequency (MHz),gain (dBi),loss (dB)\n400,2,1\n467.84,2,1\n1267.84,10,3\n",
        "Log-periodic 17\n\nFreq [GHz];Gain;Cable loss\n0,4;2;1\n0,46784;2;1\n1,26784;10,0;3\n",
        # 20 log10(MHz) - 29.78 - gain, for 1 dBi at the carrier and 4 dBi at its harmonic.
        "MHz\tAF (dB/m)\n433.92\t21.97\n867.84\t24.99\n",
    ],
)
def test_the_antennas_gain_can_depend_on_the_frequency(tmp_path, table):
    (path := tmp_path / "antenna.csv").write_text(table)
    files = [recording(tmp_path, [(CARRIER_HZ, -3)]), harmonic(tmp_path, -30)]
    detection = AnalysisSettings(dbm_offset_db=FULL_SCALE_DBM, distance_m=3, ppm=0)
    items = named(check(files, "jp-433", CheckSettings(antenna_table=path), detection=detection))
    assert items["EIRP, in-burst mean"].measured == pytest.approx(-3 - 1, abs=0.12)
    assert items["unwanted emissions"].measured == pytest.approx(-30 - 4, abs=0.12)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("frequency,gain\n400,2\n900,3\n", "MHz"),
        ("frequency (MHz),gain\n400,2\n900,\n", "every row"),
        ("frequency (MHz),gain\n400,2\n400,3\n", "twice"),
        ("frequency (MHz),gain\n500,2\n900,3\n", "does not reach"),
    ],
)
def test_a_bad_antenna_table_is_refused(tmp_path, table, words):
    (path := tmp_path / "antenna.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        check(recording(tmp_path, [(CARRIER_HZ, -3)]), "jp-433", CheckSettings(antenna_table=path))


def test_a_verdict_never_rests_on_a_device_file(run, tmp_path):
    (tmp_path / "fob.toml").write_text("")
    assert run("check", "fob.toml", "--rule", "jp-433").refused("twin or a device file")


@pytest.mark.parametrize(
    ("starts_s", "end_s", "verdict"),
    [
        (np.arange(1, 3600, 60.0), 3660, "fail"),
        (np.arange(1, 60, 3.0), 60, "fail"),
        ([1, 400, 460, 1700, 1790, 3000], 3660, "pass"),
        ([1, 14, 40], 60, "inconclusive"),
    ],
)
def test_sending_at_regular_intervals_breaks_the_us_rule_for_controls(starts_s, end_s, verdict):
    # Each transmission is three frames, which are evenly spaced too.
    on = [(at + 0.1 * frame, at + 0.1 * frame + 0.02) for at in starts_s for frame in range(3)]
    assert periodic_item(on, [(0, end_s)]).verdict == verdict


def test_the_report_could_be_taken_to_a_test_house(run, tmp_path, page):
    long = hour(tmp_path, dut="Sensor <b>7</b>")
    files = [long, harmonic(tmp_path, -33), trace(tmp_path / "high.csv", 1e9, 3e9)]
    assert run("check", *files, *FLAGS, "--operator", "A. Tanaka", "--out", "out").status == 1
    page.goto((tmp_path / "out" / "report.html").as_uri())
    header, text = page.text_content("header"), page.inner_text("body")
    digest = hashlib.sha256(files[2].read_bytes()).hexdigest()
    assert all(word in header for word in ("Sensor <b>7</b>", "A. Tanaka", "2031-04-05"))
    assert digest in page.text_content("#inputs")
    row = page.locator("tr:has-text('1.2.2 (1)(c)')").first.inner_text()
    assert all(word in row for word in ("-36.0 dBm EIRP", "±1.0 dB", "#2", "fail"))
    assert "through 3 m of free space" in text and "Shaded stretches are untested" in text
    assert "calibrated" not in "".join(page.locator("figcaption").all_inner_texts())
    assert "max_dbm" not in page.content()


def test_the_guides_own_rule_is_one_file_that_a_device_can_pass(tmp_path):
    guide = (Path(__file__).parents[2] / "docs" / "rule-files.md").read_text()
    (rule := tmp_path / "house.toml").write_text(guide.split("```toml\n")[1].split("```")[0])
    files = [hour(tmp_path), trace(tmp_path / "t.csv", 400e6, 900e6, [(CARRIER_HZ, -10)])]
    result = check(files, rule, detection=RADIATED)
    assert (result.verdict, result.coverage[0].range_hz) == ("pass", (400e6, 900e6))
