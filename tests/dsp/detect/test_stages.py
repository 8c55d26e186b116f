"""Each stage of the detector alone, on inputs whose answer is known from how they were built."""

import numpy as np
import pytest
from scipy import signal

from burstbench.dsp.cumulative import CumulativeSpectrum
from burstbench.dsp.detect.background import Background, floor_and_carriers, initial_background
from burstbench.dsp.detect.cfar import FLAT, STRONG, find_peaks
from burstbench.dsp.detect.clipping import clipped_samples, product_zones
from burstbench.dsp.detect.edges import CELLS_PER_ROW, Envelope, find_spans
from burstbench.dsp.detect.floor_history import FloorLog
from burstbench.dsp.detect.modulation import classify
from burstbench.dsp.detect.noise_check import is_noise
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.detect.spectral_subtraction import subtract_background
from burstbench.dsp.detect.spectrogram import grid_for, power_rows
from burstbench.dsp.detect.track_grouping import relate_tracks
from burstbench.dsp.detect.tracks import link_peaks
from burstbench.dsp.samples import from_complex
from burstbench.dsp.series import kth_smallest
from burstbench.dsp.spectrum import Spectrum
from tests.signals import amplitude, ask, carrier, chips, fsk, noise, scene

RATE_HZ = 1.024e6
GRID = grid_for(RATE_HZ)  # 128 bins of 8 kHz, in rows of 1 ms.
ONES = np.ones(GRID.bins)


def noise_rows(count):
    """A row is the mean of eight periodograms."""
    return np.random.default_rng(0).gamma(8, 1 / 8, (count, GRID.bins)).astype(np.float32)


def test_the_first_level_leaves_bursts_out_and_keeps_carriers():
    rows = noise_rows(600)
    rows[100:400, 30:40] += 100
    rows[:, 90] += 20
    assert initial_background(rows) == pytest.approx(ONES + 20 * (np.arange(128) == 90), rel=0.12)


@pytest.mark.parametrize("seed", range(8))
def test_selection_equals_sorting(seed):
    values = np.random.default_rng(seed).integers(0, 3 + 5 * seed, 1 + 9 * seed).astype(float)
    assert [kth_smallest(values.copy(), k) for k in range(len(values))] == sorted(values)


def test_a_carrier_is_told_from_the_floor():
    level = ONES + 20 * (np.arange(128) == 90)
    floor, zones = floor_and_carriers(level)
    assert (floor.tolist(), zones.tolist()) == (ONES.tolist(), [[89, 92]])


def test_the_background_follows_a_change_of_gain_at_once():
    background = Background(GRID, ONES, 0, 0j)
    background.update(1.5 * noise_rows(64), np.ones(64, bool), 2**16)
    assert background.level == pytest.approx(1.5 * ONES, rel=0.04)


@pytest.mark.parametrize(
    ("levels_db", "steps"),
    [
        ([0] * 8 + [6] * 8, 1),
        ([0] * 4 + [-2, -2, -4, -4] + [-6] * 5, 1),
        ([0] * 7 + [9] + [0] * 7, 0),
    ],
    ids=["step", "stairs", "one odd reading"],
)
def test_steps_in_the_floor(levels_db, steps):
    log = FloorLog(16.0)
    for at, level_db in enumerate(levels_db):
        log.add(at, 1.0, 10 ** (level_db / 10))
    assert len(log.steps) == steps


def test_peaks_are_in_the_rows_and_the_bin_of_a_tone():
    rows = noise_rows(64)
    rows[20:30, 77] += 200
    peaks, quiet = find_peaks(rows, 0, 64, ONES, ONES)
    assert [(row, at, kind) for row, at, _, _, kind, *_ in peaks] == [
        (row, 77, STRONG) for row in range(20, 30)
    ]
    assert quiet[:16].all() and not quiet[20:30].any()


def test_a_rise_in_the_whole_band_is_flat():
    rows = noise_rows(64)
    rows[20:40] *= 100
    peaks, _ = find_peaks(rows, 0, 64, ONES, ONES)
    assert {peak[4] for peak in peaks} == {FLAT}


def tracks_of(*bursts):
    samples = from_complex(scene(noise(0.064, RATE_HZ, -70), RATE_HZ, *bursts))
    rows, level, tracks = power_rows(samples, GRID), ONES * 1e-7 * 8 / 20, []
    link_peaks(tracks, find_peaks(rows, 0, 64, level, level)[0], rows, 0, level, 5)
    return tracks, lambda first, stop: samples[first * 1024 : stop * 1024]


@pytest.mark.parametrize(("pause_s", "rows"), [(0.003, [(10, 33)]), (0.01, [(10, 20), (30, 40)])])
def test_a_track_bridges_only_a_short_pause(pause_s, rows):
    tone = carrier(0.01, RATE_HZ, 80e3, -40)
    tracks, _ = tracks_of((0.01, tone), (0.02 + pause_s, tone))
    assert [(track.first_row, track.stop_row) for track in tracks] == rows
    assert tracks[0].power == pytest.approx(1e-4, rel=0.1)


NARROW = fsk(0.03, RATE_HZ, 160e3, -30, 3e3, 2400)


@pytest.mark.parametrize(
    ("sent", "relation"),
    [
        (fsk(0.03, RATE_HZ, 0, -40, 160e3, 4800), "joined"),
        (NARROW + amplitude(-25) * NARROW.conj(), "discarded"),
        (NARROW + fsk(0.03, RATE_HZ, -90e3, -33, 3e3, 2400, seed=1), "neighbours"),
    ],
    ids=["fsk tones", "image", "two transmitters"],
)
def test_how_two_tracks_are_related(sent, relation):
    tracks, read_rows = tracks_of((0.01, sent))
    weak, strong = sorted(tracks, key=lambda track: track.power * track.rows)[-2:]
    relate_tracks(weak, strong, GRID, read_rows)
    found = {
        "joined": weak.group is strong.group,
        "discarded": weak.discarded,
        "neighbours": bool(weak.neighbours),
    }
    assert [name for name, holds in found.items() if holds] == [relation]


def test_edges_are_those_of_each_signal_and_a_faint_one_moves_none():
    excess = np.random.default_rng(0).exponential(1, 60 * CELLS_PER_ROW) - 1
    excess[300:600] += 3000
    excess[600:1200] += 20
    strong, faint = map(tuple, find_spans(Envelope(excess, 1.0), 150.0).tolist())
    assert (strong, faint) == ((300, 600), pytest.approx((600, 1200), abs=5))


@pytest.mark.parametrize(
    ("sent", "modulation"),
    [
        (fsk(0.01, 250e3, 7e3, -20, 30e3), "fsk"),
        (fsk(0.01, 250e3, 7e3, -14, 30e3) * np.repeat([1, 0.3] * 5, 250), "fsk"),
        (ask(0.03, 250e3, 7e3, -20), "ask"),
        (carrier(0.01, 250e3, 7e3, -20), "other"),
        (np.zeros(2500), "other"),
    ],
    ids=["fsk", "fading fsk", "ask", "carrier", "noise"],
)
def test_keying(sent, modulation):
    keying = classify(scene(noise(len(sent) / 250e3, 250e3, -58), 250e3, (0, sent)), 250e3)
    assert keying.modulation == modulation
    if modulation == "fsk":
        assert (keying.fsk_middle_hz, keying.fsk_deviation_hz) == pytest.approx(
            (7e3, 30e3), abs=900
        )


def test_impulses_show_no_keying():
    impulses = [(0.001 * n, noise(2e-4, 250e3, -25, n + 1)) for n in range(10)]
    assert classify(scene(noise(0.01, 250e3, -58), 250e3, *impulses), 250e3).modulation == "other"


@pytest.mark.parametrize(("data", "modulation"), [(True, "fsk"), (False, "other")])
def test_ringing_fsk_is_fsk_and_a_tone_is_not(data, modulation):
    # A synthesiser's loop, resonant at the fastest alternation of 38.4 kBd.
    sent = 2.0 * chips(0.01, 500e3, 38_400, 0) - 1
    loop = signal.bilinear([1], [(2 * np.pi * 24e3) ** -2, 0.45 / (2 * np.pi * 24e3), 1], 500e3)
    swing = signal.lfilter(*loop, sent) if data else np.sin(np.arange(len(sent)) / 4.1)
    iq = 0.3 * np.exp(2j * np.pi * np.cumsum(45e3 * swing) / 500e3) + noise(0.01, 500e3, -55)
    assert classify(iq.astype(np.complex64), 500e3).modulation == modulation


def test_the_background_is_taken_out_of_a_spectrum():
    power, band = np.full(128 * 16, 1 / 16), np.zeros(128, bool)
    power[1000:1040] += 10
    band[61:67] = True
    raw, span = Spectrum(power, 500.0), Span(0, 1, band, ONES, 0, 128, band & False, 0.0)
    clean = subtract_background(
        CumulativeSpectrum(raw.edges_hz, raw.sums), ONES, GRID.bin_hz, span, 0.1, 10.0
    )
    assert (clean.signal.total, clean.doubt, clean.reaches_edge) == (
        pytest.approx(400),
        None,
        False,
    )
    assert np.diff(clean.signal.occupied_band_hz()) == pytest.approx(0.99 * 20e3)


@pytest.mark.parametrize("offset_hz", [0, 40e3, 62.5e3, 31.25e3, 12_345])
@pytest.mark.parametrize("steps", [5, 40, 1500, None])
def test_a_noiseless_tone_is_not_clipped(offset_hz, steps):
    iq = (carrier(0.02, 250e3, offset_hz, 0) * np.exp(0.7j)).astype(np.complex64)
    iq = iq if steps is None else np.round(iq * steps) / steps
    assert clipped_samples(from_complex(0.3 * iq)) == 0


def test_clipping_products_lie_at_odd_multiples():
    band = np.abs(np.arange(128) - 74) < 2  # 80 kHz.
    middles = np.flatnonzero(product_zones([80e3], band, GRID))[1::3] - 64
    assert middles.tolist() == [-30, -10, 50, 58]  # -70 aliases to 58.


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        (0, True),
        (0.3, True),
        (carrier(0.02, 250e3, 33e3, -32), True),
        (fsk(0.02, 250e3, 0, -25), False),
        (ask(0.02, 250e3, 9e3, -15), False),
    ],
    ids=["alone", "dc", "spur", "fsk", "ask"],
)
def test_noise_is_told_from_a_signal(added, expected):
    assert is_noise(noise(0.02, 250e3) + added) == expected
