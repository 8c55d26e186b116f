"""The Hear panel's routes, against the command line and the link budget."""

import base64
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from burstbench.analysis import selection
from burstbench.capture.recordings import open_recording
from burstbench.cli.main import main
from burstbench.data import packaged_recordings
from burstbench.evaluation.merit import takes
from burstbench.replay.interferer.selection import interferer_from
from burstbench.report import output
from burstbench.viewer import editing, reporting
from burstbench.viewer.hearing import Hearing
from burstbench.viewer.listening_point import ListeningPoint
from burstbench.viewer.session import Session
from burstbench.web.view.app import view_app

POINT = {"receiver": "ic-9700", "channel_hz": 2500, "du_db": -10}
FAR = {"receiver": "dmr", "distance_m": 300, "eirp": "-20", "model": "free-space"}


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A file that opens only with its flags, under a name that a shell would break up."""
    packaged = open_recording(packaged_recordings()[0])
    path = tmp_path_factory.mktemp("hear") / "it's $(a) fob.iq"
    path.write_bytes(packaged_recordings()[0].with_suffix(".sigmf-data").read_bytes())
    rate_hz, kind = packaged.info.sample_rate_hz, packaged.info.sample_format
    recording = open_recording(
        path, sample_rate_hz=rate_hz, center_frequency_hz=433.92e6, sample_format=kind
    )
    flags = ["--rate", f"{rate_hz:g}", "--recorded-with", "rtl", "--freq", "433.92M"]
    opened = Session(recording, flags=[*flags, "--format", kind])
    opened.scan()
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def client(session):
    return view_app(session).test_client()


def run_shown(command, capsys, *more):
    name, *words = shlex.split(command)
    assert name == "burstbench"
    with pytest.raises(SystemExit) as ended:
        main([*words, "--json", *more])
    assert not ended.value.code
    return json.loads(capsys.readouterr().out)


def clip(text):
    return soundfile.read(io.BytesIO(base64.b64decode(text)))[0]


def test_the_transmission_is_that_of_a_second_scan_without_one(session, monkeypatch):
    scanned = interferer_from(session.recording, session.analysis)
    monkeypatch.delattr(selection, "scan")
    read = interferer_from(session.recording, session.analysis, find=session.burst_index.find)
    assert len(read.pieces) == len(scanned.pieces) == 3
    for ours, theirs in zip(read.pieces, scanned.pieces, strict=True):
        np.testing.assert_array_equal(ours.spectrum, theirs.spectrum)
    np.testing.assert_array_equal(read.signal.power, scanned.signal.power)


def test_the_shown_merit_command_gives_the_pages_figures(client, capsys, monkeypatch):
    # PESQ takes most of the time. This score also depends on every sample of both clips.
    monkeypatch.setattr(takes, "start_pesq", lambda a, b: lambda: 4.5 - float(np.std(a - b)))
    client.post("/hear/figures", json=POINT | {"du_db": 3})  # What it measured is used again.
    shown = client.post("/hear/figures", json=POINT).json
    (point,) = run_shown(shown["command"], capsys)["points"]
    assert (shown["merit"], shown["speech_lost_ms"]) == (point["merit"], point["speech_lost_ms"])
    assert shown["speech_lost_ms"] > 10
    assert "--offset -2.5k" in shown["command"]


def test_so_does_evaluate_at_a_distance(client, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(output, "write_files", lambda *_: None)  # The plots take seconds.
    monkeypatch.chdir(tmp_path)
    shown = client.post("/hear/figures", json=FAR).json
    quick = "--offsets", "0", "--seeds", "1", "--no-twin"
    (at,) = run_shown(shown["command"], capsys, *quick)["summary"][0]["at"]
    assert (shown["du_db"], shown["speech_lost_ms"]) == (at["du_db"], at["speech_lost_ms"])
    assert shown["speech_lost_ms"] > 10
    assert (shown["merit"], shown["merit_text"]) == (None, "none")
    assert "No merit can be given" in shown["caveats"][0]
    assert any("free-space" in text for text in shown["assumptions"])


def test_ten_times_the_distance_in_free_space_is_20_db(client):
    near, far = (client.post("/hear/audio", json=FAR | {"distance_m": m}).json for m in (30, 300))
    assert far["du_db"] - near["du_db"] == pytest.approx(20, abs=0.01)
    assert near["with_device"] is None
    assert "no audio" in near["note"]


def test_the_clips_differ_only_where_the_device_is_on(client):
    audio = client.post("/hear/audio", json=POINT).json
    added = clip(audio["with_device"]) - clip(audio["without_device"])
    near_burst = np.zeros(8 * 8000, bool)
    for start_s, stop_s in audio["on_air_s"]:
        near_burst[round((start_s - 0.01) * 8000) : round((stop_s + 0.01) * 8000)] = True
    assert np.abs(added[near_burst]).max() > 0.1
    assert np.sum(added[~near_burst] ** 2) < 0.01 * np.sum(added**2)
    on_device = client.post("/hear/audio", json=POINT | {"channel_hz": 0}).json
    assert audio["channel_offset_hz"] - on_device["channel_offset_hz"] == pytest.approx(2500)


def test_cw_plays_its_tone(client):
    audio = client.post("/hear/audio", json=POINT | {"receiver": "ic-9700-cw"}).json
    assert np.abs(np.fft.rfft(clip(audio["without_device"]))).argmax() / 8 == 600  # The preset's.
    assert "no speech" in audio["note"]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (FAR | {"eirp": ""}, "needs the device's EIRP"),
        (FAR | {"model": "guess"}, "not a path-loss model"),
        (POINT | {"distance_m": 8}, "either"),
        (POINT | {"du_db": 500}, "150"),
        (POINT | {"du_db": "3"}, "must be a number"),
        (POINT | {"receiver": "mine.toml"}, "from the list"),
        ([], "JSON object"),
    ],
)
def test_bad_settings_are_refused(client, body, said):
    for route in ("audio", "figures", "report"):
        answer = client.post(f"/hear/{route}", json=body)
        assert answer.status_code == 400
        assert said in answer.json["error"]


def test_each_report_gets_a_new_folder_and_can_be_opened(session, client, monkeypatch):
    def evaluate(words):
        Path(words[-1]).mkdir()
        Path(words[-1], "report.html").write_text(shlex.join(words))

    monkeypatch.setattr(reporting, "_run", evaluate)
    users = Path(session.info.name).with_name("it's $(a) fob-report")
    users.mkdir()
    written = client.post("/hear/report", json=FAR).json
    assert written["path"] == str(Path(f"{users}-2", "report.html"))
    page = client.get(written["url"])
    assert page.text.startswith("evaluate ")
    assert "--receiver dmr" in page.text
    assert "media-src data:" in page.headers["Content-Security-Policy"]
    assert client.get("/hear/report/2").status_code == 400


def test_a_marked_recording_names_its_bursts_and_a_correction_is_heard(tmp_path):
    for suffix in (".sigmf-meta", ".sigmf-data"):
        packaged = packaged_recordings()[0].with_suffix(suffix)
        (tmp_path / f"a{suffix}").write_bytes(packaged.read_bytes())
    (tmp_path / "marks.csv").write_text("time_s,device\n0,fob\n")
    opened = Session(open_recording(tmp_path / "a.sigmf-meta", marks=tmp_path / "marks.csv"))
    opened.scan()
    hearing, point = Hearing(opened), ListeningPoint(receiver="ic-9700", du_db=0)
    assert "--bursts 1,2,3" in shlex.join(hearing.report_command(point))
    assert hearing.transmission() is hearing.transmission()
    editing.mark_not_device(opened, opened.revision, [3])
    assert "--bursts 1,2 " in shlex.join(hearing.report_command(point))
    assert len(hearing.sound(point).on_air_s) == 2
    opened.close()
