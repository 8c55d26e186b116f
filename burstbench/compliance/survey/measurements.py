"""A survey's measurements at one tuning: the device's repetition and presence, and spectra."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from burstbench.analysis.analysis import Analysis, analyze
from burstbench.capture.live.stream import LiveCapture
from burstbench.capture.radios.radio import Radio
from burstbench.capture.warm_up import warm_up_compiler
from burstbench.compliance.survey.survey_file import SurveyRepetition, SurveyStep
from burstbench.dsp.detect.clipping import clipped_samples
from burstbench.dsp.detect.spectrogram import Grid, grid_for, power_rows
from burstbench.dsp.levels import from_db
from burstbench.dsp.samples import Samples, join
from burstbench.errors import InputError
from burstbench.units import format_hz, format_seconds

_FREQUENCY_TOLERANCE = 0.002  # Of the frequency.
_MIN_SNR_DB = 15.0
_CLEAR_DB = 10.0
_MIN_BURSTS = 3
_STEADY_S = 0.02
_STEADY_HALF_HZ = 60e3
_FADE_DB = 3.0
_MOST_VALUES = 2**23
_NEIGHBOURS_HZ = 300e3
_TRIES = 4
CLIPPED = "The radio clipped there. Survey it with less gain, or through a filter."
_LOST = "The radio kept losing samples there. Resume the survey, or start one at a lower --rate."
_DEAD = "The radio gave no noise there, so it may not have been receiving. Raise the --gain."


def learn_repetition(radio: Radio, near_hz: float, listen_s: float) -> SurveyRepetition:
    """Measures the device's frequency, level and burst lengths, and the dwell that catches a burst.

    dwell = 1.25 times the longest pause + twice the longest burst. A steady carrier also serves.
    """
    warm_up_compiler()
    capture = LiveCapture(radio, replace(radio.info, calibration=None), listen_s)
    try:
        with capture:
            heard = analyze(capture)
    finally:
        if capture.ending and capture.ending.failed:
            raise InputError(capture.ending.why)
    for emitter in heard.emitters:
        at_hz = emitter.center_frequency_hz or 0
        if abs(at_hz / near_hz - 1) < _FREQUENCY_TOLERANCE and emitter.snr_20khz_db >= _MIN_SNR_DB:
            return _repetition_of_bursts(heard, emitter.number, at_hz)
    for steady in sorted(heard.carriers, key=lambda carrier: -carrier.power_db):
        at_hz, snr_db = steady.frequency_hz or 0, steady.power_db - heard.noise_floor_20khz_db
        whole = steady.duration_s > 0.9 * heard.duration_s and abs(steady.offset_hz) > 20e3
        if whole and abs(at_hz / near_hz - 1) < _FREQUENCY_TOLERANCE and snr_db >= _MIN_SNR_DB:
            return SurveyRepetition(
                carrier_hz=at_hz,
                band_hz=(at_hz - _STEADY_HALF_HZ, at_hz + _STEADY_HALF_HZ),
                level_dbfs=steady.power_db,
                shortest_s=_STEADY_S,
                longest_s=_STEADY_S,
                dwell_s=3 * _STEADY_S,
            )
    raise InputError(
        f"The device was not heard near {format_hz(near_hz)} in {format_seconds(listen_s)}. Make "
        "it send again and again, and check --freq, --gain and --listen."
    )


def _repetition_of_bursts(heard: Analysis, number: int, carrier_hz: float) -> SurveyRepetition:
    bursts = [burst for burst in heard.bursts if burst.emitter == number]
    lengths_s = [burst.duration_s for burst in bursts if not burst.truncated]
    edges_s = [0, *(t for b in bursts for t in (b.start_s, b.stop_s)), heard.duration_s]
    pause_s = float(np.diff(edges_s)[::2].max())
    if any(burst.clipped for burst in bursts):
        raise InputError("The device clips the radio. Lower the --gain, or add attenuation.")
    if len(lengths_s) < _MIN_BURSTS or pause_s > 0.4 * heard.duration_s:
        raise InputError(
            f"The device paused for {format_seconds(pause_s)} of {format_seconds(heard.duration_s)}"
            ", too long to learn its repetition. Make it send more often, or give a longer "
            "--listen."
        )
    center_hz = heard.center_frequency_hz or 0
    return SurveyRepetition(
        carrier_hz=carrier_hz,
        band_hz=(
            center_hz + min(burst.low_offset_hz for burst in bursts),
            center_hz + max(burst.high_offset_hz for burst in bursts),
        ),
        level_dbfs=heard.emitters[number - 1].power_db,
        shortest_s=min(lengths_s),
        longest_s=max(lengths_s),
        dwell_s=round(1.25 * pause_s + 2 * max(lengths_s), 4),
    )


def is_heard(radio: Radio, repetition: SurveyRepetition, wait_s: float) -> bool:
    """Whether the device sends within this time, no more than 3 dB weaker than it did."""
    grid = grid_for(radio.info.sample_rate_hz)
    inside = _device_bins(radio, grid, repetition)
    length, waited_s = max(int(repetition.shortest_s / grid.row_s) - 1, 1), 0.0
    recent = np.zeros(length)
    with closing(_spectrogram(radio, grid, 1)) as pieces:
        for rows, _, _ in pieces:
            recent = np.append(recent[-length:], rows[:, inside].sum(axis=1))
            if _moving_average(recent, length).max() > from_db(repetition.level_dbfs - _FADE_DB):
                return True
            if (waited_s := waited_s + len(rows) * grid.row_s) >= wait_s:
                break
    return False


def measure_step(radio: Radio, repetition: SurveyRepetition, blank: SurveyStep) -> SurveyStep:
    """Dwells on one step, and fills `blank` with spectra that bound the in-burst mean power.

    Both come from moving averages of the spectrogram over a burst's length, so no burst needs to be
    detected. A step that clips or loses samples gets a `problem` instead.
    """
    grid = grid_for(radio.info.sample_rate_hz)
    group = max(
        int(repetition.shortest_s / grid.row_s / 16),
        math.ceil(repetition.dwell_s / grid.row_s * grid.bins / _MOST_VALUES),
    )
    row_s = group * grid.row_s
    needed, count, seen, clipped = math.ceil(repetition.dwell_s / row_s) + 1, 0, 0, False
    kept: list[np.ndarray] = []
    with closing(_spectrogram(radio, grid, group)) as pieces:
        for rows, after_gap, clips in pieces:
            if after_gap:
                kept, count = [], 0
            kept.append(rows)
            count, seen, clipped = count + len(rows), seen + len(rows), clipped or clips
            if count >= needed or seen >= _TRIES * needed:
                break
    if clipped or count < needed:
        return replace(blank, problem=CLIPPED if clipped else _LOST)
    rows = np.concatenate(kept)
    if np.median(rows.mean(axis=0)) < 1e-18:
        return replace(blank, problem=_DEAD)
    most, frame_s = np.zeros(grid.bins), 1 / grid.bin_hz
    for length_s in {repetition.shortest_s, repetition.longest_s}:
        # So many rows hold all of a burst's energy, wherever it starts.
        over = min(math.ceil((length_s + frame_s) / row_s) + 1, len(rows))
        most = np.maximum(most, _moving_average(rows, over).max(axis=0) * over * row_s / length_s)
    means = _moving_average(rows, min(math.ceil(repetition.longest_s / row_s), len(rows)))
    around = uniform_filter1d(means, max(round(_NEIGHBOURS_HZ / grid.bin_hz), 1), axis=1)
    mean = means[around.argmax(axis=0), np.arange(grid.bins)]
    return replace(blank, most=_tenths_of_db(most), mean=_tenths_of_db(mean), problem="")


def carrier_level_dbfs(radio: Radio, repetition: SurveyRepetition) -> float | None:
    """The device's in-burst level. None if it clips, or does not stand clear of the noise."""
    # Over the shortest burst's length, every burst reads alike.
    shortest = replace(repetition, longest_s=repetition.shortest_s)
    take = measure_step(radio, shortest, SurveyStep(state="sending", step=1, problem=_LOST))
    if take.problem:
        return None
    grid = grid_for(radio.info.sample_rate_hz)
    power = 10 ** (np.array(take.mean) / 100)
    # The DC spike need not follow the gain.
    inside = _device_bins(radio, grid, repetition) & (np.abs(grid.offsets_hz()) > 2 * grid.bin_hz)
    noise = np.median(power) * inside.sum()
    level = power[inside].sum() - noise
    return float(10 * np.log10(level)) if level > from_db(_CLEAR_DB) * noise else None


def _device_bins(radio: Radio, grid: Grid, repetition: SurveyRepetition) -> np.ndarray:
    at_hz = (radio.info.center_frequency_hz or 0) + grid.offsets_hz()
    low_hz, high_hz = repetition.band_hz
    return np.asarray((at_hz > low_hz - 2 * grid.bin_hz) & (at_hz < high_hz + 2 * grid.bin_hz))


def _spectrogram(
    radio: Radio, grid: Grid, group: int
) -> Generator[tuple[np.ndarray, bool, bool], None, None]:
    """Spectra, each the mean of `group` rows; whether a gap came first; whether they clip."""
    size, last, after_gap = group * grid.row_samples, None, False
    waiting: list[Samples] = []
    with closing(radio.blocks()) as blocks:  # type: ignore[type-var]
        for block in filter(None, blocks):
            if not block.follows(last):
                waiting, after_gap = [], True
            last = block
            waiting.append(block.samples)
            if whole := max(sum(map(len, waiting)) - grid.bins, 0) // size * size:
                samples = join(waiting)
                # Hann windows a third of a frame apart weigh every moment alike.
                shifts = (round(third * grid.bins / 3) for third in range(3))
                each = [power_rows(samples[at : at + whole], grid) for at in shifts]
                rows = np.mean(each, axis=0).reshape(-1, group, grid.bins).mean(axis=1)
                yield rows, after_gap, clipped_samples(samples) > 1e-4 * len(samples)
                waiting, after_gap = [samples[whole:]], False


def _moving_average(values: np.ndarray, length: int) -> np.ndarray:
    running = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0, dtype=np.float64)
    return np.asarray((running[length:] - running[:-length]) / length)


def _tenths_of_db(power: np.ndarray) -> tuple[int, ...]:
    return tuple(np.round(100 * np.log10(np.clip(power, 1e-30, 1e10))).astype(int).tolist())
