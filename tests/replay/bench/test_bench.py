"""The whole loop: Debian's SoapySDR HackRF module, the libhackrf stand-in, GNU Radio's FM receiver,
a PulseAudio null sink and sounddevice."""

import csv
import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from burstbench import InputError
from burstbench.configs.bench import Bench
from burstbench.dsp.upconvert import dac_buffers
from burstbench.replay.bench.level_budget import budget_for
from tests import peer, standins
from tests.signals import db
from tests.standins import sound, wait_for

BENCH = """cabled = true
attenuation_db = 48
safe_input_dbm = -20
sample_rate_hz = "2.88M"
audio_device = "pulse"
settle_s = "150 ms"
"""
NOISE_DBM_PER_HZ = -169  # A noise figure of 5 dB.
FULL_SCALE_DBM = -45 - 48


def connect(rig, more="", volume=1.0, generator_dbm=-400):
    peer.need_gnuradio()
    sound.start_pulse(rig)
    (rig.folder / "bench.toml").write_text(BENCH + more)
    os.mkfifo(cable := rig.folder / "cable")
    rig.environment["STANDIN_TX"] = str(cable)
    levels = (FULL_SCALE_DBM - NOISE_DBM_PER_HZ, volume, generator_dbm - NOISE_DBM_PER_HZ)
    script = Path(standins.__file__).with_name("gnuradio_radio.py")
    radio = rig.spawn(peer.SYSTEM_PYTHON, "-I", script, cable, 2.88e6, 480e3, *levels)
    sound.play(rig, radio.stdout, 8000)
    assert "ready\n" in iter(radio.stderr.readline, "")


def built_in_signal(name):
    """A second of it at 48 kS/s, from its definition."""
    swing = np.sin(2 * np.pi * 400 * np.arange(48_000) / 48e3) * 3500 / 400
    return np.exp(1j * swing * (name == "fm-tone"))


def offline_du_db(folder, iq, offsets_hz):
    iq.astype(np.complex64).tofile(path := folder / "interferer.cf32")
    script = Path(peer.__file__).with_name("gnuradio_fm.py")
    command = [peer.SYSTEM_PYTHON, "-I", script, path, "48000", *map(str, offsets_hz)]
    out = subprocess.run(command, capture_output=True, check=True).stdout
    return json.loads(out.splitlines()[-1])["required_du_db"]


def sent(rig, name):
    return [value for key, value in rig.history() if key == name]


def assert_was_safe(rig):
    assert set(sent(rig, "frequency")) == {433.92e6 - 480e3}
    assert set(sent(rig, "AMP")) == {0}
    assert sent(rig, "TXVGA")[:2] == [0, 0]
    assert (sent(rig, "TXVGA")[-1], sent(rig, "transmitting")[-1]) == (0, 0)


def test_du_on_the_bench_is_the_receivers_own_and_resumes_after_a_signal(rig):
    connect(rig, "output_dbm = -45")
    command = ("du", peer.RECORDING, "--bench", "bench.toml", "--offsets", "40k,0,500k")
    process, points = rig.start(*command, "--json"), rig.folder / "bench.journal" / "points.csv"
    wait_for(lambda: points.exists() or process.poll() is not None, 150)
    process.send_signal(signal.SIGTSTP)
    status, _, err = rig.finish(process)
    assert (status, "resume" in err) == (130, True), err
    assert_was_safe(rig)
    (saved,) = csv.DictReader(points.read_text().splitlines())
    takes_before = sum(sent(rig, "transmitting"))

    status, result, err = rig.run(*command, timeout_s=150)
    assert status == 0, err
    assert sum(sent(rig, "transmitting")) - takes_before < takes_before
    measured = [point["required_du_db"] for point in result["points"]]
    assert measured[0] == float(saved["required_du_db"])
    offline = peer.gnuradio_sweep(rig.folder, [40e3, 0])["required_du_db"]
    assert measured[:2] == pytest.approx(offline, abs=1)
    assert (measured[2], result["points"][2]["limited_by"]) == (None, "recording_bandwidth")
    assert result["reference_dbm"] == pytest.approx(NOISE_DBM_PER_HZ + 47, abs=1)  # 47 dB-Hz
    assert not points.parent.exists()
    assert_was_safe(rig)


def test_an_outside_generator_and_the_end_of_the_dacs_range(rig):
    connect(rig, "output_dbm = -45\ngenerator_dbm = -116", generator_dbm=-116)
    status, result, err = rig.run("du", "fm-tone", "--bench", "bench.toml", "--offsets", "0,100k")
    assert status == 0, err
    on, far = result["points"]
    # The same receiver offline. The interferer is the built-in one's signal.
    offline = offline_du_db(rig.folder, built_in_signal("fm-tone"), [0])
    assert on["required_du_db"] == pytest.approx(offline[0], abs=1)
    assert (far["required_du_db"], far["limited_by"], far["bound"]) == (
        None,
        "bench_range",
        "upper",
    )
    assert (result["reference_dbm"], result["wanted_dbm"]) == (None, -116)


@pytest.mark.parametrize(
    ("volume", "fault", "words"),
    [
        (0, "", "silent"),
        (30, "", "clips"),
        (1, "jam 0.3 0.6", "underflow"),
        (1, "unplug 0.3", "USB"),
    ],
)
def test_a_fault_stops_the_run_with_its_cause_and_the_transmitter_off(rig, volume, fault, words):
    connect(rig, volume=volume)
    rig.environment["STANDIN_FAULT"] = fault
    status, _, err = rig.run("merit", "carrier", "--bench", "bench.toml")
    assert (status, words in err) == (2, True), err
    assert sum(sent(rig, "transmitting")) == (4 if words == "underflow" else 1)
    assert_was_safe(rig)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("cabled = true", "", "cabled = true"),
        ("cabled = true", "cabled = false", "never to an antenna"),
        ("attenuation_db = 48", "", "attenuation_db"),
        ("= 48", "= 10", "30 or more"),
        ("= -20", "= -90", "safe input"),
        ("safe_input_dbm = -20", "", "safe_input_dbm is missing"),
        ("= -20", "= -80\noutput_dbm = -45\ngenerator_dbm = -70", "past its safe -80 dBm"),
        ("= -20", "= -20\ngenerator_dbm = -116", "output_dbm"),
    ],
)
def test_an_unsafe_bench_is_refused_before_any_device_is_opened(run, tmp_path, old, new, words):
    (tmp_path / "bench.toml").write_text(BENCH.replace(old, new))
    assert run("du", "carrier", "--bench", "bench.toml").refused(words)


@pytest.mark.parametrize("safe_dbm", [-20, -60, -85])
def test_no_level_that_the_budget_allows_can_pass_the_safe_input(safe_dbm):
    bench = Bench(cabled=True, attenuation_db=48, safe_input_dbm=safe_dbm, output_dbm=-45)
    budget = budget_for(bench)
    for level_dbm in np.linspace(budget.lowest_dbm, budget.highest_dbm, 50):
        gain_db = budget.gain_db(level_dbm)
        assert -45 + gain_db - 48 <= safe_dbm
        assert -45 + gain_db - 48 + 2 * db(budget.codes(level_dbm, gain_db) / 127) == pytest.approx(
            level_dbm
        )
    with pytest.raises(InputError):
        budget.require(safe_dbm + 1)


@pytest.mark.parametrize("factor", [3, 10])
@pytest.mark.parametrize(("codes", "cycles"), [(100, 0.3), (1.5, -0.125), (40, -0.35)])
def test_upconversion_keeps_the_level_and_adds_no_spur(factor, codes, cycles):
    iq = codes * np.exp(2j * np.pi * cycles * np.arange(60_000))
    sent = np.concatenate(list(dac_buffers(iq, factor, 2**16)))[1000:][: 40_000 * factor] @ (1, 1j)
    power = np.abs(np.fft.fft(sent) / len(sent)) ** 2
    assert power.argmax() == round((cycles + 0.5) * 40_000)
    assert db(power.max()) == pytest.approx(2 * db(codes), abs=0.05)
    assert db(np.sort(power)[-2]) < max(2 * db(codes) - 60, -37)
