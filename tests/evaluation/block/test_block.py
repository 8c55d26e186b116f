"""`block` against theory and the data sheets."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from burstbench import InputError, from_samples, study, to_json
from burstbench.configs.device import load_device
from burstbench.configs.packet_receiver import load_packet_receiver
from burstbench.evaluation.block.block import block
from burstbench.evaluation.block.settings import BlockSettings
from burstbench.evaluation.block.trials import _threshold_db
from burstbench.evaluation.twin.check import TOLERANCE_DB
from burstbench.replay.interferer.voice_station import voice_interferer
from tests import needs, signals

TPMS = load_device("tpms")
RATE_HZ = 250_000


def at(device="tpms", offsets_hz=(0,), interferer="fm", receiver="ata5811", **settings):
    settings = BlockSettings(offsets_hz=offsets_hz, **{"frames": 60} | settings)
    return block(device, settings, interferer=interferer, receiver=receiver)


def recorded(level_db, seed=0, gain=1.0):
    """Three FSK frames from the tests' own modulator, 20 kHz off the centre."""
    iq = signals.noise(0.5, RATE_HZ)
    for number, start in enumerate((20_000, 50_000, 80_000)):
        frame = signals.fsk(0.01, RATE_HZ, 20e3, level_db, seed=seed + number)
        iq[start : start + len(frame)] += frame
    pairs = np.clip(iq.astype(complex).view(float) * gain * 127.5 + 127.5, 0, 255)
    return pairs.round().astype(np.uint8)


def saved(folder, values):
    values.tofile(path := folder / "sensor_433.92M_250k.cu8")
    return path


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_any_threshold_from_any_start(seed):
    true_db, start_db, floor_db = np.random.default_rng(seed).uniform(-60, 60, 3)
    found_db = _threshold_db(lambda db: db > true_db, start_db, floor_db)
    assert found_db == pytest.approx(max(true_db, floor_db), abs=0.11)
    assert _threshold_db(lambda db: False, start_db, floor_db) == math.inf
    assert _threshold_db(lambda db: True, start_db, -math.inf) == -math.inf


def test_the_ata5811_s_noise_figure_and_slow_fsk_follow_from_one_sensitivity():
    # Its noise figure is 7 dB. At 2.4 kb/s it has -109.5 dBm for FSK at +-16 kHz. Frames of 100
    # symbols lose 10% at its BER of 0.1%. ASK is only printed: the data sheet's -116.5 dBm may be
    # the mean, the peak or an AM carrier's level, which lie 6 dB apart.
    slow = replace(TPMS, symbol_rate_hz=2400, frame_s=100 / 2400, deviation_hz=16e3)
    fsk, ook = at(slow), at(replace(slow, modulation="ook", deviation_hz=None))
    print(fsk.noise_figure_db, fsk.sensitivity_dbm, ook.sensitivity_dbm)
    assert fsk.noise_figure_db == pytest.approx(7, abs=2)
    assert fsk.sensitivity_dbm == pytest.approx(-109.5, abs=3)


def test_a_sensitivity_beyond_physics_is_refused():
    with pytest.raises(InputError, match="noise figure of -1"):
        at(receiver=replace(load_packet_receiver(), sensitivity_dbm=-130))


def test_fsk_is_captured_by_the_stronger_signal():
    # A limiter's mean frequency is that of the stronger of two signals, so C/I is near 0 dB.
    (point,) = at(replace(TPMS, symbol_rate_hz=4000), interferer="carrier", wanted_dbm=-50).points
    assert 0 <= point.required_ci_db < 0.7


def test_ook_fails_where_a_mark_in_antiphase_meets_the_threshold():
    # A mark A less a carrier I is A - I. The envelope's mean is then (A - I + I) / 2, or where the
    # beat is fast for the slicer about (A + I) / 2. So A / I is 2 to 3, and C is A^2 / 2.
    fob = replace(load_device("ask-fob"), frame_s=0.2)
    (point,) = at(fob, [200], "carrier", wanted_dbm=-50, frames=10).points
    assert 3.0 < point.required_ci_db < 10 * math.log10(9 / 2) + 1


def test_ssb_harms_by_its_peaks_and_spares_frames_in_its_pauses():
    (fm,), (ssb,) = at(frames=150).points, at(interferer="ssb", frames=150).points
    assert 5 < ssb.required_ci_db - fm.required_ci_db < 9.5  # Peaks are limited near 8 dB.
    assert ssb.press_works_ci_db < ssb.required_ci_db - 3


def test_bursts_take_frames_and_presses_as_their_timing_predicts():
    # 30 ms in every 100 ms meet a 10 ms frame 40% of the time. A second frame 120 ms later is
    # 20 ms further on in the cycle, so both are met 20% of the time.
    sensor = replace(TPMS, frame_s=0.01, frames=2, gap_s=0.11)
    tag = replace(TPMS, frame_s=0.03, frames=1, gap_s=None, period_s=0.1)
    result = at(sensor, interferer=tag, timing="recorded", frames=400, wanted_dbm=-60)
    strongest = next(loss for loss in result.losses if loss.ci_db < -10)
    assert (strongest.frames_lost, strongest.presses_lost) == pytest.approx((0.4, 0.2), abs=0.025)
    assert result.points[0].press_fails_ci_db is None and "ever lost" in result.points[0].note


def test_a_rare_interferer_gives_null_and_says_why():
    result = at(interferer="tpms", timing="recorded", frames=300)
    (point,) = json.loads(to_json(result))["points"]
    assert point["required_ci_db"] is None and "of frames meet a burst" in point["note"]


def test_a_frame_s_own_fade_raises_the_ci_by_its_depth():
    even, faded = (at(replace(TPMS, levels_db=[levels])) for levels in ([0], [0, 0, -9, -9, 0, 0]))
    raised_db = faded.worst_ci_db - even.worst_ci_db
    assert raised_db == pytest.approx(faded.device.fade_db, abs=0.6) and raised_db > 6


def test_a_long_burst_is_one_frame_unless_it_is_cut():
    whole, cut = at("fsk-fob", frames=10), at("fsk-fob", frame_s=0.07, frames=30)
    assert (whole.device.frames, cut.device.frames, cut.device.frame_s) == (1, 3, 0.07)
    assert whole.points[0].presses_lost == 0.1 and cut.points[0].presses_lost < 0.11
    assert any("--frame" in text for text in whole.warnings) and not cut.warnings


def test_a_recording_is_its_own_reference_or_its_twin_or_refused(tmp_path):
    own = at(saved(tmp_path, recorded(-10)))
    assert own.device.taken_from == "recording"
    for values, fault in ((recorded(-25), "over its noise"), (recorded(-10, gain=5), "clipped")):
        twin = at(path := saved(tmp_path, values))
        assert twin.device.taken_from == "twin"
        assert any(fault in text and "twin" in text for text in twin.warnings)
        assert twin.worst_ci_db == pytest.approx(own.worst_ci_db, abs=1)
        with pytest.raises(InputError, match=fault):
            at(path, twin=False)
    with pytest.raises(InputError, match="too noisy even for a twin"):
        at(saved(tmp_path, recorded(-36)))


def test_an_unkeyed_burst_is_refused():
    iq = signals.noise(0.3, RATE_HZ)
    iq[20_000:25_000] += signals.carrier(0.02, RATE_HZ, 20e3, -10)
    with pytest.raises(InputError, match="neither two tones nor two levels"):
        at(from_samples(iq, RATE_HZ))


@pytest.mark.parametrize("name", ["tpms-clean", "tpms-three-frames", "rke-fsk-cut-off"])
def test_a_real_recording_s_twin_needs_the_same_ci(name, monkeypatch):
    path = needs.real_recordings() / f"{name}_433.92M_250k.cu8"
    own = at(path, frames=30)
    monkeypatch.setattr("burstbench.evaluation.block.wanted_frames.OWN_REFERENCE_SNR_DB", 99)
    twin = at(path, frames=30)
    print(name, own.worst_ci_db, twin.worst_ci_db)
    assert (own.device.taken_from, twin.device.taken_from) == ("recording", "twin")
    assert twin.worst_ci_db == pytest.approx(own.worst_ci_db, abs=TOLERANCE_DB)  # As for D/U.


def test_metres_and_watts_by_hand():
    # At 433.92 MHz free space takes 25.2 dB in 1 m and 45.2 dB in 10 m. 5 W is 37 dBm.
    result = at(
        receiver=replace(load_packet_receiver(), blocking_slope=1, blocker_limit_dbm=None),
        offsets_hz=np.array([0, 1e6]),
        device_distance_m=np.float32(10),
        extra_loss_db=6,
        power_w=5,
        blocker_gain_dbi=6,
        blocker_loss_db=1,
        car_gain_dbi=-4,
        model="free-space",
        distances_m=[10, 100],
    )
    assert result.wanted_dbm == pytest.approx(-9 - 45.2 - 6 - 4, abs=0.05)
    for point, own in zip(result.points, result.reach.ranges, strict=True):
        loss_db = 42 - (-60.2 - point.press_works_ci_db)
        assert own.works_beyond_m == pytest.approx(10 ** ((loss_db - 25.2) / 20), rel=0.01)
        assert own.fails_within_m < own.works_beyond_m
    cells = result.reach.map
    assert [cell.state for cell in cells] == ["fails", "fails", "works", "works"]
    assert [cell.presses_lost for cell in cells[::3]] == [1, 0]
    assert cells[2].ci_db == pytest.approx(-60.2 - 42 + 45.2, abs=0.1)
    spare_db = cells[2].ci_db - result.points[1].press_works_ci_db
    assert cells[2].works_up_to_w == pytest.approx(5 * 10 ** (spare_db / 10), rel=0.02)
    assert cells[2].overloaded and any("overloads" in text for text in result.warnings)


def test_ssb_s_watts_are_peak_envelope_power():
    reach = at(interferer="ssb", power_w=1, wanted_dbm=-60).reach
    peak_db = 20 * np.log10(
        np.abs(np.fft.ifft(voice_interferer("ssb")[0].pieces[0].spectrum)).max()
    )
    assert reach.blocker_eirp_dbm == pytest.approx(30 - peak_db, abs=0.02) and peak_db > 7


def test_a_study_takes_its_limit_from_the_result(tmp_path):
    result = at(offsets_hz=[0, -800e3], wanted_dbm=-70)
    (tmp_path / "block.json").write_text(to_json(result))
    (tmp_path / "own.toml").write_text(
        'frequency_hz = "433.92 MHz"\n'
        'cases = [{interferer = "ham", victim = "car"}, {interferer = "ham", victim = "off"}]\n'
        "[stations]\nham = {eirp_dbm = 42}\n"
        'car = {limit_from = "block.json"}\noff = {limit_from = "block.json", offset_hz = "-800k"}'
    )
    for case, point in zip(study(tmp_path / "own.toml").cases, result.points, strict=True):
        loss_db = 42 - (-70 - point.required_ci_db)
        assert case.separation_m == pytest.approx(10 ** ((loss_db - 25.2) / 20), rel=0.01)


def test_the_same_seed_gives_the_same_numbers():
    assert at(interferer="ssb", seed=5) == at(interferer="ssb", seed=5)
    assert at(interferer="ssb", seed=5).losses != at(interferer="ssb", seed=6).losses


def test_the_report_is_whole_and_tells_nothing_of_the_payload(run, tmp_path):
    def numbers_in(value):
        """The longest list of plain values, which is what symbols would be."""
        items = list(value.values()) if isinstance(value, dict) else value
        inner = [numbers_in(item) for item in items if isinstance(item, dict | list)]
        return max([len(value) * (isinstance(value, list) and not inner), *inner])

    quiet = recorded(-200)[:100_000]  # Long enough to show that no frame came before.
    path = saved(tmp_path, np.append(quiet, recorded(-10)))
    flags = "--eirp -9 --device-distance 2m --power 37dBm --frames 30 --json --out report"
    document = run("block", path, *flags.split()).json
    offsets_hz = [point["offset_hz"] for point in document["points"]]
    assert (document["schema"], min(offsets_hz), max(offsets_hz)) == (1, -2e6, 2e6)
    assert document["settings"]["power_w"] == pytest.approx(5, abs=0.02)
    del document["receiver"]["assumed"]  # The names of keys in its file.
    warnings = document.pop("warnings")
    assert all(len(warning.split()) > 5 for warning in warnings)  # Sentences, and no symbols.
    assert any("30 m mast" in warning for warning in warnings)
    assert numbers_in(document) <= 3
    assert {path.name for path in (tmp_path / "report").iterdir() if path.name[0] != "."} >= {
        *(f"{name}.csv" for name in ("block", "losses", "ranges", "map")),
        *(f"{name}.png" for name in ("block", "losses", "map")),
        "report.html",
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("block tpms --receiver ic-9700", "not a packet receiver"),
        ("block tpms --receiver ata", "ata5811, ata8510"),
        ("du carrier --receiver ata5811", "burstbench block"),
        ("merit carrier --receiver CC1101", "burstbench block"),
        ("evaluate tpms --receiver si4430", "burstbench block"),
        ("block carrier", "sends no frames"),
        ("block tpms --interferer am", "one of fm, ssb, carrier"),
        ("block tpms --timing 2s", "always on"),
        ("block tpms --emitter 2", "one emitter"),
        ("block tpms --power 5W", "--device-distance"),
        ("block tpms --power 5V", "not a power"),
        ("block tpms --eirp -9", "--device-distance"),
        ("block tpms --wanted -60 --device-distance 1m", "one or the others"),
        ("block tpms --blocker-gain 6", "without --power"),
        ("block tpms --wanted -120 --frames 10", "even without an interferer"),
        ("block tpms --wanted -60 --power 5 --model hata", "not a path-loss model"),
        ("block ask-fob --frame 1ms", "fewer than 8 symbols"),
        ("block jp-433-worst", "wider --receiver"),
    ],
)
def test_mistakes_are_named(run, line, words):
    run(*line.split()).refused(words)


def test_each_help_lists_only_its_own_receivers(run):
    assert "ata5811" in run("block", "--help").out and "ic-9700" not in run("block", "--help").out
    assert "ata5811" not in run("du", "--help").out
