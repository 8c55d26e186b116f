"""Corrections beside a recording: what they do, what they survive, and who honours them.

Truth is as built: a sensor's six FSK frames of 10 ms, and a weaker fob's two ASK frames of 40 ms.
"""

import json
import shutil

import pytest

from burstbench import AnalysisSettings, InputError, analyze, open_recording
from burstbench.analysis.corrections import CORRECTED, IGNORED, UNMATCHED
from burstbench.analysis.corrections_file import Box, Correction, box_of, write_corrections
from burstbench.analysis.selection import choose
from burstbench.capture.digest import sha256_of
from burstbench.capture.marked_parts import split_by_marks
from burstbench.capture.recordings import find_recordings
from burstbench.data import packaged_recordings
from burstbench.evaluation.evaluate.per_input import EvaluationInput
from burstbench.report.fingerprint import fingerprint
from tests.signals import ask, fsk, noise, save, scene

RATE_HZ = 250e3
SENSOR, FOB = (1, 2, 3, 6, 7, 8), (4, 5)


def two_devices(folder, seed=0):
    sensor = [(s, fsk(0.01, RATE_HZ, 20e3, -20)) for s in (0.1, 0.2, 0.3, 0.9, 1.0, 1.1)]
    fob = [(s, ask(0.04, RATE_HZ, -60e3, -30)) for s in (0.5, 0.56)]
    return save(folder, scene(noise(1.2, RATE_HZ, -55, seed), RATE_HZ, *sensor, *fob), RATE_HZ)


@pytest.fixture
def path(tmp_path):
    return two_devices(tmp_path)


def correct(path, *steps):
    """Each step is an action, burst numbers, and for a move the bursts to go to."""
    bursts = analyze(path, AnalysisSettings(corrections=False)).bursts
    info = open_recording(path).info
    boxed = [
        Correction(action, *(tuple(box_of(bursts[n - 1]) for n in some) for some in numbers))
        for action, *numbers in steps
    ]
    write_corrections(info, boxed)
    return info.corrections_path


def groups(analysis):
    return [emitter.burst_numbers for emitter in analysis.emitters]


def test_two_joined_channels_are_not_centred_on_the_silence_between_them(tmp_path):
    sent = [(s, fsk(0.01, RATE_HZ, hz, -20)) for s, hz in ((0.1, -70e3), (0.3, 70e3))]
    path = save(tmp_path, scene(noise(0.5, RATE_HZ, -55), RATE_HZ, *sent), RATE_HZ)
    correct(path, ("join", (1, 2)))
    (emitter,) = analyze(path).emitters
    assert abs(emitter.center_offset_hz) == pytest.approx(70e3, abs=3e3)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([("device", FOB)], [FOB, SENSOR]),
        ([("join", SENSOR + FOB)], [tuple(range(1, 9))]),
        ([("move", (8,))], [SENSOR[:-1], (8,), FOB]),
        ([("move", (8,), FOB), ("device", SENSOR[:-1])], [SENSOR[:-1], (*FOB, 8)]),
        ([("not-device", SENSOR[:-1])], [(8,), FOB, SENSOR[:-1]]),
        ([("not-device", FOB), ("device", FOB)], [FOB, SENSOR]),
        ([("move", (8,)), ("device", FOB), ("join", (*FOB, 8))], [(*FOB, 8), SENSOR[:-1]]),
    ],
)
def test_each_correction_gives_the_grouping_that_was_asked_for(path, steps, expected):
    samples = path.read_bytes()
    correct(path, *steps)
    result = analyze(path)
    assert groups(result) == expected
    assert [step.burst_numbers for step in result.corrections] == [
        tuple(sorted(step[1])) for step in steps
    ]
    assert result.warnings[0].startswith(CORRECTED) and path.read_bytes() == samples


def test_the_figures_follow_and_can_be_had_without(path):
    correct(path, ("not-device", (6, 7, 8)))
    assert analyze(path).emitters[0].on_time_s == pytest.approx(0.03, rel=0.02)
    plain = analyze(path, AnalysisSettings(corrections=False))
    assert plain.emitters[0].on_time_s == pytest.approx(0.06, rel=0.02)
    assert plain.corrections == () and IGNORED in plain.warnings


def test_they_survive_another_gap_clock_error_tuning_and_rate(path):
    correct(path, ("device", FOB))
    merged = analyze(path, AnalysisSettings(min_gap_s=0.03, ppm=80))  # The fob's pause is 20 ms.
    assert merged.emitters[0].on_time_s == pytest.approx(0.1, rel=0.02)
    assert merged.corrections[0].unmatched_s == ()
    other = analyze(open_recording(path, sample_rate_hz=300e3, center_frequency_hz=315e6))
    assert groups(other) == [FOB, SENSOR]


def test_a_box_takes_the_pieces_in_it_but_not_a_frame_around_it_or_beside_it(path):
    both = Box(0.5, 0.6, -70e3, 90e3, -60e3)  # Lopsided, as with an image in it.
    click = Box(0.104, 0.1042, -30e3, 70e3, 20e3)
    beside = Box(0.2, 0.21, -110e3, -90e3, -100e3)
    write_corrections(open_recording(path).info, [Correction("not-device", (click, beside, both))])
    result = analyze(path)
    (applied,) = result.corrections
    assert (applied.burst_numbers, applied.unmatched_s) == (FOB, (0.104, 0.2))
    assert any(text.startswith(f"{UNMATCHED} at 0.104 s and 1 later") for text in result.warnings)


def test_no_figure_is_given_for_a_device_that_is_not_there(path):
    correct(path, ("not-device", SENSOR + FOB))
    with pytest.raises(InputError, match="marked as not the device"):
        choose(analyze(path))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"device"', '"split"'), "'split' is unknown"),
        (lambda text: text.replace("[[", "[[NaN, 1, 2, 3, 2], ["), "not a number"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer burstbench"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(path, run, change, said):
    file = correct(path, ("device", FOB))
    file.write_text(change(file.read_text()))
    assert run("analyze", path).refused(file.name, said, "--no-corrections")
    assert run("analyze", path, "--no-corrections").status == 0


def test_another_recordings_file_is_refused(path, run):
    correct(path, ("device", FOB))
    two_devices(path.parent, seed=1)
    assert run("analyze", path).refused("another recording")


def test_the_file_is_never_taken_for_a_recording(path, run):
    file = correct(path, ("device", FOB))
    assert find_recordings([path.parent]) == find_recordings([path, file]) == [str(path)]
    assert run("analyze", file).refused("holds corrections")


def test_both_names_of_a_sigmf_pair_share_one_file(tmp_path):
    stem = str(packaged_recordings()[0]).rpartition(".")[0]
    meta, data = (shutil.copy(f"{stem}.sigmf-{end}", tmp_path) for end in ("meta", "data"))
    correct(meta, ("not-device", (1,)))
    assert groups(analyze(data)) == [(2, 3), (1,)]


def test_a_correction_changes_a_verdict_and_check_says_so(path, run):
    # The band ends at 434.79 MHz. Tuned here, the sensor is outside it and the fob inside.
    check = "check", path, "--rule", "eu-433", "--freq", "434.82M", "--ppm", "0"

    def failed(*more):
        items = json.loads(run(*check, "--json", *more).out)["items"]
        return [item["name"] for item in items if item["verdict"] == "fail"]

    correct(path, ("not-device", SENSOR))
    assert failed("--no-corrections") and not failed()
    assert f"{CORRECTED}: 6 bursts marked as not" in run(*check, "--out", "out").screen
    for name in ("report.html", "report.json"):
        assert CORRECTED in (path.parent / "out" / name).read_text()


def test_a_resumed_batch_notices_each_correction(path):
    def key():
        one = EvaluationInput(str(path), open_recording(path), sha256_of(path), {})
        return fingerprint(one, None, {})

    before = key()
    correct(path, ("device", FOB))
    first = key()
    file = correct(path, ("not-device", FOB))
    assert len({before, first, key()}) == 3
    file.unlink()
    assert key() == before


def test_each_marked_part_takes_only_its_own_corrections(path):
    correct(path, ("not-device", (1, 8)))
    marks = path.with_name("marks.csv")
    marks.write_text("time_s,point\n0,near\n0.7,far\n")
    parts = [analyze(part) for part in split_by_marks(open_recording(path, marks=marks))]
    applied = [(s.burst_numbers, s.unmatched_s) for part in parts for s in part.corrections]
    assert applied == [((1,), ()), ((3,), ())]
