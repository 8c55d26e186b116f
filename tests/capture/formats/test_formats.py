"""The signal in formats.py has one 20 ms burst of -10 dBFS at 0.1 s."""

import bz2
import contextlib
import struct
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import InputError, analyze, open_recording
from burstbench.capture.recordings import find_recordings
from tests.capture.formats.files import (
    CF32,
    CS8,
    CS16,
    CU8,
    FILES,
    IQ,
    iq_tar,
    put,
    sdriq,
    sigmf_meta,
    wav,
)
from tests.signals import encode, fsk, noise, scene


def first_name(files):
    return next(iter(files))


@pytest.mark.parametrize("files", FILES, ids=first_name)
def test_every_format_gives_the_same_result(tmp_path, files):
    result = analyze(put(tmp_path, files))
    (burst,) = result.bursts
    assert (result.sample_rate_hz, result.center_frequency_hz) == (250e3, 433.92e6)
    assert (burst.start_s, burst.duration_s) == pytest.approx((0.1, 0.02), abs=1e-4)
    assert burst.power_db == pytest.approx(-10, abs=0.05)
    assert result.duration_s == 0.2
    assert not any("do not look like" in warning for warning in result.warnings)


def test_an_analysers_volts_become_dbm(tmp_path):
    # 1 mV RMS in 50 ohms is -46.99 dBm, and the burst is 10 dB under that.
    result = analyze(put(tmp_path, {"a.iq.tar": iq_tar(1e-3)}))
    assert (result.level_unit, result.bursts[0].power_db) == (
        "dBm",
        pytest.approx(-56.99, abs=0.05),
    )


def test_standard_input():
    command = [sys.executable, "-m", "burstbench", "analyze", "-", "--rate", "250k"]
    done = subprocess.run(command, input=CU8, capture_output=True, check=True)
    assert all(text in done.stdout.decode() for text in ("FSK ±40 kHz", "1 frame of about 20 ms"))


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 4000])
def test_a_wav_whose_header_was_never_finished(tmp_path, size):
    data = wav()
    data = data[:4] + bytes(4) + data[8:40] + struct.pack("<I", size) + data[44:]
    result = analyze(put(tmp_path, {"a.wav": data}))
    assert (result.duration_s, len(result.bursts)) == (0.2, 1)
    assert any("never finished" in warning for warning in result.warnings)


def test_a_partial_last_sample(tmp_path):
    result = analyze(put(tmp_path, {"a_250k.cs16": CS16 + b"\1\2\3"}))
    assert (result.duration_s, len(result.bursts)) == (0.2, 1)
    assert any("last sample is incomplete" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("data", "declared", "likely"),
    [(CU8, "cs8", "cu8"), (CS8, "cu8", "cs8"), (CS16, "cu8", "cs16"), (CF32, "cs16", "cf32")],
    ids=range(4),
)
def test_the_likely_type_is_named(tmp_path, data, declared, likely):
    result = analyze(put(tmp_path, {f"a_250k.{declared}": data}))
    assert any(f"--format {likely}" in warning for warning in result.warnings)


def test_a_gap_is_not_silence_and_a_retune_moves_the_frequency(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 433.92e6, "core:global_index": 0},
        {"core:sample_start": 50_000, "core:global_index": 300_000},
        {"core:sample_start": 100_000, "core:frequency": 315e6},
    ]
    files = {"a.sigmf-meta": sigmf_meta(captures=captures), "a.sigmf-data": CS16 * 3}
    result = analyze(put(tmp_path, files))
    assert [burst.start_s for burst in result.bursts] == pytest.approx([0.1, 1.3, 1.5], abs=1e-4)
    assert [burst.center_frequency_hz for burst in result.bursts] == [433.92e6, 433.92e6, 315e6]
    assert [(gap.start_s, gap.duration_s) for gap in result.gaps] == [(0.2, 1.0)]
    assert result.duty_cycle == pytest.approx(0.1, abs=1e-3)


def test_a_burst_that_runs_into_a_gap_is_cut_off(tmp_path):
    iq = scene(noise(0.4, 250e3), 250e3, (0.18, fsk(0.04, 250e3, 0, -10)))
    captures = [
        {"core:sample_start": 0},
        {"core:sample_start": 50_000, "core:global_index": 90_000},
    ]
    files = {"a.sigmf-meta": sigmf_meta(captures=captures), "a.sigmf-data": encode(iq, "cs16")}
    result = analyze(put(tmp_path, files))
    assert [burst.truncated for burst in result.bursts] == [True, True]
    assert result.shortest_pause_s is None


def test_a_triggered_snippet_gives_no_duty(tmp_path):
    result = analyze(put(tmp_path, FILES[0]))
    assert result.duty_cycle is None
    assert "triggered" in result.withheld["duty_cycle"]


def _with_nan():
    iq = IQ.copy()
    iq[25_000] = np.nan
    return encode(iq, "cf32")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a_250k.cu8": b""}, ["empty"]),
        ({"a.cu8": CU8}, ["sample rate", "--rate"]),
        ({"a_250k_1024k.cu8": CU8}, ["could mean", "--rate"]),
        ({"a_250k.cf32": _with_nan()}, ["NaN", "0.1000 s"]),
        ({"a_250k.cu8": CU8[:100]}, ["too little"]),
        (
            {"a.sigmf-meta": sigmf_meta(**{"core:sample_rate": None}), "a.sigmf-data": CS16},
            ["--rate"],
        ),
        ({"a.sigmf-meta": sigmf_meta()}, ["a.sigmf-data is missing"]),
        ({"a.sigmf-meta": sigmf_meta("rf32_le"), "a.sigmf-data": CF32}, ["complex"]),
        ({"a_250k.cu8.gz": CU8}, ["damaged"]),
    ],
)
def test_bad_files_get_their_own_message(run, tmp_path, files, words):
    assert run("analyze", put(tmp_path, files)).refused(*words)


@pytest.mark.parametrize("kind", [tarfile.REGTYPE, tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE])
def test_an_archive_that_claims_an_absurd_size(tmp_path, kind):
    info = tarfile.TarInfo("a.sigmf-meta")
    info.size, info.type = 2**50, kind
    with pytest.raises(InputError, match="claims to hold|damaged"):
        open_recording(put(tmp_path, {"a.sigmf": info.tobuf(tarfile.GNU_FORMAT) + bytes(2048)}))


@pytest.mark.parametrize("files", [*FILES[15:], FILES[3], {"a.iq.tar": iq_tar(1)}], ids=first_name)
@settings(max_examples=30)
@given(data=st.data())
def test_damaged_files_give_a_result_or_a_message(tmp_path, files, data):
    name = min(files, key=lambda name: len(files[name]))
    content = bytearray(files[name])
    for at in data.draw(st.lists(st.integers(0, min(len(content), 1200) - 1), max_size=4)):
        content[at] = data.draw(st.integers(0, 255))
    cut = data.draw(st.none() | st.integers(0, len(content)) | st.integers(0, 100))
    with contextlib.suppress(InputError):
        assert 0 < analyze(put(tmp_path, files | {name: content[:cut]})).recorded_s < 10


def test_sdriq_has_its_clock_and_a_bad_checksum_is_refused(tmp_path):
    result = analyze(put(tmp_path, {"a.sdriq": sdriq(24)}))
    assert result.started == "2023-11-14T22:13:20.000+00:00"  # date -u -d @1700000000
    with pytest.raises(InputError, match="damaged SDRangel header"):
        open_recording(put(tmp_path, {"a.sdriq": b"\1" + sdriq(24)[1:]}))


def test_a_coco_file_past_the_limit_is_refused_before_it_is_unpacked(tmp_path):
    info = tarfile.TarInfo("tmpfile")
    info.size = 2**31 + 8
    with pytest.raises(InputError, match="over 2 GiB"):
        open_recording(put(tmp_path, {"a_250k.coco": bz2.compress(info.tobuf() + bytes(2048))}))


def test_filler_at_the_start_is_not_taken_for_another_sample_type(tmp_path):
    opened = open_recording(put(tmp_path, {"a_433.92M_250k.cu8": bytes(2**21 + 30_000) + CU8}))
    warnings = []
    assert sum(len(block.samples) for block in opened.blocks(warnings.append)) == 2**20 + 65_000
    assert warnings == []


def test_a_folder_lists_metadata_whose_samples_are_missing(tmp_path):
    points_away = b'{"global": {"core:dataset": "a.cu8"}}'
    put(tmp_path, {"a.cu8": b"x", "lost.sigmf-meta": b"{}", "notes.sigmf-meta": points_away})
    assert find_recordings([tmp_path]) == [str(tmp_path / n) for n in ("a.cu8", "lost.sigmf-meta")]


def test_a_folder_gives_each_recording_once_and_nothing_else(tmp_path):
    wanted = ["a.coco", "b.CU8.gz", "c.iq.tar", "d.sdriq", "e.sigmf-data", "f.sigmf.xz"]
    others = ["e.sigmf-meta", "g.am.s16", "h.ook", "notes.txt", "old.zip", ".hidden.cu8"]
    put(tmp_path, dict.fromkeys(wanted + others, b"x"))
    assert find_recordings([tmp_path]) == [str(tmp_path / name) for name in wanted]
