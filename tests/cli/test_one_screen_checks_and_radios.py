"""The answer fits in 200 words, and holds what a user needs in order to act."""

from dataclasses import replace

import pytest

from burstbench import check, configs
from burstbench.capture.radios import remedies
from burstbench.capture.radios.doctor import Dependency, Diagnosis, SoundDevice
from burstbench.capture.self_test.checks import SelfTestCheck
from burstbench.capture.self_test.run import SelfTest
from burstbench.cli.output import Output
from burstbench.data import packaged_recordings
from tests.conftest import Ran
from tests.signals import fsk, noise, save, scene

RATE_HZ = 250e3
CALIBRATED = ("--dbm-offset", -24.74, "--distance", 3, "--antenna-gain", 0)


def sent(folder, length_s, level_dbfs=-15):
    burst = fsk(length_s, RATE_HZ, 0, level_dbfs)
    return save(folder, scene(noise(length_s + 0.6, RATE_HZ), RATE_HZ, (0.3, burst)), RATE_HZ)


@pytest.mark.parametrize("rule", configs.preset_names("rules"))
def test_a_check_of_several_files_names_what_did_not_pass(run, rule):
    assert "Not passed" in run("check", *packaged_recordings(), "--rule", rule).screen


def test_failing_items_come_first_and_the_warning_stands_beside_the_verdict(run, tmp_path):
    path = sent(tmp_path, 1.1)  # The rule allows 1 s.
    text = run("check", path, "--rule", "jp-433", *CALIBRATED).screen
    order = [
        "FAIL",
        "Give --uncertainty",
        "least margin",
        "longest transmission fail 1.1",
        "Part of the spectrum is untested",
    ]
    assert sorted(order, key=text.index) == order
    assert check(path, "jp-433").reason == "outside the limit: longest transmission"
    assert "burstbench survey" in run("check", path, "--rule", "jp-433", "--verbose").out


def test_inconclusive_comes_with_its_reason(tmp_path):
    result = check(sent(tmp_path, 0.02), "jp-433")
    assert result.verdict == "inconclusive"
    assert "levels are not calibrated" in result.reason and len(result.reason.split()) <= 17
    power = [item for item in result.items if item.name.startswith("EIRP")]
    assert replace(result, items=power).reason == (
        "EIRP, in-burst mean undecided: levels are not calibrated"
    )
    assert replace(result, verdict="pass").reason is None


@pytest.mark.parametrize("name", ["mic-433", "mic-920", "mic-vhf"])
def test_a_study_gives_its_farthest_cases(run, name):
    text = run("study", name, "--trials", 100).screen
    assert "to keep apart" in text and "Farthest cases" in text


@pytest.mark.real_time
def test_record_gives_the_next_step(run):
    text = run("record", "lap", "--device", "demo", "--duration", 0.5).screen
    assert "Next: burstbench evaluate lap.sigmf-meta" in text and "dBFS/20 kHz" not in text


@pytest.mark.real_time
def test_monitor_joins_the_audio_and_the_bursts(run):
    text = run("monitor", "--device", "demo", "--duration", 0.5, "--listen", "433.92M").screen
    assert "No steady 1 kHz tone" in text and "3 bursts in 500 ms" in text


def test_the_doctor_gives_every_remedy_on_a_bare_computer(capsys):
    details = {
        "PESQ": remedies.pesq(),
        "SoapySDR": remedies.install("SoapySDR"),
        "pyrtlsdr": remedies.pyrtlsdr_library(),
        "sounddevice": remedies.install("PortAudio"),
        "radio": remedies.access(),
        "sound input": remedies.sound_input(),
    }
    pieces = tuple(Dependency(name, False, detail) for name, detail in details.items())
    outputs = tuple(SoundDevice(n, "HDA Intel PCH: HDMI 0 (hw:0,3)", 0, 8) for n in range(20))
    Output(False).show(Diagnosis(pieces, (), outputs))
    text = Ran(0, *capsys.readouterr()).screen
    assert all(detail in text for detail in details.values())


def test_a_self_test_gives_the_failure_before_the_cautions(capsys):
    doubts = [
        SelfTestCheck(f"question {n}", "caution", "Some words of advice. " * 7) for n in range(7)
    ]
    result = SelfTest(
        verdict="fail",
        device="radio",
        route=None,
        date="",
        items=(*doubts, SelfTestCheck("clipping", "fail", "Lower --gain.")),
        steps=(),
        spurs=(),
        spectrum=(),
        warnings=(),
        bug_report="a line",
    )
    Output(False).show(result)
    text = Ran(0, *capsys.readouterr()).screen
    assert text.index("clipping fail Lower --gain.") < text.index("question 0")
