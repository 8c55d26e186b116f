"""From the first mark to the summary: the real driver on a stand-in, keys in a real terminal."""

import csv
import fcntl
import json
import math
import os
import pty
import termios
import threading
from contextlib import suppress

import pytest
import sigmf

from burstbench import open_recording
from tests.signals import encode, fsk, noise, scene
from tests.standins import wait_for

RATE_HZ = 1.024e6
CALIBRATION = """version = 1
device = "RTL-SDR 00000001"
gain_db = 19.7
frequency_hz = 433.92e6
offset_db = -45
uncertainty_db = 1
"""


def in_terminal(rig, *arguments):
    """The process, a function that types, and one that gives all that was shown."""
    ours, theirs = pty.openpty()
    rig.callback(os.close, ours)
    process = rig.start(
        *arguments,
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    os.close(theirs)
    shown = bytearray()

    def read():
        with suppress(OSError):
            while data := os.read(ours, 4096):
                shown.extend(data)

    threading.Thread(target=read, daemon=True).start()
    return (
        process,
        lambda keys: os.write(ours, keys.encode()),
        lambda: shown.decode(errors="ignore"),
    )


def test_three_marks_outlive_kill_9_and_become_three_rows(rig, run):
    burst = fsk(0.01, RATE_HZ, 400e3, -15, 20e3)
    rig.play(encode(scene(noise(0.4, RATE_HZ), RATE_HZ, (0.2, burst)), "cu8"))
    rig.environment["TERM"] = "xterm"
    (rig.folder / "c.toml").write_text(CALIBRATION)
    radio = ("-d", "rtlsdr", "--rate", RATE_HZ, "--lo-offset", "-400k", "--calibration", "c.toml")
    notes = ("--site", "North bend", "--operator", "Kei", "--position", "36.05,140.125")
    process, press, shown = in_terminal(
        rig, "record", "day/lap", "--bursts-only", "--antenna-gain", 0, *radio, *notes
    )
    wait_for(lambda: "d device" in shown() and "FSK" in shown(), 90)
    typed = [
        "device=Sensor A point=1 distance=3",
        "point=2 distance=10m",
        "device=Fob B distance=30",
    ]
    for keys, metres in zip(typed, (3, 10, 30), strict=True):
        press(f"\r{keys}\r")
        wait_for(lambda metres=metres: shown().count(f"dBm, at {metres} m") >= 3)
    process.kill()
    process.wait()

    path = rig.folder / "day" / "lap.sigmf-meta"
    sigmf.validate.validate(json.loads(path.read_text()))
    assert len(open_recording(path).info.course.marks) == 3
    quick = ("--offsets", 0, "--seeds", 1, "--du", 3, "--takes", 1)
    assert run("evaluate", "day", "--out", "report", *quick).status == 0
    with (rig.folder / "report" / "summary.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["measured_at_m"]]
    assert [(row["device"], row["point"], float(row["measured_at_m"])) for row in rows] == [
        ("Sensor A", "1", 3),
        ("Sensor A", "2", 10),
        ("Fob B", "2", 30),
    ]
    # -15 dBFS is -60 dBm, and the rest is the Friis equation.
    losses_db = [20 * math.log10(4 * math.pi * metres / 0.6909) for metres in (3, 10, 30)]
    assert [float(row["eirp_dbm"]) + 60 for row in rows] == pytest.approx(losses_db, abs=0.3)
    page = (rig.folder / "report" / "report.html").read_text()
    assert "North bend" in page and "Kei" in page
