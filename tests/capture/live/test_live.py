"""record, monitor and calibrate on the real drivers. Truth is what the stand-ins were given."""

import json
import resource
import signal
import socket
import threading
import time
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
import sigmf

from burstbench import analyze
from burstbench.capture.radios.radio import Tuning
from burstbench.capture.radios.rtl_tcp import open_rtl_tcp
from burstbench.configs.calibration import load_calibration
from tests.signals import carrier, encode, fsk, noise, scene
from tests.standins import free_port, wait_for

RATE_HZ, LOOP_S = 2.048e6, 0.7
DRIVERS = ["rtlsdr", "hackrf", "pyrtlsdr", "rtl_tcp"]


@cache
def air(driver, level_db=-15):
    """A 10 ms burst every LOOP_S, 400 kHz above the radio's centre."""
    iq = scene(noise(LOOP_S, RATE_HZ), RATE_HZ, (0.5, fsk(0.01, RATE_HZ, 400e3, level_db)))
    return encode(iq, "cs8" if driver == "hackrf" else "cu8")


def record(rig, driver, *flags, fault=""):
    rig.play(air(driver), fault)
    if driver == "rtl_tcp":  # The server streams while the command is still starting.
        rig.environment["STANDIN_FROM"] = str(rig.folder / "take.sigmf-data")
    return rig.start(
        "record", "take", "-d", rig.device(driver), "--rate", RATE_HZ, "--json", *flags
    )


def recorded(rig):
    sigmf.fromfile(str(rig.folder / "take.sigmf-meta")).validate()
    return analyze(rig.folder / "take.sigmf-meta")


def off_the_beat_s(result):
    """How far each burst is from where the first one says that it should be."""
    starts = np.array([burst.start_s for burst in result.bursts if not burst.truncated])
    return np.abs((starts - starts[0] + LOOP_S / 2) % LOOP_S - LOOP_S / 2)


@pytest.mark.parametrize(
    ("driver", "gain", "in_force", "datatype"),
    [
        ("rtlsdr", "43.9", {"TUNER": 43.4}, "ci8"),  # Whole dB cannot reach the 43.9 dB step.
        ("hackrf", "LNA=30,vga=41,amp=14", {"LNA": 24, "VGA": 40, "AMP": 14}, "ci8"),
        ("pyrtlsdr", "43.9", {"TUNER": 43.9}, "cu8"),
        ("rtl_tcp", "20", {"TUNER": 19.7}, "cu8"),
    ],
)
def test_each_driver_records_what_is_on_the_air_and_in_force(rig, driver, gain, in_force, datatype):
    flags = ("--gain", gain, "--ppm", -20, "--duration", 2.5, "--site", "Pit <1>", "--distance", 3)
    status, live, err = rig.finish(record(rig, driver, *flags))
    assert status == 0, err
    meta = json.loads((rig.folder / "take.sigmf-meta").read_text())
    assert meta["global"]["core:datatype"] == datatype
    assert meta["global"]["burstbench:gains_db"] == in_force
    assert meta["captures"][0]["core:datetime"].startswith(time.strftime("%Y-", time.gmtime()))
    settings = rig.settings()
    assert {name: settings[name] for name in in_force} == in_force
    assert settings["frequency"] == pytest.approx(433.52e6 / (1 - 20e-6), abs=220)  # 2 PLL steps.
    assert (settings.get("tuner_gain_mode", 1), settings.get("ppm", 0)) == (1, 0)

    result = recorded(rig)
    assert (result.duration_s, result.setup["site"], result.setup["distance_m"]) == (
        2.5,
        "Pit <1>",
        "3",
    )
    assert len(result.bursts) >= 3
    for burst, seen in zip(result.bursts, live["bursts"], strict=True):
        assert (burst.start_s, burst.power_db) == (seen["start_s"], seen["power_db"])
        assert burst.power_db == pytest.approx(-15, abs=0.2)
        assert abs(burst.peak_frequency_hz - 433.92e6) == pytest.approx(40e3, abs=3e3)


def test_bursts_only_is_small_and_gives_the_same_bursts_and_duty(rig):
    status, live, err = rig.finish(record(rig, "rtlsdr", "--bursts-only", "--duration", 7))
    result = recorded(rig)
    assert (status, result.duration_s, result.gaps) == (0, 7, ()), err
    assert (rig.folder / "take.sigmf-data").stat().st_size < 2 * RATE_HZ * (1.5 + 9 * 0.06)
    assert result.duty_cycle == pytest.approx(0.01 / LOOP_S, rel=0.02)
    assert result.shortest_pause_s == pytest.approx(LOOP_S - 0.01, abs=1e-4)
    for burst, seen in zip(result.bursts, live["bursts"], strict=True):
        assert burst.start_s == pytest.approx(seen["start_s"], abs=1e-4)
        assert burst.power_db == pytest.approx(seen["power_db"], abs=0.05)
        assert not burst.truncated


@pytest.mark.parametrize(
    ("driver", "fault", "flags"),
    [
        ("rtlsdr", "jam 1.5 2.6", ()),
        ("hackrf", "jam 1.5 2.6", ()),
        ("pyrtlsdr", "drop 2.2 0.9", ("--bursts-only",)),
        ("rtl_tcp", "drop 2.2 0.9", ()),
    ],
)
def test_lost_samples_are_shown_and_marked_with_their_length(rig, driver, fault, flags):
    status, live, err = rig.finish(record(rig, driver, "--duration", 5.5, *flags, fault=fault))
    result = recorded(rig)
    assert status == 0
    assert "Samples lost" in err and "estimated from the clock" in err
    assert len(result.gaps) == len(live["gaps"]) >= 1
    assert any("estimated from the clock" in warning for warning in result.warnings)
    assert result.bursts[-1].start_s > 4.5
    assert off_the_beat_s(result)[-1] < 0.03


@pytest.mark.parametrize(
    ("driver", "fault"), [*((driver, "unplug 2") for driver in DRIVERS), ("rtl_tcp", "stall 2")]
)
def test_a_radio_that_goes_away_leaves_a_recording(rig, driver, fault):
    status, _, err = rig.finish(record(rig, driver, fault=fault))
    assert status == 2
    assert "What was recorded is in take.sigmf-meta" in err
    assert recorded(rig).recorded_s > 2 - 0.25 - 0.75  # The first 0.25 s are for settling.


def has_recorded(rig, seconds):
    path = rig.folder / "take.sigmf-data"
    return wait_for(lambda: path.exists() and path.stat().st_size > 2 * RATE_HZ * seconds)


def test_a_dropped_rtl_tcp_connection_leaves_a_recording(rig):
    process = record(rig, "rtl_tcp")
    has_recorded(rig, 1)
    rig.server.kill()
    status, _, err = rig.finish(process)
    assert (status, "dropped the connection" in err) == (2, True)
    assert recorded(rig).recorded_s > 1


@pytest.mark.parametrize(
    ("number", "flags"),
    [
        (signal.SIGINT, ()),
        (signal.SIGTERM, ()),
        (signal.SIGKILL, ()),
        (signal.SIGKILL, ("--bursts-only",)),
    ],
)
def test_a_signal_loses_under_a_second(rig, number, flags):
    process = record(rig, "rtlsdr", *flags)
    has_recorded(rig, 1.55)
    ran_s = time.monotonic() - rig.settings()["started"] - 0.25
    process.send_signal(number)
    status, _, _ = rig.finish(process)
    result = recorded(rig)
    assert status == (-9 if number == signal.SIGKILL else 0)
    assert result.duration_s > ran_s - 1
    assert any("never closed" in w for w in result.warnings) == (number == signal.SIGKILL)
    assert off_the_beat_s(result).max() < 1e-3


def test_a_disk_that_takes_no_more_leaves_a_recording(rig):
    process = record(rig, "rtlsdr")
    wait_for((rig.folder / "take.sigmf-data").exists)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (5_000_001, 5_000_001))
    status, _, err = rig.finish(process)
    assert (status, "Cannot write take.sigmf-data" in err) == (2, True)
    assert recorded(rig).recorded_s == pytest.approx(2.5e6 / RATE_HZ)


def test_clipping_is_told_while_the_recording_runs(rig):
    rig.play(air("rtlsdr", 6))
    process = rig.start("record", "take", "-d", "rtlsdr")
    assert any("Lower --gain" in line for line in process.stderr)
    assert process.poll() is None


def test_a_blocked_terminal_does_not_stall_the_capture(rig):
    import fcntl

    rig.play(encode(scene(noise(0.04, RATE_HZ), RATE_HZ, (0, fsk(0.005, RATE_HZ, 0, -15))), "cu8"))
    process = rig.start("monitor", "-d", "rtlsdr", "--record", "take", "--duration", 6)
    fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 4096)  # 50 lines, and no one reads them.
    has_recorded(rig, 5.99)
    assert process.poll() is None
    process.communicate(timeout=30)
    assert recorded(rig).gaps == ()


def test_calibrate_and_then_record_in_dbm(rig):
    # A clock 25 ppm fast puts a carrier at 433.92 MHz 10,848 Hz low.
    rig.play(encode(noise(1, RATE_HZ) + carrier(1, RATE_HZ, 400e3 - 10_848, -20), "cu8"))
    assert rig.run("calibrate", "--gain", 20, "--level", -65, "--out", "cal.toml")[0] == 0
    made = load_calibration(rig.folder / "cal.toml")
    assert (made.device, made.gain_db) == ("RTL-SDR 00000001", {"TUNER": 19.7})
    assert (made.offset_db, made.ppm) == pytest.approx((-45, 25), abs=0.05)

    path = ("--distance", 3, "--antenna-gain", 0, "--duration", 1)
    status, _, err = rig.finish(record(rig, "pyrtlsdr", "--calibration", "cal.toml", *path))
    assert (status, "pyrtlsdr" in err) == (2, True)  # It was made through SoapySDR.
    assert rig.finish(record(rig, "rtlsdr", "--calibration", "cal.toml", *path))[0] == 0
    result = recorded(rig)
    assert (result.level_unit, result.ppm, rig.settings()["TUNER"]) == ("dBm", made.ppm, 19.7)
    assert result.bursts[0].eirp_dbm == pytest.approx(-15 - 45 + 34.74, abs=0.2)
    status, _, err = rig.run("record", "other", "--calibration", "cal.toml", "--gain", 30)
    assert (status, "Calibrate at that gain" in err) == (2, True)
    assert not list(rig.folder.glob("other*"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("-d", "hackrf", "--gain", "60"), "by name"),
        (("-d", "hackrf", "--rate", "1M"), "2M to 20M"),
        (("-d", "rtlsdr", "--rate", "500k"), "cannot sample"),
        (("-d", "rtlsdr:999"), "No radio"),
    ],
)
def test_settings_that_a_radio_cannot_take(rig, flags, words):
    status, _, err = rig.run("record", "take", *flags)
    assert (status, words in err, list(rig.folder.glob("take*"))) == (2, True, [])


def test_doctor_lists_the_radios(rig):
    _, found, _ = rig.run("doctor")
    devices = {radio["device"] for radio in found["radios"]}
    assert devices >= {"rtlsdr:00000001", "pyrtlsdr:00000001", f"hackrf:{0xABCD:032x}"}


def test_a_server_that_is_not_there(run):
    assert run("record", "-d", f"rtl_tcp:127.0.0.1:{free_port()}").refused("Start rtl_tcp")


def test_a_recording_is_never_overwritten(run, tmp_path):
    (tmp_path / "take.sigmf-data").write_bytes(b"precious")
    assert run("record", "take.sigmf-meta", "-d", "demo").refused("never overwritten")
    assert (tmp_path / "take.sigmf-data").read_bytes() == b"precious"


def test_under_nohup_a_logout_does_not_stop_it(rig):
    ignore = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    process = rig.start("record", "take", "-d", "demo", "--duration", 2, "--json", **ignore)
    wait_for((rig.folder / "take.sigmf-meta").exists)
    process.send_signal(signal.SIGHUP)
    assert rig.finish(process)[1]["duration_s"] == 2


@pytest.mark.real_time
def test_rtl_tcp_is_tuned_at_once_and_its_backlog_is_dropped():
    def serve(server):
        with server.accept()[0] as client, suppress(OSError):
            client.sendall(b"RTL0" + (5).to_bytes(4, "big") + bytes(4))
            client.recv(64)
            client.sendall(bytes(30 * 2**20))  # From the old tuning; more than a socket holds.
            stale_sent.set()
            while True:
                client.sendall(b"\x80" * 40_960)
                time.sleep(0.01)

    with socket.create_server(("127.0.0.1", 0)) as server:
        stale_sent = threading.Event()
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        with open_rtl_tcp(f"127.0.0.1:{server.getsockname()[1]}", Tuning()) as radio:
            assert stale_sent.wait(20)
            assert next(filter(None, radio.blocks())).samples.pairs.min() == 128
