"""Surveys of known signals, judged by check. Truth is as built, and by Friis."""

import contextlib
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import InputError, check
from burstbench.capture.radios import devices
from burstbench.capture.radios.radio import Tuning
from burstbench.compliance.survey import stepping
from burstbench.compliance.survey.survey import SurveySettings, survey
from burstbench.compliance.survey.survey_file import Survey, SurveyStep
from burstbench.configs.rule import load_rule
from burstbench.report.views.survey import view
from tests.compliance.inputs import (
    CARRIER_HZ,
    FULL_SCALE_DBM,
    LIMIT_DBM,
    PATH,
    RADIATED,
    dbfs,
    hour,
    named,
    stretch_at,
    trace,
)
from tests.compliance.survey.air import Air
from tests.standins import Tone

JAPAN = load_rule("jp-433")
SECOND_HZ = 2 * CARRIER_HZ
NEAR_SECOND = ("--range", "867.6M:868.1M")


@pytest.fixture
def air(monkeypatch):
    air = Air()
    monkeypatch.setattr(devices, "open_radio", air.open)
    return air


@pytest.fixture
def sweep(run, air):
    def one_pass(*flags, state="sending"):
        air.sending = state == "sending"
        return run("survey", "fob", "--listen", "0.3", "--state", state, "--json", *flags)

    return one_pass


@pytest.fixture
def surveyed(sweep):
    def both_passes(*flags):
        Path("fob.survey").unlink(missing_ok=True)
        assert [sweep(*flags, state=state).json["steps"] > 0 for state in ("sending", "off")]
        return judged()

    return both_passes


def judged():
    return check("fob.survey", JAPAN, detection=RADIATED)


@pytest.mark.parametrize(("step", "verdict"), [(-3, "pass"), (1, "fail")])
@pytest.mark.parametrize(("order", "limit_dbm"), [(2, LIMIT_DBM), (3, -30)])
def test_a_harmonic_is_read_at_its_in_burst_level(surveyed, air, step, verdict, order, limit_dbm):
    # Above 1 GHz the window of 1 MHz is wider than any one step.
    at_hz = order * CARRIER_HZ
    air.device.append((at_hz, limit_dbm + step))
    result = surveyed("--range", f"{at_hz - 1e5}:{at_hz + 1e5}")
    item = named(result)["unwanted emissions"]
    assert (item.verdict, stretch_at(result, at_hz).status) == (verdict, verdict)
    assert item.margin == pytest.approx(-step, abs=0.4)
    assert item.frequency_hz == pytest.approx(at_hz, abs=60e3)


@settings(max_examples=12)
@given(spur_hz=st.floats(599.9e6, 600.9e6) | st.sampled_from([600.24e6, 600.65e6]))
def test_a_spur_fails_wherever_it_lies_among_the_steps(surveyed, air, spur_hz):
    # 600.24 and 600.65 MHz are each one step's centre, and the seam of two others.
    air.device[1:] = [(spur_hz, -25)]
    assert stretch_at(surveyed("--range", "600.3M:600.5M"), spur_hz).status == "fail"


def test_the_radios_images_of_the_carrier_are_not_the_devices(surveyed, air):
    air.device = [(CARRIER_HZ, -3)]  # Its images are 8 dB over the limit.
    result = surveyed("--range", "433M:435M")
    assert named(result)["unwanted emissions"].verdict == "pass"
    assert not [r for r in result.coverage[0].untested_hz if r[0] < 435e6 and r[1] > 433e6]


def test_an_ambient_signal_neither_fails_nor_passes(surveyed, air):
    air.steady = [(868e6, -20)]
    result = surveyed(*NEAR_SECOND)
    stretch = stretch_at(result, 868e6)
    assert (stretch.status, "device off too" in stretch.why) == ("untested", True)
    assert (result.verdict, stretch_at(result, 867.6e6).status) == ("inconclusive", "pass")


@pytest.mark.parametrize(("seeming_dbm", "status"), [(-32, "pass"), (-20, "untested")])
def test_the_radios_own_harmonic_is_told_by_a_second_gain(surveyed, air, seeming_dbm, status):
    air.overload_dbm = seeming_dbm
    assert stretch_at(surveyed(*NEAR_SECOND), SECOND_HZ).status == status


# An Airspy's LNA falls 19.2 dB from index 8 to 0. An SDRplay's IFGR is dB of reduction.
INDEX = {"gains": {"LNA": 8.0, "MIX": 8.0}, "true_gain_db": lambda gains: 2.4 * gains["LNA"]}
REDUCTION = {"gains": {"IFGR": 40.0, "RFGR": 4.0}, "true_gain_db": lambda gains: -gains["IFGR"]}


def reduced_steps():
    return [take for take in Survey.read(Path("fob.survey")).takes.values() if take.less_gain_db]


def rewrite(pattern, replacement):
    path = Path("fob.survey")
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count
    path.write_text(text)


@pytest.mark.parametrize(("radio", "step_db"), [(INDEX, 19.2), (REDUCTION, 10)])
def test_the_gain_step_is_measured_whatever_its_setting_means(surveyed, air, radio, step_db):
    vars(air).update(radio)
    air.device.append((SECOND_HZ, LIMIT_DBM + 6))
    item = named(surveyed(*NEAR_SECOND))["unwanted emissions"]
    assert (item.verdict, item.margin) == ("fail", pytest.approx(-6, abs=0.4))
    (measured_db,) = {take.less_gain_db for take in reduced_steps()}
    assert measured_db == pytest.approx(step_db, abs=0.2)


def test_an_older_surveys_gain_step_gives_no_pass_until_it_is_resumed(surveyed, sweep, air):
    vars(air).update(INDEX)
    air.device.append((SECOND_HZ, LIMIT_DBM + 6))
    surveyed(*NEAR_SECOND)
    rewrite(r'"less_gain_db":[\d.]+,"gain_measured":true', '"less_gain_db":8.0')
    stretch = stretch_at(judged(), SECOND_HZ)
    assert (stretch.status, "not measured" in stretch.why) == ("untested", True)
    again = sweep(*NEAR_SECOND).json
    assert again["steps"] - again["resumed"] == len(reduced_steps())
    assert stretch_at(judged(), SECOND_HZ).status == "fail"


@pytest.mark.parametrize(("per_figure_db", "harmonic_dbm"), [(0, -60), (7, -20)])
def test_a_gain_step_that_cannot_be_measured_leaves_the_harmonic_untested(
    surveyed, air, per_figure_db, harmonic_dbm
):
    # The setting does nothing, or it sinks the carrier in the noise.
    air.true_gain_db = lambda gains: per_figure_db * gains["TUNER"]
    air.device.append((SECOND_HZ, harmonic_dbm))
    stretch = stretch_at(surveyed(*NEAR_SECOND), SECOND_HZ)
    assert (stretch.status, "not measured" in stretch.why) == ("untested", True)


def test_steps_stay_inside_the_filter_that_the_driver_names(sweep, air):
    air.filter_hz = 600e3
    air.device.append((600.21e6, -25))  # Steps of 410 kHz would hear it at only one tuning.
    setup = sweep("--range", "600.2M:600.3M").json["setup"]
    assert (setup["usable_hz"], setup["step_hz"]) == (300e3, 270e3)
    sweep(state="off")
    assert stretch_at(judged(), 600.21e6).status == "fail"


def test_an_older_survey_does_not_count_beyond_an_sdrplays_filter(surveyed, sweep, air):
    air.filter_hz, air.tells_filter = 600e3, False
    air.device.append((600.3e6, -25))  # 350 kHz from the step on 600.65 MHz.
    surveyed("--range", "600.2M:600.3M")
    rewrite("bench radio", air_name := "sdrplay 7")
    assert stretch_at(judged(), 600.3e6).status == "untested"
    air.name = air_name
    assert sweep("--range", "600.2M:600.3M").refused("wider than the radio's filter")


@pytest.mark.parametrize("flags", [(), ("--rule", "jp-433")])
def test_the_pass_with_the_device_off_repeats_the_steps_before_it(sweep, air, flags):
    sweep("--range", "600.2M:600.3M")
    sweep("--range", "423.2M:423.3M", state="receiving")
    assert sweep(*flags, state="off").json["resumed"] == 0
    takes = Survey.read(Path("fob.survey")).takes
    off = {step for state, step, _ in takes if state == "off"}
    assert off == {step for state, step, _ in takes if state != "off"} != set()


@pytest.mark.parametrize("wrong", [{"center_frequency_hz": 600e6}, {"gains_db": {"TUNER": 19}}])
def test_a_step_counts_only_at_the_settings_that_were_asked(air, tmp_path, wrong):
    @contextlib.contextmanager
    def radio(tuning):
        with air.open(None, tuning) as opened:
            away = opened.info.center_frequency_hz > 500e6
            yield replace(opened, info=replace(opened.info, **wrong)) if away else opened

    asked = SurveySettings(ranges_hz=[(600e6, 600.1e6)], listen_s=0.3, dwell_s=0.5)
    result = survey(tmp_path / "a.survey", radio, Tuning(frequency_hz=CARRIER_HZ), asked)
    assert (result.taken, result.steps, result.rhythm.dwell_s) == (0, 8, 0.5)


def test_a_dwell_is_only_ever_lengthened_and_the_rate_is_kept(sweep, air):
    flags = ("--range", "600M:600.1M")
    assert sweep(*flags, "--dwell", "1ms").json["rhythm"]["dwell_s"] > 0.04  # Its period.
    assert sweep("--dwell", "70ms", state="off").json["rhythm"]["dwell_s"] == 0.07
    assert sweep(*flags, "--rate", "2.048M").refused("1.024 MS/s")


@pytest.mark.parametrize(
    ("route", "step", "words"), [("soapy", 1464, "may not have sent"), ("rtl_tcp", 4400, "cannot")]
)
def test_a_step_needs_the_device_back_within_a_dwell_and_a_tuner_that_locks(
    sweep, air, monkeypatch, route, step, words
):
    sweep("--range", "700M:700.1M")
    file, air.top_hz = Survey.read(Path("fob.survey")), 2e9  # rtl_tcp does not say when it fails.
    file.setup = replace(file.setup, route=route)
    dwell_s = file.rhythm.dwell_s
    monkeypatch.setattr(stepping, "is_heard", lambda radio, rhythm, wait_s: wait_s > dwell_s)
    stepper = stepping.SurveyStepper(file, partial(air.open, None), Tuning(), file.rhythm, 10)
    stepper.step(blank := SurveyStep(state="sending", step=step, problem=stepping.CANNOT_TUNE))
    assert words in file.takes[blank.key].problem


def test_the_page_names_the_device_and_the_help_offers_only_radios(run, air, tmp_path):
    asked = SurveySettings(ranges_hz=[(600e6, 600.1e6)], listen_s=0.3, notes={"dut": "K1"})
    radio = partial(air.open, None)
    result = survey(tmp_path / "a.survey", radio, Tuning(frequency_hz=CARRIER_HZ), asked)
    assert view(result).header[0] == ("Device", "K1")
    assert "demo" not in run("survey", "--help").out


def test_nothing_is_decided_without_the_pass_with_the_device_off(sweep, air):
    air.device.append((SECOND_HZ, -20))
    assert sweep(*NEAR_SECOND).status == 0
    for at_hz in (SECOND_HZ, 867.5e6):
        stretch = stretch_at(judged(), at_hz)
        assert (stretch.status, "--state off" in stretch.why) == ("untested", True)


def test_a_device_that_stops_leaves_its_step_untested_and_the_survey_resumes(sweep, air):
    air.device.append((600e6, -20))
    air.on_open = lambda _: setattr(air, "sending", air.sending and air.tunings[-1] < 599.4e6)
    assert sweep("--range", "597M:601M").refused("stopped sending", "goes on from here")
    air.on_open = None
    assert sweep("--range", "597M:601M", state="off").status == 0
    stopped = judged()
    assert [stretch_at(stopped, hz).status for hz in (598e6, 600e6)] == ["pass", "untested"]
    assert "may not have sent" in stretch_at(stopped, 599.8e6).why

    with Path("fob.survey").open("a") as file:
        file.write('{"take":{"state":"send')  # As a power cut leaves it.
    air.tunings.clear()
    again = sweep("--range", "597M:601M").json
    assert (again["taken"], again["resumed"] > 5) == (again["steps"], True)
    assert min(hz for hz in air.tunings if hz > 500e6) > 599.4e6
    assert stretch_at(judged(), 600e6).status == "fail"


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"top_hz": 500e6}, "cannot tune"),
        ({"loses_samples": True}, "losing samples"),
        ({"steady": [(868e6, 25)]}, "clipped"),
    ],
)
def test_steps_that_the_radio_cannot_take_are_untested(surveyed, air, fault, words):
    vars(air).update(fault)
    stretch = stretch_at(surveyed(*NEAR_SECOND), 868e6)
    assert (stretch.status, words in stretch.why) == ("untested", True)


@pytest.mark.parametrize(("step", "verdict"), [(-3, "pass"), (2, "fail")])
def test_the_receivers_oscillator_is_found_while_it_listens(surveyed, sweep, air, step, verdict):
    surveyed("--range", "423M:423.4M")
    air.steady = [(423.22e6, -53.98 + step)]
    assert sweep("--range", "423M:423.4M", state="receiving").status == 0
    item = named(judged())["receiver emissions"]
    assert (item.verdict, item.margin) == (verdict, pytest.approx(-step, abs=0.3))


def test_a_device_that_sends_without_a_break(surveyed, sweep, air):
    air.device, air.steady = [], [(CARRIER_HZ, -10), (SECOND_HZ, -33)]
    assert sweep(*NEAR_SECOND).json["rhythm"]["dwell_s"] < 0.1
    air.steady = []
    assert sweep(*NEAR_SECOND, state="off").status == 0
    assert named(judged())["unwanted emissions"].measured == pytest.approx(-33, abs=0.2)


def test_mistakes_are_refused_and_lose_nothing(run, sweep, air):
    assert sweep(*NEAR_SECOND, state="off").refused("device sending")
    assert sweep().refused("--rule", "--range")
    assert sweep("--rule", "jp-920-active").refused("--freq")
    assert sweep(*NEAR_SECOND, "--freq", "315M").refused("not heard")
    assert not Path("fob.survey").exists()
    assert sweep(*NEAR_SECOND).status == 0
    before = Path("fob.survey").read_bytes()
    assert run("survey", "fob", *NEAR_SECOND, "--state", "off").refused("still sends")
    assert sweep(*NEAR_SECOND, "--gain", "30").refused("TUNER 20 dB")
    assert Path("fob.survey").read_bytes() == before
    Path("notes.survey").write_text("my notes\n")
    assert run("survey", "notes", *NEAR_SECOND).refused("not a survey")


def test_a_pass_ends_with_the_next_step_and_the_missing_calibration(run, air):
    air.sending = True
    shown = run("survey", "fob", "--listen", "0.3", *NEAR_SECOND).screen
    assert "--state off" in shown and "Give check a --calibration" in shown


def test_a_calibration_counts_only_where_it_reaches(sweep, air):
    air.device.append((SECOND_HZ, -33))
    own = 'device = "bench radio"\ngain_db = 20\nfrequency_hz = "434M"\nuncertainty_db = 1\n'
    Path("one.toml").write_text(own := f"{own}offset_db = {FULL_SCALE_DBM}\n")
    point = f'{{frequency_hz = "868M", offset_db = {FULL_SCALE_DBM + 4}, uncertainty_db = 2}}'
    Path("two.toml").write_text(f"{own}points = [{point}]")
    flags = (*NEAR_SECOND, "--calibration", "one.toml", *PATH[:4])
    assert "does not reach" in sweep(*flags).err
    sweep(*flags, state="off")
    assert "does not reach" in stretch_at(check("fob.survey", JAPAN), SECOND_HZ).why
    detection = type(RADIATED)(calibration="two.toml")
    item = named(check("fob.survey", JAPAN, detection=detection))["unwanted emissions"]
    assert (item.measured, item.uncertainty) == pytest.approx((-33 + 4, 2), abs=0.4)


@settings(max_examples=25)
@given(data=st.data())
def test_damaged_surveys_are_judged_or_give_a_message(tmp_path, data):
    whole = (Path(__file__).parents[2] / "released" / "v2" / "harmonic.survey").read_bytes()
    at = data.draw(st.integers(0, 900) | st.integers(0, len(whole)))
    junk = data.draw(st.sampled_from([b"", b"-", b"0", b"1e99", b"9" * 12, b"\n", b"\xff"]))
    rest = data.draw(st.sampled_from([whole[at + 1 :], whole[at:], b""]))
    (path := tmp_path / "a.survey").write_bytes(whole[:at] + junk + rest)
    with contextlib.suppress(InputError):
        assert check(path, JAPAN).verdict != "pass"


def test_a_device_passes_jp_433_and_fails_with_a_second_harmonic_3_db_over(run, rig, tmp_path):
    """The survey runs on the real librtlsdr. The hour and the analyser's traces are synthetic."""
    carrier = Tone(CARRIER_HZ, dbfs(-10, CARRIER_HZ), 0.1, 0.04)
    harmonic = carrier._replace(frequency_hz=SECOND_HZ, level_dbfs=dbfs(LIMIT_DBM + 3, SECOND_HZ))

    def survey(name, state, *tones):
        rig.air(*tones, noise_dbfs=-45)
        flags = ("-d", "pyrtlsdr", "--rate", "2.048M", "--listen", "1.5", "--range", "867.7M:868M")
        for _ in range(5):  # A loaded machine spoils steps, and a second run takes those again.
            status, result, err = rig.run("survey", name, *flags, "--state", state)
            if status == 0 and result["taken"] == result["steps"]:
                return
        pytest.fail(err)

    survey("clean", "sending", carrier)
    survey("clean", "off")
    # The room is as it was, so the dirty device shares the clean one's pass with it off.
    lines = (tmp_path / "clean.survey").read_text().splitlines(True)
    (tmp_path / "dirty.survey").write_text("".join(x for x in lines if '"sending"' not in x))
    survey("dirty", "sending", carrier, harmonic)

    sent = [(CARRIER_HZ, -10)]
    files = [
        hour(tmp_path),
        trace(tmp_path / "a.csv", 30e6, 867.5e6, sent, rbw_hz=30e3, step_hz=100e3),
        trace(tmp_path / "b.csv", 868.2e6, 1e9),
        trace(tmp_path / "c.csv", 1e9, 3e9),
        *("--receiver-trace", trace(tmp_path / "rx-a.csv", 30e6, 1e9)),
        *("--receiver-trace", trace(tmp_path / "rx-b.csv", 1e9, 3e9)),
    ]
    flags = ("--rule", "jp-433", "--dbm-offset", FULL_SCALE_DBM, *PATH, "--ppm", "0", "--json")
    without, clean, dirty = (
        run("check", *own, *files, *flags) for own in ((), ["clean.survey"], ["dirty.survey"])
    )
    assert [x.json["verdict"] for x in (without, clean, dirty)] == ["inconclusive", "pass", "fail"]
    (item,) = [item for item in dirty.json["items"] if item["verdict"] == "fail"]
    assert (item["name"], item["file"], dirty.status) == ("unwanted emissions", "dirty.survey", 1)
    assert item["margin"] == pytest.approx(-3, abs=0.7)
    assert item["frequency_hz"] == pytest.approx(SECOND_HZ, abs=50e3)
