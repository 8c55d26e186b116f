"""What real transmitters add to ideal keying: skirts, chirp and leakage. And the checked span."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft

from burstbench.configs.device import device_text
from burstbench.dsp.spectrum import Spectrum
from burstbench.evaluation.twin.check import checked_twin
from burstbench.evaluation.twin.fit import fit_device
from burstbench.evaluation.twin.residual import HELD_OUT_HZ, with_residual
from burstbench.evaluation.twin.timing import timing_fault
from burstbench.replay.interferer.built import from_device
from burstbench.replay.interferer.selection import as_interferer
from burstbench.sharing.contact.read_response import _need
from tests.evaluation.twin.test_twin import FSK, OOK, frames_of, recording_of
from tests.twin_truth import RATE_HZ, du_test


def recorded_from(frames, folder, **spoiled):
    return as_interferer(recording_of(frames, folder, **spoiled), 0)


@pytest.fixture(scope="module")
def lopsided(tmp_path_factory):
    """OOK whose upper skirt is raised by 6 dB from 10 kHz on."""
    (iq,) = frames_of(OOK)
    gain_db = np.interp(fft.fftfreq(len(iq), 1 / RATE_HZ), (3e3, 10e3), (0, 6))
    shaped = fft.ifft(fft.fft(iq) * 10 ** (gain_db / 20)) * 0.7
    return recorded_from([shaped], tmp_path_factory.mktemp("lopsided"), snr_db=40)


def test_a_raised_skirt_comes_back_as_the_residual(lopsided):
    check, _ = checked_twin(lopsided, du_test())
    device = check.device
    assert check.withheld is None and len(check.points) >= 3
    assert device.checked_span_hz == (check.points[0].offset_hz, check.points[-1].offset_hz)
    lower, upper = np.interp((-25e3, 25e3), device.residual_offsets_hz, device.residual_db)
    assert upper - lower == pytest.approx(6, abs=1.5)


def test_the_fit_never_reads_what_is_held_out(lopsided):
    fitted = fit_device(lopsided)
    ideal = from_device(fitted.device, carrier_hz=fitted.carrier_hz)
    held_hz, spectrum = fitted.carrier_hz + 25e3, lopsided.replayed
    at_hz = (np.arange(len(spectrum.power)) - len(spectrum.power) // 2) * spectrum.bin_hz
    raised = np.where(np.abs(at_hz - held_hz) < HELD_OUT_HZ / 2 - spectrum.bin_hz, 10, 1)
    other = replace(lopsided, replayed=Spectrum(spectrum.power * raised, spectrum.bin_hz))
    bands = [(held_hz - 60e3, held_hz + 20e3)]
    fits = [with_residual(ideal, own, bands, [held_hz]) for own in (lopsided, other)]
    assert fits[0].residual_db and fits[0] == fits[1]
    assert with_residual(ideal, other, bands, []) != fits[0]


def test_past_the_residuals_end_hard_pulses_fall_by_20_db_a_decade():
    device = replace(OOK, residual_offsets_hz=(10e3, 20e3), residual_db=(0, 6))
    ideal, twin = (
        10 * np.log10([from_device(own).signal.between(hz, 1.5 * hz) / hz for hz in (30e3, 300e3)])
        for own in (OOK, device)
    )
    assert twin - ideal == pytest.approx((6, 6), abs=0.1)
    assert twin[0] - twin[1] == pytest.approx(20, abs=1)


def test_pulses_with_a_wobbling_carrier_are_ook_and_spell_no_payload(tmp_path):
    (iq,) = frames_of(replace(OOK, symbol_rate_hz=2.5e3, line_code="pwm"))
    wobble = np.exp(0.4j * np.sin(2 * np.pi * 12e3 * np.arange(len(iq)) / RATE_HZ))
    device = fit_device(recorded_from([iq * wobble], tmp_path, snr_db=40)).device
    assert (device.modulation, device.frames) == ("ook", 1)
    assert device.symbol_s == pytest.approx(400e-6, rel=0.03)


@pytest.mark.parametrize("device", [OOK, FSK], ids=["ook", "fsk"])
def test_frames_that_the_recording_lacks_fail_the_timing(device, tmp_path):
    (iq,) = frames_of(device)
    recorded = recorded_from([iq, np.full(len(iq), 0.5)], tmp_path)
    frame, carrier = recorded.pieces
    gap_s = carrier.start_s - frame.start_s - frame.duration_s
    alone = replace(recorded, pieces=(frame,))
    assert timing_fault(device, alone, frame.start_s) is None
    twice = replace(device, frames=2, gap_s=gap_s)
    assert "frame 2" in timing_fault(twice, alone, frame.start_s)
    assert "frame 2" in timing_fault(twice, recorded, frame.start_s)
    assert "may differ" in timing_fault(replace(device, frame_s=0.03), alone, frame.start_s)


def test_du_marks_a_twins_file_beyond_its_checked_span(run, tmp_path):
    (tmp_path / "d.toml").write_text(device_text(replace(OOK, checked_span_hz=(-5e3, 20e3))))
    asked = ("du", "d.toml", "--offsets=-20k,20k", "--seeds", "1")
    result = run(*asked, "--json").json
    assert [point["beyond_checked_span"] for point in result["points"]] == [True, False]
    assert any("only from -5 to +20 kHz" in text for text in result["warnings"])
    assert ["beyond" in (_need(p, 0, []).caution or "") for p in result["points"]] == [True, False]


def test_contacts_mark_an_older_results_twin_by_the_offsets_that_it_lists():
    points = [{"offset_hz": hz, "required_du_db": None, "twin_du_db": -30} for hz in (5e3, 160e3)]
    assert ["beyond" in _need(p, 0, [-5e3, 5e3]).caution for p in points] == [False, True]
