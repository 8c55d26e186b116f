"""Device files, and the signals built from them, against the theory of their modulations."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench.configs.device import Device, device_text, load_device, names_device
from burstbench.configs.loader import preset_names
from burstbench.configs.rule import load_rule
from burstbench.data import packaged_recordings
from burstbench.dsp.levels import to_db
from burstbench.dsp.smoothing import runs
from burstbench.errors import InputError
from burstbench.replay.interferer.built import from_device, widened_to_cover
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.interferer.symbols import keying_waveform
from burstbench.replay.interferer.synthesis import clean_frames, keyed_frame

OOK = Device(name="", modulation="ook", symbol_rate_hz=5e3, line_code="manchester", frame_s=0.1)
FSK = replace(OOK, modulation="fsk", deviation_hz=30e3)


def rng():
    return np.random.default_rng(1)


def edges_a_second(device):
    high = keying_waveform(
        device, round(device.frame_s[0] * 1e6), 1e6, np.random.default_rng(device.seed)
    )
    return np.count_nonzero(np.diff(high)) / device.frame_s[0]


@pytest.mark.parametrize("offset_hz", [100e3, 400e3, 3e6])
def test_sidelobes_of_hard_pulses_at_any_offset(offset_hz):
    # Each unit step has an energy density of 1 / (2 pi f)^2.
    spectrum = widened_to_cover(from_device(OOK), [offset_hz]).signal
    expected = (edges_a_second(OOK) + 2 / 0.1) / (2 * np.pi * offset_hz) ** 2 * 20e3
    found = spectrum.between(offset_hz - 10e3, offset_hz + 10e3)
    assert to_db(found / expected) == pytest.approx(0.4, abs=0.6)


def test_a_rise_time_is_a_first_order_low_pass():
    hard, soft = (from_device(replace(OOK, rise_time_s=s)).signal for s in (None, 20e-6))
    expected = 1 / (1 + (2 * np.pi * 100e3 * 20e-6 / np.log(9)) ** 2)
    found = soft.between(90e3, 110e3) / hard.between(90e3, 110e3)
    assert to_db(found / expected) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize(("bt", "share"), [(0.25, 0.86), (0.5, 1.04), (None, 1.20)])
def test_bandwidth_of_msk_and_gmsk(bt, share):
    # 99% bandwidth over the bit rate: Murota and Hirade, IEEE Trans. Commun. 29(7), 1981.
    device = Device(
        name="",
        modulation="gfsk" if bt else "fsk",
        bt=bt,
        deviation_hz=10e3,
        symbol_rate_hz=40e3,
        frame_s=0.2,
    )
    low_hz, high_hz = from_device(device).signal.occupied_band_hz()
    assert (high_hz - low_hz) / 40e3 == pytest.approx(share, abs=0.03)


def test_depth_and_level():
    device = replace(OOK, modulation="ask", depth=0.7, levels_db=[-6.0206])
    amplitude = np.abs(keyed_frame(device, device.transmission[0], 1e6, rng()))
    assert np.unique(amplitude.round(4)) == pytest.approx([0.15, 0.5])


@pytest.mark.parametrize(
    ("code", "pulses"), [("manchester", {1, 2}), ("pwm", {1, 2}), ("nrz", {1, 2, 3, 4})]
)
def test_line_codes(code, pulses):
    starts, stops = runs(keying_waveform(replace(OOK, line_code=code), 100_000, 1e6, rng()) > 0)
    widths = set(np.round((stops - starts)[1:-1] / 200).astype(int))
    assert widths >= pulses if code == "nrz" else widths == pulses
    assert (code == "pwm") == (np.ptp(np.diff(starts[:-1])) <= 2)


def test_widths_come_in_their_shares():
    device = Device(
        name="",
        modulation="ook",
        pulse_widths_s=["100us", "300us"],
        pulse_shares=["80%", "20%"],
        pause_widths_s="200us",
        frame_s=0.034,
    )
    starts, stops = runs(keying_waveform(device, 34_000, 1e6, rng()) > 0)
    assert np.mean(stops - starts > 200) == pytest.approx(0.2, abs=0.02)
    assert np.median(starts[1:] - stops[:-1]) == 200


@pytest.mark.parametrize("rate_hz", [96e3, 250e3, 2.4e6])
def test_clean_frames_at_any_rate_have_the_deviation(rate_hz):
    ((frame, iq),) = clean_frames(replace(FSK, frame_s=0.02), rate_hz, rng())
    frequency_hz = np.angle(iq[1:] * iq[:-1].conj()) * rate_hz / (2 * np.pi)
    assert len(iq) == round(frame.duration_s * rate_hz)
    assert np.median(np.abs(frequency_hz)) == pytest.approx(30e3, rel=0.01)


def test_a_device_that_repeats_within_a_speech_sample_is_replayed_as_often_if_asked():
    built = from_device(replace(OOK, frame_s=0.01, frames=2, gap_s=0.09, period_s=3))
    assert [piece.start_s for piece in built.pieces] == pytest.approx([0, 0.1])
    starts_s = [start_s for _, start_s in cycle_for(built, "recorded").starts_within(8)]
    assert starts_s == pytest.approx([0, 0.1, 3, 3.1, 6, 6.1])
    assert built.signal.total == pytest.approx(0.5, abs=0.02)


def test_the_seed_decides_the_symbols():
    first, again, other = (from_device(replace(FSK, seed=s)).pieces[0].spectrum for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_worst_device_is_just_within_its_rule():
    # The rule's own figures: 250 kHz, and -36.02 dBm per 100 kHz beyond 125 kHz from the middle.
    device, rule = load_device("jp-433-worst"), load_rule("jp-433")
    limits = {limit.kind: limit for limit in rule.limits}
    spectrum = from_device(device).signal
    beside = max(spectrum.between(125e3, 225e3), spectrum.between(-225e3, -125e3))
    assert -39 < device.eirp_dbm + to_db(beside / spectrum.total) < -36.02
    assert 235e3 < np.ptp(spectrum.occupied_band_hz()) < 250e3
    assert device.eirp_dbm == limits["power"].max_dbm + limits["power"].extra_db
    assert device.frame_s == (limits["timing"].max_on_s,)
    assert device.gap_s == (limits["timing"].min_pause_s,)
    assert device.frames * device.frame_s[0] * 3600 / device.period_s == limits["hourly"].max_s


def test_the_packaged_sensor_recording_is_what_the_synthesiser_makes():
    script = runpy.run_path(Path(__file__).parents[3] / "scripts" / "make_recordings.py")
    made = script["record"](script["SCENES"][0], np.random.default_rng(0))
    stored = np.fromfile(packaged_recordings()[0].with_suffix(".sigmf-data"), np.uint8)
    assert np.abs(made.view(float) * 128 + 127.5 - stored).max() < 0.51


@pytest.mark.parametrize("name", preset_names("devices"))
def test_a_preset_survives_being_saved(name, tmp_path):
    (path := tmp_path / "saved.TOML").write_text(device_text(load_device(name)))
    assert names_device(name.upper()) and names_device(path)
    assert load_device(path) == load_device(name)


GOOD = {"modulation": '"fsk"', "deviation_hz": '"40k"', "symbol_rate_hz": 4800, "frame_s": '"10ms"'}


def saved(folder, **changes):
    lines = (f"{key} = {value}" for key, value in (GOOD | changes).items() if value is not None)
    (path := folder / "device.toml").write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("modulation", '"qpsk"'),
        ("deviation_hz", 40),
        ("deviation_hz", '"40 GHz"'),
        ("deviation_hz", "nan"),
        ("deviation_hz", None),
        ("deviation", 40e3),
        ("symbol_rate_hz", -1),
        ("symbol_rate_hz", 19.2),
        ("symbol_rate_hz", None),
        ("line_code", '"8b10b"'),
        ("depth", 0.5),
        ("bt", 0.5),
        ("rise_time_s", 5),
        ("rise_time_s", '"1ms"'),
        ("drift_hz", 50e3),
        ("ramp_s", '"5ms"'),
        ("frame_s", 210),
        ("frame_s", "[]"),
        ("frames", 0),
        ("frames", 3),
        ("frames", "true"),
        ("gap_s", "[1, 2, 3]"),
        ("period_s", '"5ms"'),
        ("preamble_symbols", 100),
        ("pulse_widths_s", '"1ms"'),
        ("pulse_shares", "[0.5, 0.5]"),
        ("levels_db", 200),
        ("eirp_dbm", 1000),
        ("seed", -1),
        ("version", 3),
    ],
)
def test_a_wrong_value_is_refused_by_its_key(key, value, tmp_path):
    with pytest.raises(InputError) as refusal:
        load_device(saved(tmp_path, **{key: value}))
    assert key in str(refusal.value).removeprefix(str(tmp_path))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    modulation=st.sampled_from(["fsk", "gfsk", "ook"]),
    code=st.sampled_from(["nrz", "manchester", "pwm"]),
    rate_hz=st.floats(1e3, 200e3),
    frame_s=st.floats(4.1e-3, 0.02),
    soft=st.floats(0, 0.9),
)
def test_any_device_builds_with_its_power_and_length(modulation, code, rate_hz, frame_s, soft):
    shaping = {"bt": 0.2 + soft} if modulation == "gfsk" else {"rise_time_s": soft / rate_hz}
    device = Device(
        name="",
        modulation=modulation,
        deviation_hz=None if modulation == "ook" else 25e3,
        line_code=code,
        symbol_rate_hz=rate_hz,
        frame_s=frame_s,
        **shaping,
    )
    built = from_device(device)
    assert [piece.duration_s for piece in built.pieces] == [frame_s]
    assert (0.2 if modulation == "ook" else 0.99) < built.signal.total < 1.01
