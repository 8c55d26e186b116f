"""`doctor --test` on the real drivers, against each fault that the stand-ins can make."""

import subprocess
import sys

import numpy as np
import pytest

from tests.signals import encode, noise
from tests.standins import Tone

NOISE_DBFS = -35


def start(rig, device, *tones, fault="", duration_s=6, flags=()):
    rig.air(*tones, noise_dbfs=NOISE_DBFS, fault=fault)
    if "jam" in fault:  # Only a file comes fast enough to overflow the driver.
        rig.play(encode(noise(0.3, 1.024e6), "cu8"), fault)
    rate = {"hackrf": "2M", "driver=standin": "250k"}.get(device, "1024k")
    flags = ("-d", rig.device(device), "--rate", rate, "--duration", duration_s, "--json", *flags)
    return rig.start("doctor", "--test", *flags)


def troubles(result):
    return {item["name"]: item for item in result["items"] if item["verdict"] != "pass"}


def test_a_sound_radio_passes_on_every_route_though_bursts_come(rig, other_soapy_radio):
    rig.environment |= other_soapy_radio
    devices = ["rtlsdr", "pyrtlsdr", "rtl_tcp", "hackrf", "driver=standin"]
    # They mostly wait for samples, so they run side by side.
    runs = [start(rig, device, Tone(433.92e6, -25, 0.7, 0.02)) for device in devices]
    for device, run in zip(devices, runs, strict=True):
        status, result, _ = rig.finish(run)
        assert (status, result["verdict"], len(result["items"])) == (0, "pass", 8), troubles(result)
        assert all(word in result["bug_report"] for word in (result["route"], "Python", "PASS"))
        if "rtl" in device:
            # White noise: the share in 20 kHz, with the converter's own 0.2 dB.
            expected_db = NOISE_DBFS + 10 * np.log10(20 / 1024) + 0.3
            assert result["steps"][0]["floor_dbfs"] == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize(
    "cases",
    [
        [
            ("rtlsdr", "pll", "stream", "does not lock"),
            ("pyrtlsdr", "pll", "stream", "does not lock"),
            ("rtlsdr", "setter", "stream", "refused a setting"),
            ("pyrtlsdr", "setter", "stream", "Cannot set up"),
            ("hackrf", "setter", "stream", "refused a setting"),
            ("rtlsdr", "busy", "stream", "Close any other program"),
            ("rtlsdr", "unplug 1", "stream", "Check its cable"),
            ("hackrf", "stall 1", "stream", "has sent nothing"),
        ],
        [
            ("rtl_tcp", "setter", "gain", "is not being set"),
            ("pyrtlsdr", "agc", "gain", "automatic"),
            ("hackrf", "deaf", "gain", "is not being set"),
            ("pyrtlsdr", "flat", "gain", "never change"),
            ("rtlsdr", "wander", "stability", "moves by up to 2."),
            ("hackrf", "dc", "dc", "-12 dBFS"),
        ],
        [
            ("pyrtlsdr", "drop 1 0.3", "drops", "in 1 gap"),
            ("rtlsdr", "jam 0.4 2.4", "drops", "lost in"),
            ("hackrf", "stale 2.5 1.5", "drops", "65.5"),  # One buffer: 131,072 samples at 2 MS/s.
            ("pyrtlsdr", "rate 0.9", "rate", "Choose another --rate"),
            ("hackrf", "rate 1.2", "rate", "Choose another --rate"),
        ],
    ],
    ids=["settings", "levels", "timing"],
)
def test_each_fault_fails_its_own_question(rig, cases):
    # A run that is too fast is over sooner, and would leave too little to time.
    runs = [start(rig, d, fault=f, duration_s=8 if "rate" in f else 6) for d, f, _, _ in cases]
    for (device, fault, name, words), run in zip(cases, runs, strict=True):
        status, result, err = rig.finish(run)
        assert status == 1, (device, fault, err)
        found = troubles(result)
        assert found[name]["verdict"] == "fail" and words in found[name]["detail"], found
        assert found[name]["detail"] in result["bug_report"]


def test_a_spur_is_placed_and_sized_and_the_page_is_written(rig):
    run = start(rig, "rtlsdr", Tone(433.9e6, -30), Tone(433.3e6, -40), flags=("--out", "page"))
    status, result, _ = rig.finish(run)
    assert (status, result["verdict"], [*troubles(result)]) == (0, "caution", ["spurs"])
    found = [(spur["frequency_hz"] / 1e3, spur["level_dbfs"]) for spur in result["spurs"]]
    assert np.array(found) == pytest.approx(np.array([(433_900, -30), (433_300, -40)]), abs=0.6)
    assert "CAUTION" in (rig.folder / "page/report.html").read_text()


def test_what_is_no_test_is_refused(run):
    assert run("doctor", "--test", "-d", "demo").refused("not a radio")
    assert run("doctor", "--test", "--duration", "1s").refused("duration")
    assert run("doctor", "--gain", "20").refused("without --test")


def test_the_clipping_check_of_a_running_radio_loads_no_compiled_code():
    """Loading it in mid-stream loses samples, and a sound radio would be blamed."""
    script = """
import numpy as np
from burstbench.capture.self_test.measure import hard_clipped_samples
from burstbench.dsp.detect.clipping import _mark_lines
from burstbench.dsp.samples import from_complex
iq = np.random.default_rng(0).normal(0, 0.1, 8192).astype(np.float32).view(np.complex64)
assert hard_clipped_samples(from_complex(iq)) == 0 and not _mark_lines.signatures
"""
    subprocess.run([sys.executable, "-c", script], check=True)
