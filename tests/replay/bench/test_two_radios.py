"""A second transmitter for the interferer. Its true level is never what the bench file says."""

import signal
import sys

import numpy as np
import pytest

from burstbench import DuSettings, InputError, open_bench, required_du
from burstbench.configs.bench import load_bench
from burstbench.dsp.upconvert import DITHERED_NOISE_LSB2, dac_buffers
from burstbench.replay.bench.level_budget import budget_for
from tests.replay.bench.model_cable import Loop, plug_in
from tests.replay.bench.test_bench import (
    BENCH,
    NOISE_DBM_PER_HZ,
    assert_was_safe,
    built_in_signal,
    connect,
    offline_du_db,
    sent,
)
from tests.signals import amplitude, db
from tests.standins import wait_for

SECOND = f"""output_dbm = -45
device = "hackrf:{0xABCD:032x}"
[interferer]
device = "hackrf:{0xABCE:032x}"
attenuation_db = 40
"""


def both_were_safe(rig):
    assert_was_safe(rig)
    assert set(sent(rig, "AMP2")) == {0}
    return (sent(rig, "TXVGA2")[-1], sent(rig, "transmitting2")[-1]) == (0, 0)


def test_two_hackrfs_reach_minus_70_db_as_the_same_receiver_does_offline(rig):
    connect(rig, SECOND.replace("= 40", "= 35\noutput_dbm = -45"))
    # 4 dB stronger than the file says at the lowest gain, and 0.7 dB weaker at the highest.
    rig.environment["STANDIN_SECOND"] = "17 0.9 -150"
    command = ("du", "carrier", "--bench", "bench.toml", "--offsets", "13.5k,1k")
    process = rig.start(*command, "--json")
    wait_for(lambda: sum(sent(rig, "transmitting2")) == 3 or process.poll() is not None, 150)
    process.send_signal(signal.SIGTERM)
    status, _, err = rig.finish(process)
    assert (status, "resume" in err) == (130, True), err
    assert both_were_safe(rig)

    status, result, err = rig.run(*command, timeout_s=400)
    assert status == 0, err
    measured = [point["required_du_db"] for point in result["points"]]
    offline = offline_du_db(rig.folder, built_in_signal("carrier"), [13.5e3, 1e3])
    assert measured == pytest.approx(offline, abs=1)
    assert measured[0] < -70
    assert any("phase noise" in warning for warning in result["warnings"])
    assert both_were_safe(rig)


def test_when_one_transmitter_fails_both_fall_silent(rig):
    rig.environment |= {"STANDIN_SECOND": "0 1 -400", "STANDIN_FAULT": "unplug 0.2"}
    (rig.folder / "bench.toml").write_text(BENCH + SECOND)
    script = """
import itertools, numpy as np
from burstbench.capture.radios.transmitter import BUFFER_SAMPLES, open_transmitter, send
from burstbench.configs.bench import load_bench
bench, endless = load_bench("bench.toml"), itertools.repeat(np.ones((BUFFER_SAMPLES, 2), np.int8))
with open_transmitter(bench, 2.88e6, 433.44e6) as first:
    with open_transmitter(bench.interferer, 2.88e6, 433.44e6, [first]) as second:
        send([(first, endless, 5), (second, endless, 9)])
"""
    _, err = rig.spawn(sys.executable, "-c", script).communicate(timeout=60)
    assert "abce has stopped taking samples" in err
    assert (max(sent(rig, "TXVGA")), max(sent(rig, "TXVGA2"))) == (5, 9)
    assert both_were_safe(rig)


def on_the_model(tmp_path, monkeypatch, offsets_hz, text=BENCH + SECOND, device="carrier", **truth):
    plug_in(monkeypatch)
    for name, value in truth.items():
        monkeypatch.setattr(Loop, name, value)
    (path := tmp_path / "bench.toml").write_text(text)
    with open_bench(path) as bench:
        return required_du(device, DuSettings(offsets_hz=offsets_hz), link=bench), bench


@pytest.mark.parametrize(("second_dbm", "slope"), [(-97, 1.1), (-72, 0.85)])
def test_the_level_between_the_paths_is_measured_for_a_device_file(
    tmp_path, monkeypatch, second_dbm, slope
):
    offsets_hz = [40e3, 0]
    result, bench = on_the_model(
        tmp_path, monkeypatch, offsets_hz, device="tpms", second_dbm=second_dbm, slope=slope
    )
    errors_db = bench._second.errors_db
    true_db = {gains: second_dbm + 85 + (slope - 1) * gains[1] for gains in errors_db}
    assert len(errors_db) > 1 and errors_db == pytest.approx(true_db, abs=0.4)
    modelled = required_du("tpms", DuSettings(offsets_hz=offsets_hz))
    for point, expected in zip(result.points, modelled.points, strict=True):
        assert point.required_du_db == pytest.approx(expected.required_du_db, abs=1)


def test_a_click_in_one_take_is_not_taken_for_a_floor(tmp_path, monkeypatch):
    take, clicks = Loop.take, []

    def with_a_click(loop, codes, chirp_codes, gain_db, second=None):
        audio = take(loop, codes, chirp_codes, gain_db, second)
        if second and second[1] == 47 and not second[0].any() and not clicks:
            clicks.append(second[1])
            audio[len(audio) // 2] += 30 * audio.std()
        return audio

    _, bench = on_the_model(tmp_path, monkeypatch, [0], take=with_a_click)
    (reach,) = bench._second.gain_ranges.values()
    assert clicks == [reach.gains_db[-1]]


def test_a_floor_between_bursts_holds_the_gain_down_and_flags_what_it_decides(
    tmp_path, monkeypatch
):
    result, bench = on_the_model(tmp_path, monkeypatch, [100e3], floor_db=-112)
    (point,) = result.points
    assert (point.required_du_db, point.limited_by, point.bound) == (None, "bench_floor", "upper")
    assert any("floor between bursts" in warning for warning in result.warnings)
    # 1 dB more noise is a floor 6 dB under the radio's own.
    (reach,) = bench._second.gain_ranges.values()
    assert -12 < -85 + reach.gains_db[-1] - 112 - NOISE_DBM_PER_HZ < -4


@pytest.mark.parametrize(
    ("truth", "safe_dbm", "words"),
    [
        ({"second_dbm": -400}, -20, "does not hear the second"),
        ({"floor_db": -70}, -20, "noise reaches the radio"),
        ({"second_dbm": -55}, -60, "could pass the radio's safe input"),
    ],
)
def test_a_second_path_that_is_not_as_described(tmp_path, monkeypatch, truth, safe_dbm, words):
    text = (BENCH + SECOND).replace("= -20", f"= {safe_dbm}")
    with pytest.raises(InputError, match=words):
        on_the_model(tmp_path, monkeypatch, [0], text, **truth)


@pytest.mark.parametrize("safe_dbm", [-20, -45, -68])
def test_both_at_full_scale_and_in_phase_stay_under_the_safe_input(tmp_path, safe_dbm):
    text = BENCH.replace("= -20", f"= {safe_dbm}") + SECOND + "output_dbm = -45"
    (path := tmp_path / "bench.toml").write_text(text)
    bench = load_bench(path)
    gains_db = [budget_for(bench, sender).max_gain_db for sender in (bench, bench.interferer)]
    total = amplitude(-45 - 48 + gains_db[0]) + amplitude(-45 - 40 + gains_db[1])
    assert 2 * db(total) <= safe_dbm


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("attenuation_db = 40", "", "never to an antenna"),
        ("= 40", "= 20", "30 or more"),
        ("= -20", "= -75", "under [interferer]"),
        ("abce", "abcd", "one device"),
        (f"hackrf:{0xABCE:032x}", "driver=lime", "give gains_db"),
        ("= 40", "= 40\ngains_db = { VGA = [0, 47], AMP = 14 }", "amplifier"),
        ("= 40", "= 40\ngains_db = { VGA = 3, AMP = 0 }", "must have a range"),
        ("= -45", "= -45\ngenerator_dbm = -116", "Leave out [interferer]"),
        ("= -45", '= -45\nreceiver = "dmr"', "FM and SSB only"),
    ],
)
def test_what_is_refused_before_any_device_is_opened(run, tmp_path, old, new, words):
    (tmp_path / "bench.toml").write_text((BENCH + SECOND).replace(old, new))
    assert run("du", "carrier", "--bench", "bench.toml").refused(words)


@pytest.mark.parametrize("factor", [3, 10])
def test_noise_shaping_clears_the_channel_as_its_transfer_function_says(factor):
    buffers = dac_buffers(np.full(41_000, 100, np.complex64), factor, 2**16, shaped=True)
    codes = np.concatenate(list(buffers))[1000:][: 40_000 * factor] @ (1, 1j)
    window = np.blackman(len(codes))
    power = np.abs(np.fft.fft(codes * window)) ** 2 / np.sum(window**2)
    bins = np.r_[20_000 - 400 : 20_000 - 50, 20_000 + 50 : 20_000 + 400]  # To 10 kHz off.
    gain = 2 * np.cos(2 * np.pi * bins / len(codes)) - 2 * np.cos(np.pi / factor)
    expected = DITHERED_NOISE_LSB2 * np.mean(gain**2)
    assert db(power[bins].mean()) == pytest.approx(db(expected), abs=1.5)
    assert db(expected / DITHERED_NOISE_LSB2) < -33
