"""The Emitters panel's routes. The recording's truth is as built."""

import errno
import os

import pytest

from burstbench import AnalysisSettings, analyze, open_recording
from burstbench.viewer.session import Session
from burstbench.web.view.app import view_app
from tests.analysis.test_corrections import FOB, SENSOR, groups, two_devices


class Page:
    def __init__(self, path, settings=None):
        self.session = Session(open_recording(path), settings)
        self.session.scan()
        self.client = view_app(self.session).test_client()

    def correct(self, action, **details):
        body = {"action": action, "revision": self.session.revision, **details}
        return self.client.post("/correct", json=body).json


@pytest.fixture
def path(tmp_path):
    return two_devices(tmp_path)


def test_each_step_is_saved_and_undone_to_the_last(path):
    page, seen = Page(path), []
    before = page.session.analysis
    for action, details, expected in [
        ("device", {"emitter": 2}, [FOB, SENSOR]),
        ("move", {"bursts": [6, 7, 8]}, [FOB, (1, 2, 3), (6, 7, 8)]),
        ("move", {"bursts": [3], "to": 1}, [(3, 4, 5), (6, 7, 8), (1, 2)]),
        ("not-device", {"emitter": 2}, [(3, 4, 5), (1, 2), (6, 7, 8)]),
        ("join", {"emitter": 2, "to": 1}, [(1, 2, 3, 4, 5), (6, 7, 8)]),
    ]:
        seen.append(page.session.analysis.emitters)
        assert "error" not in page.correct(action, **details)
        found = groups(page.session.analysis)
        assert (found[0], sorted(found)) == (expected[0], sorted(expected))
    assert analyze(path).emitters == page.session.analysis.emitters
    listed = page.client.get("/emitters").json
    assert [row["role"] for row in listed["emitters"]] == ["the device", "not the device"]
    assert listed["corrections"][-1]["text"] == "5 bursts joined into one emitter"
    for emitters in reversed(seen):
        answer = page.correct("undo", selected=FOB)
        assert page.session.analysis.emitters == emitters
    assert answer == {"emitter": 2} and page.session.analysis == before
    assert os.listdir(path.parent) == [path.name]


def test_what_makes_no_sense_is_refused_and_nothing_is_written(path):
    page = Page(path)
    for action, details, said in [
        ("undo", {}, "no correction"),
        ("split", {}, "action"),
        ("device", {"emitter": 0}, "no emitter 0"),
        ("device", {"emitter": True}, "whole number"),
        ("device", {"emitter": 2, "revision": 0}, "changed meanwhile"),
        ("join", {"emitter": 1, "to": 1}, "itself"),
        ("move", {"bursts": []}, "No burst"),
        ("move", {"bursts": [9]}, "8 bursts"),
        ("move", {"bursts": "1"}, "list"),
        ("move", {"bursts": [1], "to": 1}, "already"),
        ("not-device", {"bursts": SENSOR + FOB}, "no burst for the device"),
    ]:
        assert said in page.correct(action, **details)["error"]
    off = Page(path, AnalysisSettings(corrections=False))
    assert "--no-corrections" in off.correct("device", emitter=2)["error"]
    assert os.listdir(path.parent) == [path.name]


def test_a_second_window_does_not_undo_what_it_has_not_shown(path):
    one, other = Page(path), Page(path)
    one.correct("device", emitter=2)
    assert "changed meanwhile" in other.correct("undo")["error"]
    assert groups(other.session.analysis) == [FOB, SENSOR]


def test_a_read_only_folder_gets_its_remedy(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    page = Page(path)
    monkeypatch.setattr(os, "replace", refuse)  # Permissions do not stop a test that runs as root.
    said = page.correct("device", emitter=2)["error"]
    assert "Read-only file system" in said and "Copy the recording" in said
    assert groups(page.session.analysis) == [SENSOR, FOB]
