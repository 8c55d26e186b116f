import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
import soundfile

import burstbench
from burstbench.cli.help import _COMMON
from burstbench.cli.listen import command as listen
from burstbench.cli.main import COMMANDS, cli
from burstbench.data import packaged_recordings, packaged_speech
from tests import needs
from tests.signals import tone_in_noise

TPMS = packaged_recordings()[0]


@pytest.mark.parametrize("command", [*COMMANDS, *(f"listen {name}" for name in listen.commands)])
def test_each_help_has_an_example(run, command):
    assert f"burstbench {command}" in run(*command.split(), "--help").out.partition("Example")[2]


def test_help_says_where_to_start_and_lists_every_command_under_a_task(run):
    text = run("--help").out
    assert re.search(r"Start here:\n  demo .*\n  evaluate ", text) and "..." not in text[50:]
    modules = Path(burstbench.cli.__file__).parent.glob("*.py")
    defined = {path.stem for path in modules if "\ndef command(" in path.read_text()}
    assert sorted(re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)) == sorted(defined)


@pytest.mark.parametrize("name", [*COMMANDS, *(f"listen {name}" for name in listen.commands)])
def test_h_shows_the_common_options_and_help_all(run, name):
    command = cli
    for word in name.split():
        command = command.get_command(None, word)
    options = [one for one in command.params if isinstance(one, click.Option)]
    brief, full = (run(*name.split(), flag).out for flag in ("-h", "--help"))
    rows = (re.split("(?i)options:", text, maxsplit=1)[1] for text in (brief, full))
    few, every = (re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE) for text in rows)
    assert sorted(every) == sorted(["--help", *(max(one.opts, key=len) for one in options)])
    assert len(few) <= 12 and few == every[: len(few)]
    assert {one.opts[0] for one in options if one.required} <= set(few)
    assert set(_COMMON.get(name.split()[-1], "").split()) <= set(few)
    assert (f"--help` shows all {len(every)} options" in brief) == (few != every)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "burstbench", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert not [name for name in ("numpy", "pydantic", "rich", "jinja2") if name in imported]


def test_evaluate_on_a_real_recording(run, tmp_path):
    path = needs.real_recordings() / "tpms-three-frames_433.92M_250k.cu8"
    ran = run("evaluate", path, "--out", "result", "--takes", 1, "--speech", packaged_speech()[0])
    assert re.search(
        r"3(1|0\.9) ms on the air", ran.screen
    )  # Three frames of 10.3 ms, as rtl_433 has them.
    written = {path.name for path in (tmp_path / "result").iterdir()}
    assert written >= {
        "report.html",
        "report.json",
        "bursts.csv",
        "du.csv",
        "merit.csv",
        "summary.csv",
    }


def test_the_command_line_and_the_api_give_the_same_document(run):
    ran = run("du", TPMS, "--offsets", "0,-20k", "--align", "PEAK", "--seed", 3, "--json")
    settings = burstbench.DuSettings(offsets_hz=[0, -20e3], align="peak", seed=3)
    assert ran.out == burstbench.to_json(burstbench.required_du(TPMS, settings))
    assert run("analyze", TPMS, "--json").out == burstbench.to_json(burstbench.analyze(TPMS))


def test_flags_override_a_files_own_metadata(run):
    (result,) = run("analyze", TPMS, "--rate", "500k", "--freq", "315 MHz", "--json").json[
        "recordings"
    ]
    assert (result["duration_s"], result["center_frequency_hz"]) == (0.2, 315e6)


def test_sinad_of_a_long_stereo_file(run, tmp_path):
    audio = tone_in_noise(12, 22_050, 1000.4, 25)
    soundfile.write(tmp_path / "radio.wav", np.stack([0 * audio, audio], 1), 22_050)
    result = run("sinad", "radio.wav", "--json", "--out", "out").json
    assert (result["sinad_db"], result["tone_hz"]) == pytest.approx((12, 1000.4), abs=0.1)
    assert (result["channel"], result["level_dbfs"]) == (2, pytest.approx(-19.7, abs=0.1))
    assert len(result["short_time_db"]) == pytest.approx(25 * 50, abs=3)


@pytest.mark.parametrize(
    ("audio", "words"),
    [
        (np.zeros(8000), "silent"),
        (np.zeros(80), "under 0.2 s"),
        (tone_in_noise(1e-4, 8000), "no steady tone"),
    ],
    ids=range(3),
)
def test_audio_without_a_tone_is_refused(run, tmp_path, audio, words):
    soundfile.write(tmp_path / "a.wav", audio * 1e-3, 8000)
    assert run("sinad", "a.wav").refused(words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", "missing.cu8"], "Cannot read missing.cu8"),
        (["analyze", TPMS, "--rate", "fast"], "--rate: 'fast' is not"),
        (["analyze", TPMS, "--freq", "433.92"], "Give its unit"),
        (["du", TPMS, "--bursts", "9"], "has 3 bursts"),
        (["du", TPMS, "--timing", "often"], "not a timing"),
        (["du", TPMS, "--ofsets", "0"], "--offsets"),
        (["merit", TPMS, "--du", "1e9"], "between"),
        (["merit", "--reference", "a", "--degraded", "b", "--wanted", -100], "--wanted has no"),
        (["monitor", TPMS, "--duration", 1], "--duration has no effect"),
        (["monitor", "-d", "demo", "--mapping", "mic-433"], "--mapping has no effect"),
        (["monitor", "-d", "demo", "--rate", "2M"], "its own samples"),
        (["sinad", "--channel", 0], "The channel is 0"),
        (["analyze", "-", "--rate", "250k", "--annotations", "a"], "pipe"),
    ],
)
def test_mistakes_get_one_line(run, arguments, words):
    assert run(*arguments).refused(words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["du", TPMS, "--offsets", "0,20", "--seeds", 1], "For kHz, write 20k"),
        (["analyze", TPMS, "--dbm-offset", 45], "Check the sign"),
    ],
)
def test_likely_slips_get_a_warning(run, arguments, words):
    ran = run(*arguments)
    assert (ran.status, words in ran.err) == (0, True)


def test_a_long_help_is_grouped_with_the_common_options_first(run):
    text = run("evaluate", "--help").out
    groups = re.findall(r"^(\w.*):\n((?:  .*\n)+)", text, re.MULTILINE)
    sizes = {heading: len(re.findall("^  -", body, re.MULTILINE)) for heading, body in groups}
    assert list(sizes)[0] == "Common options" and "--eirp" in groups[0][1]
    assert "Other options" not in sizes and max(sizes.values()) <= 12


@pytest.mark.parametrize("name", ["a.coco", "a.sigmf", "a.iq.tar"])
def test_an_archive_of_nothing_but_zeros_is_refused(run, tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(2**31)
    assert run("analyze", name).refused(name)
