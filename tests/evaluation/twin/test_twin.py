"""The twin, against GNU Radio's modulators and off-air recordings, and through the command."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench.configs.device import Device, load_device
from burstbench.data import packaged_recordings
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import measure_du
from burstbench.evaluation.twin.check import HARD_KEYING, NO_IMPERFECTIONS, checked_twin
from burstbench.evaluation.twin.fit import fit_device
from burstbench.evaluation.twin.modelled_du import add_twin
from burstbench.evaluation.twin.twin import fit_twin
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.interferer.synthesis import keyed_frame
from tests import needs
from tests.peer import need_gnuradio
from tests.twin_truth import RATE_HZ, Case, clean_frames, du_test, judged, spoil

TPMS, _, ASK_FOB = packaged_recordings()
CASES = (
    Case("fsk", 12.5e3, 35e3, "manchester", frame_s=0.012, offset_hz=-9e3),
    Case("gfsk", 25e3, 22e3, bt=0.5, frame_s=0.015, offset_hz=17e3),
    Case("ook", 8e3, code="pwm", frame_s=0.03, offset_hz=-33e3),
)
OOK = Device(name="", modulation="ook", symbol_rate_hz=5e3, line_code="manchester", frame_s=0.06)
FSK = replace(OOK, modulation="fsk", deviation_hz=30e3)


@pytest.fixture(scope="module")
def truths(tmp_path_factory):
    need_gnuradio()
    return dict(zip(CASES, clean_frames(CASES, tmp_path_factory.mktemp("truth")), strict=True))


def recording_of(frames, folder, **spoiled):
    return spoil(Case("", 1), frames, folder, **{"clipped": False} | spoiled)


def frames_of(device, seed=5):
    rng = np.random.default_rng(seed)
    return [keyed_frame(device, frame, RATE_HZ, rng) for frame in device.transmission]


def refitted(device, folder, **spoiled):
    return fit_device(as_interferer(recording_of(frames_of(device), folder, **spoiled), 0)).device


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.kind)
def test_a_spoiled_recordings_twin_has_the_du_of_gnu_radios_clean_signal(case, truths, tmp_path):
    offsets_hz = (-160e3, -110e3, -60e3, 0, 30e3, 80e3, 140e3)
    unclipped, clipped = judged(case, truths[case], tmp_path, offsets_hz=offsets_hz)
    for own in (unclipped, clipped):
        assert own.check.withheld is None and own.check.device.modulation == case.kind
        assert abs(own.rate_error) < 0.03 and abs(own.deviation_error) < 0.03
        assert len(own.errors_db) == len(offsets_hz) and min(own.errors_db) > -3
        assert max(own.errors_db) < 3 or not case.hard
        assert (HARD_KEYING in own.check.notes) == case.hard


def test_ten_of_the_twelve_off_air_recordings_get_a_twin():
    paths = sorted(needs.real_recordings().glob("*.cu8"))
    checks = [checked_twin(as_interferer(path, 0), du_test())[0] for path in paths]
    assert len(checks) == 12 and sum(not check.withheld for check in checks) >= 10


@pytest.mark.parametrize(
    ("device", "key", "within"),
    [
        (replace(OOK, rise_time_s=50e-6), "rise_time_s", 0.3),
        (replace(OOK, modulation="ask", depth=0.6), "depth", 0.05),
        (replace(OOK, line_code="pwm"), "line_code", 0),
        (replace(FSK, line_code="nrz", frame_s=0.2), "line_code", 0),
        (replace(FSK, preamble_symbols=96), "preamble_symbols", 0),
        (replace(FSK, phase_step_deg=80), "phase_step_deg", 0.3),
        (replace(FSK, drift_hz=3e3), "drift_hz", 0.1),
        (replace(FSK, rise_time_s=60e-6), "rise_time_s", 0.3),
        (replace(FSK, modulation="gfsk", bt=0.3), "bt", 0.06),
        (replace(FSK, ramp_s=200e-6), "ramp_s", 0.4),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_key_comes_back_from_a_recording_of_it(device, key, within, tmp_path):
    made, found = getattr(device, key), getattr(refitted(device, tmp_path), key)
    assert found == (pytest.approx(made, within) if within else made)


def test_widths_on_no_clock_come_back_with_their_shares(tmp_path):
    widths = {"pulse_widths_s": (230e-6, 610e-6), "pause_widths_s": (370e-6, 1010e-6)}
    fitted = refitted(
        Device(name="", modulation="ook", pulse_shares=(0.7, 0.3), frame_s=0.2, **widths), tmp_path
    )
    assert fitted.pulse_widths_s == pytest.approx(widths["pulse_widths_s"], rel=0.03)
    assert fitted.pause_widths_s == pytest.approx(widths["pause_widths_s"], rel=0.03)
    assert fitted.pulse_shares == pytest.approx((0.7, 0.3), abs=0.02)


def test_fsk_frames_with_short_gaps_are_not_taken_for_pulses(tmp_path):
    one, other = frames_of(replace(FSK, frame_s=0.02, frames=2, gap_s=1e-3))
    path = recording_of([np.concatenate([one, np.zeros(2000), other])], tmp_path)
    fitted = fit_device(as_interferer(path, 0)).device
    assert (fitted.modulation, fitted.frames) == ("fsk", 2)
    assert (*fitted.frame_s, *fitted.gap_s) == pytest.approx((0.02, 1e-3), abs=1e-4)


@pytest.mark.parametrize(
    "case",
    [
        Case("gfsk", 20e3, 10e3, "manchester", bt=0.5, frames=1, offset_hz=0),
        Case("gfsk", 5e3, 2.4e3, bt=0.5, frame_s=0.05, frames=1, offset_hz=-20e3),
        Case("fsk", 50e3, 12.5e3, "manchester", frame_s=0.01, offset_hz=0),
        Case("ook", 2.5e3, code="manchester", frame_s=0.05, frames=1, offset_hz=31.7e3),
    ],
    ids=["on the tuning", "narrow", "fast", "pulses"],
)
def test_the_products_of_clipping_are_not_taken_for_keying(case, tmp_path):
    need_gnuradio()
    (frames,) = clean_frames([case], tmp_path)
    fitted = fit_device(as_interferer(spoil(case, frames, tmp_path, clipped=True), 0))
    assert fitted.device.modulation == case.kind
    assert fitted.device.symbol_rate_hz == pytest.approx(case.symbol_rate_hz, rel=0.03)
    assert (fitted.device.deviation_hz or 0) == pytest.approx(case.deviation_hz, rel=0.03)
    assert fitted.carrier_hz == pytest.approx(case.offset_hz, abs=200)


def test_keying_too_fast_for_the_recording_is_not_guessed(tmp_path):
    fast = replace(FSK, symbol_rate_hz=100e3, line_code="nrz", frame_s=0.01)
    assert "higher sample rate" in fit_twin(recording_of(frames_of(fast), tmp_path)).check.withheld


def test_two_payloads_give_the_same_keys(tmp_path):
    one, other = (
        fit_device(as_interferer(recording_of(frames_of(FSK, seed), tmp_path), 0)).device
        for seed in (1, 2)
    )
    assert other.deviation_hz == pytest.approx(one.deviation_hz, rel=1e-3)
    assert other.symbol_rate_hz == pytest.approx(one.symbol_rate_hz, rel=1e-3)
    assert replace(other, deviation_hz=one.deviation_hz, symbol_rate_hz=one.symbol_rate_hz) == one


def test_a_twin_that_is_unlike_its_recording_is_withheld(run, tmp_path):
    # Four tones are no device file's keying.
    steps = np.repeat(np.random.default_rng(1).choice([-40e3, -28e3, 28e3, 40e3], 150), 400)
    path = recording_of([np.exp(2j * np.pi * np.cumsum(steps) / RATE_HZ)], tmp_path)
    ran = run("twin", path, "--out", "d.toml", "--json")
    assert (ran.status, ran.json["device"], ran.json["path"]) == (1, None, None)
    assert "2 dB is allowed" in ran.json["check"]["withheld"]
    assert not (tmp_path / "d.toml").exists()
    assert run("twin", path, "--out", "d.toml", "--even-if-withheld").status == 1
    assert "withheld" in load_device(tmp_path / "d.toml").source


@pytest.mark.parametrize("kind", ["carrier", "noise", "chirp", "psk"])
def test_bursts_of_another_kind_get_no_twin(kind, tmp_path):
    rng, count = np.random.default_rng(2), 60_000
    frame = {
        "carrier": np.ones(count),
        "noise": np.convolve(rng.standard_normal(2 * count).view(complex), np.ones(40) / 14),
        "chirp": np.exp(1j * np.cumsum(np.arange(count) % 2000 / 1e4 - 0.1)),
        "psk": np.repeat(rng.choice([-1.0, 1.0], 300), 200),
    }[kind]
    result = fit_twin(recording_of([frame], tmp_path))
    assert not result.passed and result.device is None and "withheld" in result.check.statement


def test_too_few_supported_offsets_withhold_it(tmp_path):
    recorded = as_interferer(recording_of(frames_of(OOK), tmp_path), 0)
    check, _ = checked_twin(replace(recorded, usable_hz=(2e3, 22e3)), du_test())
    assert check.device and len(check.points) < 3 and "3 are needed" in check.withheld


def test_only_bounds_get_the_twins_value():
    recorded = replace(as_interferer(ASK_FOB, 0), bandwidth_known=True)

    def sweep(interferer):
        return [
            SweepOffset(hz, interferer.anchor_hz("center") - hz) for hz in (0, -80e3, -160e3, 400e3)
        ]

    before = list(measure_du(replace(du_test(), seeds=1), recorded, sweep(recorded)))
    after, check = add_twin(recorded, before, sweep, du_test())
    assert [replace(p, twin_du_db=None, beyond_checked_span=False) for p in after] == before
    assert max(map(abs, check.span_hz)) < 80e3
    assert [point.beyond_checked_span for point in after] == [False, True, True, True]
    assert NO_IMPERFECTIONS in check.notes
    # Hard pulses' sidelobes fall by 20 dB a decade.
    on_channel, near, further, far = (point.twin_du_db for point in after)
    assert on_channel is None
    assert (near - further, near - far) == pytest.approx((6, 14), abs=1.2)


def test_the_command_writes_a_file_that_stands_for_the_recording(run, tmp_path):
    result = run("twin", TPMS, "--out", "sensor.toml", "--report", "report", "--json").json
    fitted, made = load_device(tmp_path / "sensor.toml"), load_device("tpms")
    assert result["passed"] and fitted.name == "sensor"
    for key in ("deviation_hz", "symbol_rate_hz", "frame_s", "gap_s"):
        assert getattr(fitted, key) == pytest.approx(getattr(made, key), rel=0.005)
    assert (tmp_path / "report" / "twin.png").exists()
    recorded, modelled = (
        [
            p["required_du_db"]
            for p in run("du", name, "--offsets", "0,40k", "--json").json["points"]
        ]
        for name in (TPMS, "sensor.toml")
    )
    assert modelled == pytest.approx(recorded, abs=2)


def test_the_command_refuses_what_it_cannot_do(run, tmp_path):
    (tmp_path / "mine.toml").write_text("# mine")
    assert run("twin", TPMS, "--out", "mine.toml").refused("never overwritten")
    assert run("twin", TPMS, "--out", "device.txt").refused(".toml")
    assert run("twin", "mine.toml").refused("device file already")
    assert run("twin", TPMS, "--emitter", "2").refused("1 emitter")
