"""Twins of pulse files: against widths that were written, and files that rtl_433 writes."""

import subprocess
import tomllib

import numpy as np
import pytest

from burstbench import InputError, fit_twin
from burstbench.configs.device import load_device
from burstbench.data import packaged_recordings
from burstbench.replay.interferer.assumed import SPECTRUM_ASSUMED
from burstbench.sharing.measured import measured_limit
from burstbench.sharing.saved_result import SavedResult
from tests import needs

HEADER = "Filetype: Flipper SubGhz RAW File\nVersion: 1\nFrequency: 433920000\n"
CODE = [int(bit) for bit in f"{0xB4D21E:024b}"]
CUSTOM = "Custom\nCustom_preset_module: CC1101\nCustom_preset_data: 02 0D {} 00 00 C0 00 00 00"


def pwm(bits=CODE, frames=8):
    """Frames of 24 x 1.6 + 0.4 = 38.8 ms, 12.4 ms apart."""
    word = [width for bit in bits for width in ((1200, 400) if bit else (400, 1200))]
    return [*word, 400, 12400] * frames


def noise(seconds, seed, pulse_chance=0.03):
    """As a Flipper's: geometric widths of 66 µs or more, on a raster of 33 µs."""
    rng = np.random.default_rng(seed)
    widths = 33 * (1 + rng.geometric([pulse_chance, 0.35], (100_000, 2)))
    return list(widths[np.cumsum(widths.sum(axis=1)) < seconds * 1e6].ravel())


def sub(folder, widths, preset="Ook650Async", jitter_us=0):
    edges = np.cumsum(widths) + np.random.default_rng(0).uniform(-1, 1, len(widths)) * jitter_us
    signed = np.diff(edges.round(), prepend=0).astype(int) * np.resize([1, -1], len(widths))
    rows = (" ".join(map(str, signed[at : at + 512])) for at in range(0, len(signed), 512))
    path = folder / "remote.sub"
    path.write_text(
        f"{HEADER}Preset: FuriHalSubGhzPreset{preset}\nProtocol: RAW\n"
        + "".join(f"RAW_Data: {row}\n" for row in rows)
    )
    return path


def ook(folder, *packages):
    """Each package is the second in which it was received, and its widths."""
    lines = [";pulse data", ";version 1", ";timescale 1us"]
    for second, widths in packages:
        lines += [f";received 2024-05-01 10:00:{second:02}+0900", f";ook {len(widths) // 2} pulses"]
        lines += [*(f"{a} {b}" for a, b in np.reshape(widths, (-1, 2))), ";end"]
    path = folder / "log.ook"
    path.write_text("\n".join(lines))
    return path


def test_three_presses_in_receiver_noise_give_the_median_one(tmp_path):
    widths = [w for n in (5, 8, 12) for w in (*noise(3, n), 900, 20_000, *pwm(frames=n))]
    result = fit_twin(sub(tmp_path, widths + noise(3, 0), jitter_us=20))
    device = result.device
    assert (device.modulation, device.frames, result.pulses.transmissions) == ("ook", 8, 3)
    assert device.symbol_rate_hz == pytest.approx(2500, rel=0.005)
    assert device.pulse_widths_s == pytest.approx((400e-6, 1200e-6), rel=0.02)
    assert (*device.frame_s, *device.gap_s) == pytest.approx((0.0388, 0.0124), rel=0.005)
    assert result.passed is None and result.center_frequency_hz == 433.92e6


@pytest.mark.parametrize("pulse_chance", [0.03, 0.35])
def test_noise_alone_gets_no_twin(tmp_path, pulse_chance):
    with pytest.raises(InputError, match="only receiver noise"):
        fit_twin(sub(tmp_path, noise(20, 1, pulse_chance)))


@pytest.mark.parametrize(
    ("preset", "deviation_hz"),
    # CC1101 data sheet: 26 MHz / 2^17 x (8 + M) x 2^E, with E = 3 and M = 4 in register 0x15.
    [("2FSKDev476Async", 47.6e3), (CUSTOM.format("12 04 15 34"), 19.0e3)],
)
def test_nrz_frames_with_noise_between_them_and_the_presets_deviation(
    tmp_path, preset, deviation_hz
):
    rng = np.random.default_rng(2)
    frames = [250 * rng.geometric(0.5, 120) for _ in range(3)]
    widths = [w for n, frame in enumerate(frames) for w in (*noise(0.1, n, 0.35), *frame)]
    device = fit_twin(sub(tmp_path, widths + noise(1, 9, 0.35), preset, 15)).device
    assert (device.modulation, device.deviation_hz) == ("fsk", deviation_hz)
    assert device.symbol_rate_hz == pytest.approx(4000, rel=0.005)
    lengths_s = sorted((frame.sum() / 1e6 for frame in frames), reverse=True)
    assert device.frame_s == pytest.approx(lengths_s, rel=0.05)
    assert device.assumed == ("spectrum", "deviation_hz")


def test_a_custom_preset_may_be_on_off_keying(tmp_path):
    assert fit_twin(sub(tmp_path, pwm(), CUSTOM.format("12 30"))).device.modulation == "ook"


def ppm(bits):
    """The long pause of a 1 is longer than the gap that ends a burst."""
    return [*(width for bit in bits for width in (500, 8000 if bit else 4000)), 500, 30_000] * 4


@pytest.mark.parametrize("keying", [pwm, ppm])
def test_codes_with_as_many_ones_give_the_same_output(run, tmp_path, keying):
    outputs = set()
    for seed in range(4):
        folder = tmp_path / str(seed)
        path = sub(tmp_path, keying(np.random.default_rng(seed).permutation(CODE)))
        ran = run("twin", path, "--json", "--report", folder)
        assert ran.status == 0 and ran.json["device"]["frames"] > 3
        outputs.add(ran.out)
    assert len(outputs) == 1


@pytest.mark.parametrize("at", range(3))
def test_rtl_433s_file_of_a_synthetic_recording_has_the_presets_timing(tmp_path, at):
    recording, path = tmp_path / "x_433.92M_250k.cu8", tmp_path / "x.ook"
    recording.write_bytes(packaged_recordings()[at].with_suffix(".sigmf-data").read_bytes())
    program = needs.program("rtl_433", "rtl-433")
    command = [program, "-c", "0", "-r", recording, "-w", path]
    subprocess.run(command, check=True, capture_output=True)
    truth, device = load_device(("tpms", "fsk-fob", "ask-fob")[at]), fit_twin(path).device
    assert device.frequency_keyed == truth.frequency_keyed
    assert device.symbol_rate_hz == pytest.approx(truth.symbol_rate_hz, rel=0.005)
    assert len(device.transmission) == len(truth.transmission)
    assert max(device.frame_s) == pytest.approx(max(truth.frame_s), rel=0.02)
    # rtl_433 loses half of one of the sensor's frames in a fade.
    assert ("frame_s" in device.assumed) == (min(device.frame_s) < 0.9 * min(truth.frame_s))
    assert (device.deviation_hz or 0) == pytest.approx(truth.deviation_hz or 0, rel=0.15)
    assert ("gap_s" in device.assumed) == (len(truth.transmission) > 1)


def test_a_log_of_two_devices_is_parted_by_widths_and_time_stamps(tmp_path):
    word, other = pwm(frames=1), [w for bit in CODE for w in (500, 2000 if bit else 4000)]
    path = ook(tmp_path, *[(0, word)] * 3, (9, other), *[(30, word)] * 3)
    main, second = fit_twin(path), fit_twin(path, emitter=2)
    assert (main.device.frames, main.pulses.transmissions, main.pulses.emitters) == (3, 2, 2)
    assert second.device.pause_widths_s == pytest.approx((2e-3, 4e-3))
    with pytest.raises(InputError, match="no emitter 3"):
        fit_twin(path, emitter=3)


def test_the_file_and_results_from_it_say_that_the_spectrum_is_assumed(run, tmp_path):
    ran = run("twin", sub(tmp_path, pwm(frames=2)), "--out", "remote.toml")
    assert ran.status == 0 and SPECTRUM_ASSUMED in ran.out
    assert tomllib.loads((tmp_path / "remote.toml").read_text())["assumed"] == ["spectrum"]
    du = ("du", "remote.toml", "--offsets", "0", "--seeds", "1")
    assert SPECTRUM_ASSUMED in run(*du).screen
    (tmp_path / "du.json").write_text(run(*du, "--json").out)
    assert SPECTRUM_ASSUMED in run("block", "remote.toml", "--offsets", "0").screen
    limit = measured_limit(SavedResult(tmp_path / "du.json"), None, None)
    assert "the spectrum is assumed" in limit.warnings[0]


@pytest.mark.parametrize("command", ["analyze", "du"])
def test_other_commands_say_to_run_twin_first(run, tmp_path, command):
    ran = run(command, sub(tmp_path, pwm()))
    assert ran.status == 2 and "burstbench twin" in ran.err


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("key.sub", f"{HEADER}Protocol: Princeton\nBit: 24\nKey: 00 95 D5 D4\n", "decoded key"),
        ("a.sub", f"{HEADER}Preset: Other\nRAW_Data: 95 -95\n", "unknown preset"),
        ("a.sub", f"{HEADER}RAW_Data: 95 -9.5\n", "Line 4"),
        ("film.sub", "{1}{95}A subtitle\n", "no Flipper"),
        ("a.ook", ";pulse data\n;version 1\n", "no pulses"),
        ("a.ook", ";timescale 1ms\n;ook 1 pulses\n95 95\n", "timescale"),
        ("a.ook", "95 95\n", "OOK or FSK"),
    ],
)
def test_a_file_without_usable_pulses_gets_a_message_that_quotes_no_data(
    run, tmp_path, name, text, message
):
    (tmp_path / name).write_text(text)
    ran = run("twin", name)
    assert ran.status == 2 and message in ran.err and "95" not in ran.err


@pytest.mark.parametrize(
    ("words", "code"), [(((1, 0, 0), (1, 1, 0)), "pwm"), (((0, 1), (1, 0)), "manchester")]
)
def test_a_preamble_does_not_make_pwm_manchester(tmp_path, words, code):
    """Both have widths of one and two symbols, and with the preamble about as many edges."""
    symbols = [1, 0] * 8 + [symbol for bit in CODE * 2 for symbol in words[bit]] + [1, 0]
    runs = np.diff(np.flatnonzero(np.diff(symbols)), prepend=-1)
    device = fit_twin(sub(tmp_path, [*(400 * runs), 12_000] * 6, jitter_us=10)).device
    assert device.line_code == code


def test_pwm_after_a_short_preamble_is_not_manchester(tmp_path):
    word = [width for bit in CODE for width in ((800, 400) if bit else (400, 800))]
    device = fit_twin(sub(tmp_path, [*[400] * 12, *word, 400, 12_000] * 6)).device
    assert device.line_code != "manchester"


def test_the_symbol_of_pulse_position_keying_is_its_pulse(tmp_path):
    """500 µs is the greatest common divisor of 500, 2000 and 4000 µs."""
    word = [width for bit in CODE for width in (500, 2000 if bit else 4000)]
    device = fit_twin(ook(tmp_path, *[(0, [*word, 500, 10_004])] * 3)).device
    assert device.symbol_rate_hz == pytest.approx(2000, rel=0.01)


def test_a_log_of_too_many_packages_is_refused(tmp_path):
    (path := tmp_path / "log.ook").write_text(";ook\n1 1\n" * 100_002)
    with pytest.raises(InputError, match="over 100,000 packages"):
        fit_twin(path)
