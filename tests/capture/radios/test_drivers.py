"""The real librtlsdr builds, over a stand-in for libusb. Truth is in the chips' registers."""

import sys
from pathlib import Path

import pytest

from tests import needs
from tests.standins import Tone, soapy_module

FIXED_IF_GAIN = 8  # Bits 0-4 of register 0x0C, as Osmocom's librtlsdr sets them. 16 is automatic.
PLL_STEP_HZ = 2 * 28.8e6 / 2**16 / 8
# Prints what one radio says of itself, and is quicker to start than `record`.
OPEN = """
import json, sys
from burstbench.capture.radios.devices import open_radio
from burstbench.capture.radios.radio import Tuning
from burstbench.errors import InputError
for name in sys.argv[3:]:
    sys.modules[name] = None
try:
    with open_radio(sys.argv[1], Tuning(**json.loads(sys.argv[2]))) as radio:
        next(filter(None, radio.blocks()))
        info = radio.info
        said = {"route": info.route, "gains_db": info.gains_db, "warnings": radio.warnings}
        said |= {"filter_hz": radio.filter_hz} if radio.filter_hz else {}
except InputError as error:
    said = {"error": str(error)}
print(json.dumps(said))
"""


def opened(rig, device, tuning='{"gains_db": {"": 20}}', without=(), python=sys.executable):
    rig.environment["PYTHONPATH"] = str(Path(__file__).parents[3])
    _, said, err = rig.finish(rig.spawn(python, "-c", OPEN, rig.device(device), tuning, *without))
    assert "Found Rafael" not in err
    return said


def tuned_right(rig):
    settings = rig.settings()
    assert settings["frequency"] == pytest.approx(433.52e6, abs=PLL_STEP_HZ)
    assert (settings["register_0c"] % 32, settings["TUNER"]) == (FIXED_IF_GAIN, 19.7)
    assert (settings["tuner_gain_mode"], settings["agc_mode"], settings["bias_tee"]) == (1, 0, 0)
    return settings["rate"] == 2.048e6


def preload(rig, library):
    rig.environment["LD_PRELOAD"] += f" {library}"


def forked_librtlsdr():
    import pyrtlsdrlib

    return pyrtlsdrlib.get_library_files()[0]


@pytest.mark.parametrize(
    ("device", "route"), [("rtlsdr", "soapy"), ("pyrtlsdr", "pyrtlsdr"), ("rtl_tcp", "rtl_tcp")]
)
def test_every_route_fixes_the_gain_and_sets_the_lo(rig, device, route):
    assert opened(rig, device)["route"] == route
    assert tuned_right(rig)


def test_the_if_gain_is_fixed_when_soapysdr_runs_on_the_fork(rig):
    preload(rig, forked_librtlsdr())
    assert opened(rig, "rtlsdr")["route"] == "soapy"
    assert tuned_right(rig)


def test_a_v4_goes_to_the_library_that_can_tune_it(rig):
    rig.plug("V4 00000001")
    assert opened(rig, "rtlsdr")["route"] == "pyrtlsdr"
    assert tuned_right(rig)


def test_a_v4_is_refused_with_only_librtlsdr_0_6(rig):
    rig.plug("V4 00000001")
    assert "Blog V4" in opened(rig, "rtlsdr", without=["rtlsdr"])["error"]
    assert "Blog V4" in opened(rig, "driver=rtlsdr")["error"]


def test_a_v4_behind_rtl_tcp_gets_a_warning(rig):
    rig.plug("V4 00000001")
    assert any("Blog V4" in warning for warning in opened(rig, "rtl_tcp")["warnings"])
    assert rig.settings()["frequency"] > 780e6  # The server's doing, which no client can see.


@pytest.mark.parametrize("device", ["rtlsdr", "hackrf"])
def test_conda_forges_binding_and_its_librtlsdr_2(rig, device):
    conda = needs.conda_environment()
    # Debian's module, loaded into conda-forge's SoapySDR and put on its librtlsdr.
    module = soapy_module("rtlsdr" if device == "rtlsdr" else "HackRF")
    rig.environment["SOAPY_SDR_PLUGIN_PATH"] = str(module)
    preload(rig, conda / "lib/librtlsdr.so")
    rig.plug("V4 00000001")
    tuning = '{"gains_db": {"": 20}}' if device == "rtlsdr" else "{}"
    said = opened(rig, device, tuning, python=conda / "bin/python")
    assert said.get("route") == "soapy", said
    assert tuned_right(rig) if device == "rtlsdr" else rig.settings()["frequency"] == 433.52e6


def test_dongles_with_one_serial_are_told_apart_by_number(rig):
    rig.plug("R820T 00000001", "R820T 00000001")
    for device in ("rtlsdr:00000001", "pyrtlsdr:00000001"):
        assert "names none of them" in opened(rig, device)["error"]
    assert "2 RTL-SDRs have the serial" in opened(rig, "rtlsdr")["warnings"][0]
    assert (opened(rig, "pyrtlsdr:1")["warnings"], rig.settings()["dongle"]) == ([], 1)
    listed = [radio["device"] for radio in rig.run("doctor")[1]["radios"]]
    assert [name for name in listed if "rtl" in name] == ["rtlsdr", "pyrtlsdr:0", "pyrtlsdr:1"]


def test_a_hackrfs_amplifier_is_on_for_its_true_11_db_too(rig):
    said = opened(rig, "hackrf", '{"gains_db": {"AMP": 11}}')
    assert (said["gains_db"]["AMP"], rig.settings()["AMP"]) == (14, 14)
    assert "about 11" in said["warnings"][0]


def test_a_rate_that_the_driver_only_echoes_is_refused(rig, other_soapy_radio):
    rig.environment |= other_soapy_radio
    error = opened(rig, "driver=standin", '{"sample_rate_hz": 3e6}')["error"]
    assert "cannot sample at 3 MS/s" in error and "250 kS/s, 2.5 MS/s" in error
    said = opened(rig, "driver=standin", '{"sample_rate_hz": 250e3}')
    assert (said["gains_db"], said["filter_hz"]) == ({"LNA": 8}, 200e3)


def test_a_wrong_rate_is_told_live_and_stays_with_the_recording(rig):
    rig.air(Tone(433.92e6, -20, 0.5, 0.02), fault="rate 1.25")
    _, live, _ = rig.run("record", "take", "-d", "pyrtlsdr", "--rate", "1024k", "--duration", 6)
    (later,) = rig.run("analyze", "take.sigmf-meta")[1]["recordings"]
    for result in (live, later):
        assert any("delivers about 1.28 MS/s" in warning for warning in result["warnings"])
