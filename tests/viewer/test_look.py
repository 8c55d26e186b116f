"""The spectrogram, cursors and picking of `view`. Expected values are those of the made signals."""

import base64
import gzip
import io
import json
import tarfile

import numpy as np
import pytest
from PIL import Image

from burstbench import AnalysisSettings, analyze, from_samples, open_recording
from burstbench.capture.random_access import RandomAccess
from burstbench.cli.main import main
from burstbench.cli.view import command
from burstbench.data import packaged_recordings
from burstbench.viewer import spectrogram as drawing
from burstbench.viewer.cursors import Reading, cursor_rows
from burstbench.viewer.session import Session
from burstbench.viewer.spectrogram import Window, spectrogram
from burstbench.web.view.app import view_app
from tests.signals import carrier, db, encode, fsk, noise, scene

RATE_HZ, TONE_HZ = 250e3, 31_250  # The tone is on a bin of every FFT.
BAND = -RATE_HZ / 2, RATE_HZ / 2


def scanned(recording, **settings):
    session = Session(recording, AnalysisSettings(**settings))
    session.scan()
    assert session.error is None
    return session


@pytest.fixture(params=["fine", "read", "held"])
def any_span(request, monkeypatch):
    """The ways in which longer spans are drawn, without a long recording."""
    if request.param != "fine":
        monkeypatch.setattr(drawing, "_MOST_FINE_SAMPLES", 0)
    if request.param == "held":
        monkeypatch.setattr(drawing, "_MOST_READ_SAMPLES", 0)


@pytest.fixture(scope="module")
def tones():
    sent = [(0.5, carrier(0.1, RATE_HZ, TONE_HZ, -10)), (1.5, carrier(0.1, RATE_HZ, -62_500, -16))]
    sent += [(1.2, carrier(5e-4, RATE_HZ, TONE_HZ, -20))]
    iq = scene(noise(2, RATE_HZ, -50), RATE_HZ, *sent)
    return scanned(from_samples(iq, RATE_HZ, 433.92e6), dbm_offset_db=-30)


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    """Half a second, a gap of as long, and half a second at a tuning 1 MHz higher."""
    half = scene(noise(0.5, RATE_HZ), RATE_HZ, (0.2, carrier(0.02, RATE_HZ, TONE_HZ, -10)))
    path = tmp_path_factory.mktemp("broken") / "x.sigmf-meta"
    path.with_suffix(".sigmf-data").write_bytes(encode(np.tile(half, 2), "cf32"))
    later = {"core:sample_start": 125_000, "core:global_index": 250_000, "core:frequency": 434e6}
    captures = [{"core:sample_start": 0, "core:global_index": 0, "core:frequency": 433e6}, later]
    stated = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ, "core:version": "1.0.0"}
    path.write_text(json.dumps({"global": stated, "captures": captures}))
    return scanned(open_recording(path))


def window(start_s, stop_s, **more):
    return {**vars(Window(start_s, stop_s, *BAND)), **more}


def post(session, route, body):
    return view_app(session).test_client().post(f"/look/{route}", json=body)


def test_a_tone_reads_its_power_in_the_unit(tones, any_span):
    drawn = spectrogram(tones, Window(0, 2, *BAND))
    assert drawn.level_at(0.55, TONE_HZ) == pytest.approx(-10 - 30, abs=0.3)
    assert drawn.level_at(0.55, -TONE_HZ) < -70


def test_noise_reads_its_density_times_the_stated_rbw(tones):
    drawn = spectrogram(tones, Window(0.1, 0.15, *BAND, height_px=1024))
    expected_db = -50 - 30 + db(drawn.rbw_hz / 20e3)
    assert db(np.mean(10 ** (drawn.level_db / 10))) == pytest.approx(expected_db, abs=0.2)


def test_a_burst_of_a_fortieth_of_a_pixel_still_shows(tones, any_span):
    drawn = spectrogram(tones, Window(0, 2, *BAND, width_px=100, height_px=40))
    assert len(drawn.level_db) <= 101
    near = max(drawn.level_at(time_s, TONE_HZ) for time_s in (1.199, 1.2005))
    assert near > drawn.level_at(1.0, TONE_HZ) + 15


def test_single_symbols_show():
    time_s = np.arange(5000) / RATE_HZ
    keyed_hz = np.where(time_s // 2e-4 % 2, -40e3, 40e3)
    iq = 0.3 * np.exp(2j * np.pi * np.cumsum(keyed_hz) / RATE_HZ) + noise(0.02, RATE_HZ)
    drawn = spectrogram(Session(from_samples(iq, RATE_HZ)), Window(0.01, 0.012, *BAND))
    for symbol, sent_hz in enumerate([40e3, -40e3] * 5):
        at_s = 0.0101 + symbol * 2e-4
        assert drawn.level_at(at_s, sent_hz) > drawn.level_at(at_s, -sent_hz) + 20


def test_what_is_not_yet_scanned_is_glimpsed_and_says_so(tones, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_FINE_SAMPLES", 0)
    monkeypatch.setattr(drawing, "_MOST_READ_SAMPLES", 0)
    drawn = spectrogram(Session(tones.recording), Window(0, 2, *BAND, width_px=100))
    assert drawn.glimpsed_from_s == 0
    assert drawn.level_at(0.55, TONE_HZ) == pytest.approx(-10, abs=0.3)
    assert spectrogram(tones, Window(0, 2, *BAND)).glimpsed_from_s is None


def test_a_gap_is_blank_and_a_retune_is_named(broken, any_span):
    answer = post(broken, "picture", window(0, 1.5)).json
    assert answer["gaps"] == [[0.5, 1.0]]
    assert [tuple(t.values()) for t in answer["tunings"]] == [("433 MHz", 0), ("434 MHz", 1)]
    png = base64.b64decode(answer["image"]["source"].partition(",")[2])
    opaque = np.array(Image.open(io.BytesIO(png)).convert("RGBA"))[0, :, 3] > 0
    assert [opaque[int(share * len(opaque))] for share in (0.3, 0.5, 0.7)] == [True, False, True]
    assert not broken.read(0.6, 0.7).any()


def test_cursors_count_a_retune(broken):
    a, b = (window(0, 1.5, time_s=time_s, offset_hz=TONE_HZ) for time_s in (0.21, 1.21))
    rows = post(broken, "cursors", {"a": a, "b": b}).json["rows"]
    assert rows[1] == ["1.210000 s", "434.03125 MHz", "-10.0 dBFS in 1.5 kHz"]
    assert rows[2][:2] == ["1 s (1 Hz)", "+1000.00 kHz"]
    gap = post(broken, "cursors", {"a": {**a, "time_s": 0.7}}).json["rows"]
    assert gap[0][2] == "no samples"


@pytest.mark.parametrize(
    ("apart_s", "text"),
    [
        (0.8, "800 ms (1.25 Hz)"),
        (-62.345, "-62.345 s (0.01604 Hz)"),
        (24e-5, "0.24 ms (4.167 kHz)"),
    ],
)
def test_cursors_give_a_rate_to_four_digits(apart_s, text):
    a, b = (Reading(time_s, 0, None, None, 1e3) for time_s in (100, 100 + apart_s))
    assert cursor_rows(a, b, "dBFS")[2][0] == text


def test_cursors_give_the_difference_of_two_levels(tones):
    a = window(0, 2, time_s=0.55, offset_hz=TONE_HZ)
    b = window(0, 2, time_s=1.55, offset_hz=-62_500)
    level = post(tones, "cursors", {"a": a, "b": b}).json["rows"][2][2]
    assert float(level.removesuffix(" dB")) == pytest.approx(-6, abs=0.3)


def test_steps_clicks_and_drags_select():
    sent = [(at_s, fsk(0.01, RATE_HZ, 0, -10)) for at_s in (0.1, 0.2, 1.0)]
    session = scanned(from_samples(scene(noise(1.2, RATE_HZ), RATE_HZ, *sent), RATE_HZ))

    def picked(body):
        selection = post(session, "pick", body).json["selection"]
        return selection and selection["bursts"]

    assert session.analysis == analyze(session.recording)
    assert picked({"by": 0}) == picked({"by": -1, "burst": 3}) == [1, 2]
    assert picked({"by": 1, "burst": 1}) == picked({"by": 1, "from_s": 0.5}) == [3]
    assert picked({"by": 1, "burst": 3}) is picked({"by": -1, "burst": 1}) is None
    assert picked(window(0, 1.2, time_s=0.205, offset_hz=0)) == [2]
    assert picked(window(0, 1.2, time_s=0.6, offset_hz=0)) is None
    assert picked(window(0.15, 1.2)) == [2, 3]


@pytest.mark.parametrize("body", [[], {}, window(1, 0), window("0", 1), window(0, float("nan"))])
@pytest.mark.parametrize("route", ["picture", "pick"])
def test_a_bad_window_gets_a_message(tones, route, body):
    answer = post(tones, route, body)
    assert answer.status_code == 400 and answer.json["error"]


@pytest.mark.parametrize("packing", ["cu8.gz", "sigmf", "sigmf.xz"])
def test_a_packed_file_is_read_at_any_place(tmp_path, packing):
    meta = packaged_recordings()[0]
    plain, path = open_recording(meta), tmp_path / f"x_250k.{packing}"
    if packing == "cu8.gz":
        path.write_bytes(gzip.compress(meta.with_suffix(".sigmf-data").read_bytes(), 1))
    else:
        with tarfile.open(path, "w:xz" if packing.endswith("xz") else "w") as tar:
            for part in (meta, meta.with_suffix(".sigmf-data")):
                tar.add(part, f"x/x{part.suffix}")
    samples = RandomAccess(open_recording(path, sample_format=plain.info.sample_format))
    whole = next(plain.blocks(print)).samples.to_complex()
    for start in (90_000, 10):
        assert np.array_equal(samples.read(start, start + 500), whole[start : start + 500])
    samples.close()


def test_the_flags_are_kept_as_typed():
    typed = ["x.cu8", "--rate=250k", "--port", "1", "--no-open", "--no-corrections"]
    flags = command.make_context("view", typed).meta["flags"]
    assert flags == ["--rate", "250k", "--no-corrections"]


@pytest.mark.parametrize(
    ("name", "cause"), [("-", "pipe"), ("short_250k.cu8", "too little"), (".", "folder")]
)
def test_bad_input_exits_before_serving(tmp_path, monkeypatch, capsys, name, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short_250k.cu8").write_bytes(encode(noise(4e-4, RATE_HZ, -30), "cu8"))
    with pytest.raises(SystemExit) as ended:
        main(["view", name, "--no-open"])
    said = capsys.readouterr().err
    assert ended.value.code == 2 and cause in said and "http" not in said
