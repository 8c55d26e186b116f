"""Calibrations: across frequencies, and tied to a driver. Truth is as built."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import InputError
from burstbench.capture.level_scale import calibrated_db, check_frequency, level_scale
from burstbench.capture.source import SourceInfo
from burstbench.configs.calibration import Calibration, Point, load_calibration
from tests.signals import carrier, noise, save

ONE = Calibration(
    device="RTL-SDR 00000007",
    route="soapy",
    gain_db=20,
    frequency_hz=400e6,
    offset_db=-40,
    uncertainty_db=1,
)
CURVE = replace(
    ONE,
    points=tuple(
        Point(frequency_hz=hz, offset_db=db, uncertainty_db=1)
        for hz, db in ((800e6, -36), (1700e6, -30))
    ),
)
INFO = SourceInfo("a", 1e6, 400e6, "cs8", device=ONE.device, route="soapy", gains_db={"TUNER": 20})


def warnings_of(calibration, **changes):
    warnings = []
    level_scale(replace(INFO, **changes), calibration, None, warnings.append)
    return " ".join(warnings)


def test_between_points_the_offset_is_interpolated_and_less_sure():
    at_mhz = np.array([380, 395, 400, 600, 800, 810, 1200, 1720, 1800])
    offset_db, uncertainty_db = calibrated_db(CURVE, at_mhz * 1e6)
    # Nothing is known over 2% beyond the ends, or across more than an octave.
    nan = np.nan
    assert offset_db == pytest.approx([nan, -40, -40, -38, -36, -36, nan, -30, nan], nan_ok=True)
    assert uncertainty_db[2:5] == pytest.approx([1, np.hypot(1, 2), 1])


def test_a_recording_has_the_offset_of_its_own_frequency():
    assert (
        level_scale(replace(INFO, center_frequency_hz=700e6), CURVE, None, print).offset_db == -37
    )
    with pytest.raises(InputError, match="calibrate --add"):
        warnings_of(CURVE, center_frequency_hz=1200e6)
    with pytest.raises(InputError, match="retuned"):
        check_frequency(CURVE, 800e6, 400e6)


def test_a_calibration_is_tied_to_the_driver():
    assert warnings_of(ONE) == ""
    with pytest.raises(InputError, match="through soapy.*through pyrtlsdr"):
        warnings_of(ONE, route="pyrtlsdr")
    assert "calibration does not state its driver" in warnings_of(replace(ONE, route=None))
    assert "IF gain automatic" in warnings_of(None, route=None, sample_format="cu8")


def test_a_calibration_is_tied_to_an_rtl_tcp_host_but_not_its_port():
    served = replace(ONE, device="rtl_tcp 127.0.0.1:1234", route="rtl_tcp")
    assert warnings_of(served, device="rtl_tcp 127.0.0.1:4321", route="rtl_tcp") == ""
    with pytest.raises(InputError, match="Calibrate that device"):
        warnings_of(served, device="rtl_tcp 127.0.0.2:1234", route="rtl_tcp")


def test_the_factory_serial_is_pointed_out():
    name = "RTL-SDR 00000001"
    assert "rtl_eeprom" in warnings_of(replace(ONE, device=name), device=name)


def test_calibrate_adds_a_frequency_and_overwrites_none(run, tmp_path):
    def calibrate(center_hz, level_dbfs, *flags, gain=20):
        iq = carrier(0.2, 250e3, 50e3, level_dbfs) + noise(0.2, 250e3, -80)
        path = save(tmp_path, iq, 250e3, center_hz=center_hz)
        return run(
            "calibrate", path, "--level", -60, "--recorded-with", "x", "--gain", gain, *flags
        )

    first, second = calibrate(434e6, -20), calibrate(868e6, -23, "--add")
    assert [first.status, second.status] == [0, 0]
    assert "-40.00 dB to add" in first.screen  # -20 dBFS is -60 dBm.
    assert "434.05 MHz -40.00" in second.screen
    assert calibrate(868e6, -25, "--add").refused("already")
    assert calibrate(600e6, -25, "--add", gain=30).refused("gain")
    curve = load_calibration(tmp_path / "calibration.toml").curve
    assert [(p.frequency_hz, round(p.offset_db)) for p in curve] == [
        (434.05e6, -40),
        (868.05e6, -37),
    ]
