import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import AnalysisSettings, analyze
from burstbench.analysis.timing import merged, worst_hour_duty
from tests.capture.formats.files import CS16, put, sigmf_meta
from tests.signals import fsk, noise, save, scene

CALIBRATION = """version = 1
device = "RTL-SDR 00000001"
gain_db = 28
frequency_hz = "433.92 MHz"
offset_db = -50
uncertainty_db = 1.5
"""


@pytest.fixture
def recording(tmp_path):
    """One burst of -10 dBFS."""
    (tmp_path / "cal.toml").write_text(CALIBRATION)
    fields = {"burstbench:device": "RTL-SDR 00000001", "burstbench:gains_db": {"TUNER": 28}}
    return put(tmp_path, {"a.sigmf-meta": sigmf_meta(**fields), "a.sigmf-data": CS16})


def test_levels_stay_dbfs_until_they_are_calibrated(run, recording):
    for flags, unit, level in (
        ((), "dBFS", -10),
        (("--dbm-offset", "-30"), "dBm", -40),
        (("--calibration", "cal.toml"), "dBm", -60),
    ):
        (result,) = run("analyze", recording, "--json", *flags).json["recordings"]
        assert result["level_unit"] == unit
        assert result["bursts"][0]["power_db"] == pytest.approx(level, abs=0.05)
        assert result["noise_floor_20khz_db"] == pytest.approx(level - 32, abs=0.2)


def test_eirp_follows_friis(run, recording):
    # 32.45 + 20 log10(433.92) + 20 log10(0.003) = 34.74 dB
    flags = [
        "--calibration",
        "cal.toml",
        "--distance",
        "3m",
        "--antenna-gain",
        "2.15",
        "--cable-loss",
        "1",
    ]
    (burst,) = run("analyze", recording, "--json", *flags).json["recordings"][0]["bursts"]
    assert burst["eirp_dbm"] == pytest.approx(-60 + 1 - 2.15 + 34.74, abs=0.05)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 28", "= 20", "gain 20 dB"),
        ("00000001", "2", "Calibrate that"),
        ("433.92", "315", "315 MHz"),
    ],
)
def test_a_calibration_for_something_else_is_refused(run, recording, tmp_path, old, new, words):
    (tmp_path / "cal.toml").write_text(CALIBRATION.replace(old, new))
    assert run("analyze", recording, "--calibration", "cal.toml").refused(words)


def test_eirp_without_dbm_is_refused(run, recording):
    assert run("analyze", recording, "--distance", "3", "--antenna-gain", "0").refused("dBm")


def test_duty_pauses_and_transmissions(tmp_path):
    frames = [
        (at, fsk(length, 250e3, 0, -20)) for at, length in ((1, 0.01), (1.1, 0.03), (3, 0.01))
    ]
    path = save(tmp_path, scene(noise(4, 250e3), 250e3, *frames), 250e3)
    result = analyze(path, AnalysisSettings(channel_width_hz=25e3))
    assert result.duty_cycle == pytest.approx(0.05 / 4, rel=0.01)
    assert (result.longest_burst_s, result.shortest_pause_s) == pytest.approx(
        (0.03, 0.09), abs=1e-4
    )
    assert [t.frames for t in result.transmissions] == [2, 1]
    assert result.worst_hour_duty_cycle is None
    assert {channel.frequency_hz % 25e3 for channel in result.channels} == {0}


@given(st.lists(st.tuples(st.integers(0, 9000), st.integers(1, 900)), max_size=12))
def test_the_worst_hour_equals_a_count_second_by_second(bursts):
    on = np.zeros(10_000)
    for start, length in bursts:
        on[start : start + length] = 1
    intervals = merged((start, start + length) for start, length in bursts)
    expected = np.convolve(on, np.ones(3600), "valid").max() / 3600
    assert worst_hour_duty(intervals, [(0, 10_000)]) == pytest.approx(expected)
