"""Required C/I beside GNU Radio's receiver and the real rtl_433. `pytest -s` prints the figures."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from burstbench import Device
from burstbench.evaluation.block.block import block
from burstbench.evaluation.block.settings import BlockSettings
from burstbench.replay.interferer.voice_station import voice_interferer
from burstbench.replay.speech import load_speech
from tests import needs
from tests.peer import SYSTEM_PYTHON, need_gnuradio

SENSOR = "tpms-three-frames_433.92M_250k.cu8"
RATE_HZ = 250_000


@pytest.mark.parametrize(
    ("kind", "rate_hz", "deviation_hz"),
    [("fsk", 19_200, 40e3), ("fsk", 9600, 16e3), ("ook", 2400, None), ("ook", 9600, None)],
)
def test_co_channel_is_within_1_5_db_of_gnuradio(kind, rate_hz, deviation_hz, tmp_path):
    # The peer has its own symbols, filters, FM transmitter and noise, and another talker.
    need_gnuradio()
    load_speech()[2].audio[:24_000].astype(np.float32).tofile(speech := tmp_path / "speech.f32")
    script = Path(__file__).parents[2] / "gnuradio_packet.py"
    command = [SYSTEM_PYTHON, "-I", script, kind, str(rate_hz), str(deviation_hz or 0), speech]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    peer_db = json.loads(printed.splitlines()[-1])
    device = Device(
        name=kind,
        modulation=kind,
        deviation_hz=deviation_hz,
        symbol_rate_hz=rate_hz,
        line_code="manchester",
        frame_s=200 / rate_hz,
    )
    # The model's noise is near -165.4 dBm/Hz, so this is the peer's 80 dB-Hz.
    (point,) = block(device, BlockSettings(offsets_hz=[0], wanted_dbm=-85.4)).points
    print(f"{kind} at {rate_hz} Bd: {point.required_ci_db} dB, GNU Radio {peer_db:.1f} dB")
    assert point.required_ci_db == pytest.approx(peer_db, abs=1.5)


def sensor_train(folder):
    """The three recorded frames, each at unit power, ten times over and 40 ms apart."""
    iq = (np.fromfile(folder / SENSOR, np.uint8) - 127.5).view(complex)
    with (folder / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == SENSOR]
    parts = []
    for row in rows:
        start, count = (round(float(row[key]) * RATE_HZ) for key in ("start_s", "duration_s"))
        scale = np.mean(np.abs(iq[start : start + count]) ** 2) ** -0.5
        parts.append(iq[start - 6000 : start + 4000] * scale)
    return np.tile(np.concatenate(parts), 10)


def decoded_by_rtl_433(iq, path):
    """Only the count is kept."""
    (iq.view(float) * 50 + 128).clip(0, 255).astype(np.uint8).tofile(path)
    command = [needs.program("rtl_433", "rtl-433"), "-c", "0", "-r", path, "-F", "json"]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    return len({json.loads(line)["time"] for line in lines})


def test_the_real_sensor_needs_between_0_db_and_what_rtl_433_needs(tmp_path):
    folder, path = needs.real_recordings(), tmp_path / "mix_433.92M_250k.cu8"
    train = sensor_train(folder)
    assert decoded_by_rtl_433(train, path) == 30
    speech = resample_poly(np.fft.ifft(voice_interferer("fm")[0].pieces[0].spectrum), 125, 24)[
        : len(train)
    ]
    result = block(folder / SENSOR, BlockSettings(offsets_hz=[0, 20e3, 40e3, -40e3]))
    assert result.device.taken_from == "recording"
    carrier_hz = result.device.frequency_hz - 433.92e6
    for point in result.points:
        turns = (carrier_hz + point.offset_hz) / RATE_HZ * np.arange(len(train))
        unwanted = speech * np.exp(2j * np.pi * turns)
        peer_db = next(
            ci_db
            for ci_db in range(30)
            if decoded_by_rtl_433(train + unwanted * 10 ** (-ci_db / 20), path) >= 27
        )
        print(f"{point.offset_hz / 1e3:+g} kHz: {point.required_ci_db} dB, rtl_433 {peer_db} dB")
        assert 0 <= point.required_ci_db <= peer_db - 1  # It still failed 1 dB lower.
