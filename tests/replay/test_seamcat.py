"""SEAMCAT's files, read back as it reads them: tab-separated numbers, joined by lines in dB."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import gamma

from burstbench.replay.coupling import coupling
from burstbench.replay.interferer.built import from_named
from burstbench.replay.modes.table import mode_of
from tests import signals

RATE_HZ = 250e3


def read(path):
    lines = Path(path).read_text("ascii").splitlines()
    table = np.array([[float(cell) for cell in line.split("\t")] for line in lines])
    assert (np.diff(table[:, 0]) > 0).all()
    return table


def power_dbc(path, low_hz=-np.inf, high_hz=np.inf):
    """By the midpoint rule, in steps of 10 Hz."""
    mhz, dbc, reference_khz = read(path).T
    at_hz = np.arange(max(low_hz, mhz[0] * 1e6) + 5, min(high_hz, mhz[-1] * 1e6), 10)
    per_hz_db = np.interp(at_hz, mhz * 1e6, dbc - 10 * np.log10(reference_khz * 1e3))
    return 10 * np.log10(np.sum(10 ** (per_hz_db / 10)) * 10)


def recorded(folder, burst, noise_dbfs=-70, kind="cf32"):
    iq = signals.scene(signals.noise(0.6, RATE_HZ, noise_dbfs), RATE_HZ, (0.3, burst))
    return signals.save(folder, iq, RATE_HZ, kind)


def test_a_keyed_carrier_has_its_line_and_its_sinc_squared_skirts(run):
    # Random NRZ on-off keying at R has half of its power in the carrier, and half in
    # sinc^2(f / R) / R. Between nulls far out that averages to R / (4 pi^2 f^2) in all.
    Path("ook.toml").write_text(
        'name = "OOK"\nmodulation = "ook"\nsymbol_rate_hz = 10e3\nline_code = "nrz"\n'
        "frame_s = 0.4\nperiod_s = 100\neirp_dbm = -12\n"
    )
    screen = run("export", "ook.toml", "--out", "mask.txt", "--span", "200k").screen
    assert power_dbc("mask.txt") == pytest.approx(0, abs=0.02)
    assert power_dbc("mask.txt", -500, 500) == pytest.approx(10 * np.log10(0.55), abs=0.2)
    for low_hz, high_hz in ((40e3, 60e3), (-180e3, -140e3)):
        expected = 10e3 / (4 * np.pi**2) * (1 / low_hz - 1 / high_hz)
        assert power_dbc("mask.txt", low_hz, high_hz) == pytest.approx(
            10 * np.log10(expected), abs=0.3
        )
    assert list(read("mask.txt")[[0, -1], 0]) == [-0.2, 0.2]
    for said in ("-12 dBm", "transmission is 0.004.", "User-defined and a constant 80 dB"):
        assert said in screen


def test_a_recording_keeps_its_sides_and_gives_its_noise_as_a_bound(run, tmp_path):
    # A carrier at -20 dBFS, with a spur 20 dB down and 6 kHz above it. The noise is -50 dBc in
    # 20 kHz, where the carrier's switching leaves 1 / (2 pi^2 T) (1/f1 - 1/f2): -59 dBc.
    burst = signals.carrier(0.2, RATE_HZ, 10e3, -20) + signals.carrier(0.2, RATE_HZ, 16e3, -40)
    result = run("export", recorded(tmp_path, burst), "--out", "mask.txt", "--json").json
    emission = result["emission"]
    assert emission["frequency_hz"] == pytest.approx(signals.CENTER_HZ + 10e3, abs=100)
    assert (emission["eirp_dbm"], emission["duty_cycle"]) == (None, None)
    assert power_dbc("mask.txt") == pytest.approx(0, abs=0.02)
    assert power_dbc("mask.txt", 5e3, 7e3) == pytest.approx(-20.04, abs=0.2)
    assert power_dbc("mask.txt", -7e3, -5e3) < -40
    assert power_dbc("mask.txt", 60e3, 80e3) == pytest.approx(-49.5, abs=0.7)
    limits = {
        (step["low_hz"] + step["high_hz"]) / 2: step["limited_by"] for step in emission["steps"]
    }
    assert (limits[0], limits[6e3], limits[70e3]) == (None, None, "recording_noise")
    assert any("upper bounds" in warning for warning in result["warnings"])


def test_the_sdrs_image_is_a_bound(run, tmp_path):
    burst = signals.fsk(0.1, RATE_HZ, 30e3, -20, deviation_hz=10e3, chip_hz=1000)
    path = recorded(tmp_path, burst + 0.03 * burst.conj())
    steps = run("export", path, "--out", "mask.txt", "--json").json["emission"]["steps"]
    (mirrored,) = [step for step in steps if step["low_hz"] < -50e3 < step["high_hz"]]
    assert mirrored["limited_by"] is not None
    assert power_dbc("mask.txt", -75e3, -45e3) == pytest.approx(20 * np.log10(0.03), abs=0.5)


def test_a_weak_recordings_mask_ends_before_its_noise_counts(run, tmp_path):
    # The noise is 1/40 of the carrier in 20 kHz, so a tenth of it in 80 kHz.
    path = recorded(tmp_path, signals.carrier(0.2, RATE_HZ, 10e3, -20), noise_dbfs=-36)
    assert "upper bounds" in run("export", path, "--out", "mask.txt").screen
    assert read("mask.txt")[-1, 0] in (0.03, 0.04)
    assert power_dbc("mask.txt") == pytest.approx(0, abs=0.02)
    assert power_dbc("mask.txt", 10e3, 30e3) == pytest.approx(-16, abs=0.3)


@pytest.mark.parametrize(
    ("level_db", "noise_dbfs", "said"), [(2, -45, "is clipped"), (-20, -32, "noise")]
)
def test_a_clipped_or_noisy_recording_gives_no_mask(run, tmp_path, level_db, noise_dbfs, said):
    path = recorded(tmp_path, signals.fsk(0.05, RATE_HZ, 10e3, level_db), noise_dbfs, "cu8")
    assert run("export", path, "--out", "mask.txt").refused(said, "twin")
    assert not Path("mask.txt").exists()


def test_the_rejection_is_the_data_sheets_filter_and_floor(run):
    # 15 kHz at -6 dB and 20 kHz at -60 dB, on a floor of 80 dB.
    victim = run("export", "--receiver", "ic-9700", "--out", "rx.txt", "--json").json["victim"]
    mhz, db = read("rx.txt").T
    at_mhz = [-10, -0.01, 0, 0.0075, 0.01, 0.02, 10]
    assert np.interp(at_mhz, mhz, db) == pytest.approx([80, 60, 0, 6, 60, 80, 80], abs=0.1)
    # The integral of exp(-a |2f / B|^n) is B Gamma(1 + 1/n) / a^(1/n).
    order = np.log(10) / np.log(20 / 15)
    noise_hz = 15e3 * gamma(1 + 1 / order) / (0.6 * np.log(10)) ** (1 / order)
    assert victim["reception_bandwidth_hz"] == pytest.approx(noise_hz, abs=50)
    assert "User-defined" in run("export", "--receiver", "ic-9700", "--out", "again.txt").screen


def test_mask_and_constant_blocking_count_the_power_once(run):
    # Against the frequency-dependent rejection, the integral of S(f) |H(f)|^2 (ITU-R SM.337).
    victim = run("export", "tpms", "--out", "mask.txt", "--json").json["victim"]
    interferer, mode = from_named("tpms"), mode_of("ic-9700")
    half_hz, center_hz = victim["reception_bandwidth_hz"] / 2, interferer.anchor_hz("center")
    for offset_hz in (0, 40e3, -40e3, 150e3, -400e3):
        unwanted_db = power_dbc("mask.txt", offset_hz - half_hz, offset_hz + half_hz)
        both = 10 ** (unwanted_db / 10) + 10 ** (-victim["blocking_db"] / 10)
        passed_db = coupling(interferer, mode, center_hz + offset_hz).total_db
        passed_db += 10 * np.log10(interferer.power_20khz / interferer.signal.total)
        assert 10 * np.log10(both) == pytest.approx(passed_db, abs=0.5)


def test_a_filter_narrower_than_the_steps_is_warned_of(run):
    # A line that is spread over 1 kHz loses 10 log(1000 / 446) in a CW filter.
    ran = run("export", "tpms", "--receiver", "ic-9700-cw", "--out", "mask.txt", "--json")
    assert any("3.5 dB too low" in warning for warning in ran.json["warnings"])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("tpms", "--out", "mask.csv", "--to", "seamcat"), ".txt"),
        (("tpms", "--out", "taken.txt"), "never overwritten"),
        (("tpms", "--out", "mask.txt", "--du", 3), "--du"),
        (("tpms", "--out", "mask.txt", "--span", "20k"), "--span"),
        (("tpms", "--out", "mask.wv", "--span", "20k"), "--span"),
        (("carrier", "--out", "mask.txt"), "test signal"),
        (("--out", "mask.txt"), "--receiver"),
        (("--out", "mask.wv", "--receiver", "dmr"), "Give FILE"),
        (("--out", "mask.txt", "--receiver", "dmr", "--span", "1M"), "--span"),
    ],
)
def test_bad_requests_write_nothing(run, tmp_path, arguments, said):
    Path("taken.txt").write_text("mine")
    assert run("export", *arguments).refused(said)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken.txt", "mine")]
