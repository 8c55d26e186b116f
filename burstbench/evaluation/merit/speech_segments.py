"""Aligns clean and degraded speech, and measures SINAD and PESQ in segments of about 8 s."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import signal

from burstbench.capture.audio.files import SILENT_RMS
from burstbench.dsp.audio.pesq_score import pesq_installed, pesq_score
from burstbench.dsp.audio.speech_alignment import (
    AlignedSegment,
    align_takes,
    apply_alignment,
    at_jumps,
)
from burstbench.dsp.audio.speech_dips import (
    DIP_DB,
    altered_frames,
    compare_speech,
    find_dropouts,
    spectral_correlation,
)
from burstbench.dsp.audio.speech_lost import USABLE_SINAD_DB
from burstbench.dsp.audio.tone_frames import FRAME
from burstbench.dsp.smoothing import whole_frames
from burstbench.errors import InputError
from burstbench.evaluation.merit.grade import Damage, Dips
from burstbench.replay.modes.fm import TONE_OVER_SPEECH
from burstbench.replay.speech import SAMPLE_S, SpeechSample
from burstbench.replay.wanted import AUDIO_RATE_HZ

SHORTEST_S = 2.0
# Followed across jumps, other words in the same voice can be made to match up to 0.4.
_SURELY_FOLLOWED = 0.5
_MIN_SAME_SOUNDS = 0.08  # At one delay, other speech gives under 0.05; the same at -5 dB SNR 0.12.
_DRIFT_S = 0.1
_SLIP_S = 1.5  # The most that cuts and repeats may shift one stretch.


@dataclass(frozen=True, eq=False)
class SpeechSegment:
    """About 8 s of both takes. `heard` is `gain` times as loud, and keeps its cuts and repeats."""

    start: int
    clean: np.ndarray
    heard: np.ndarray
    gain: float
    pesq: float | None
    short_time_db: np.ndarray
    lost_s: float
    jumps: int
    damage: Damage


@dataclass(frozen=True)
class ComparedTakes:
    """The scored segments. The degraded take is `lag` samples later than the reference."""

    lag: int
    scored: list[SpeechSegment]
    without_speech: int


def compare_takes(
    reference: SpeechSample, degraded: SpeechSample, rigid: bool = False
) -> ComparedTakes:
    """Aligns the takes by cross-correlation, and scores each segment.

    `rigid` is how mappings of the summed form were fitted: one delay for each stretch, and a
    drop-out counted only by the energy that is missing.
    """
    clean, heard = reference.audio, degraded.audio
    lag = near = _lag(reference, heard)
    first, last = max(-lag, 0), min(len(clean), len(heard) - lag)
    if last - first < SHORTEST_S * AUDIO_RATE_HZ:
        raise _not_found(reference, degraded)
    count = max(math.ceil((last - first) / AUDIO_RATE_HZ / SAMPLE_S - 0.45), 1)
    slip, scored, found = round(_SLIP_S * AUDIO_RATE_HZ), [], []
    for start, stop in pairwise(np.linspace(first, last, count + 1).astype(int).tolist()):
        part = clean[start:stop]
        if part.std() < SILENT_RMS:
            continue
        runs, match = align_takes(part, heard, range(start + near - slip, start + near + slip))
        if followed := match >= _SURELY_FOLLOWED:
            near = runs[-1].lag - start
        if rigid or not followed:
            runs = [
                AlignedSegment(
                    0, len(part), _best_lag(part, heard, start + (lag if rigid else near))
                )
            ]
        if stretch := _stretch(part, heard, runs, start, rigid):
            scored.append(stretch)
            found.append(followed or spectral_correlation(part, stretch.heard) >= _MIN_SAME_SOUNDS)
    if not scored:
        raise InputError(f"PESQ finds no speech in {reference.name}. Give a recording of speech.")
    if np.mean(found) < 0.5:
        raise _not_found(reference, degraded)
    return ComparedTakes(lag, scored, count - len(scored))


def _lag(reference: SpeechSample, heard: np.ndarray) -> int:
    """From the rise and fall of the speech, which a drifting clock does not blur."""
    step = FRAME // 4
    one, other = (
        np.sqrt(whole_frames(take, step).std(axis=1)) for take in (reference.audio, heard)
    )
    if one.std() < 0.1 * one.mean():
        raise InputError(f"{reference.name} is a steady sound, not speech. For a tone, use sinad.")
    match = signal.correlate(signal.detrend(other), signal.detrend(one))
    return (int(match.argmax()) - len(one) + 1) * step


def _not_found(reference: SpeechSample, degraded: SpeechSample) -> InputError:
    return InputError(
        f"The speech of {reference.name} cannot be found in {degraded.name}: it is other speech, "
        "or wholly drowned. Record the same speech twice."
    )


def _best_lag(clean: np.ndarray, heard: np.ndarray, near: int) -> int:
    slack = round(_DRIFT_S * AUDIO_RATE_HZ)
    window = heard.take(np.arange(near - slack, near + len(clean) + slack), mode="clip")
    match = np.abs(signal.correlate(np.diff(window), signal.hilbert(np.diff(clean)), "valid"))
    return near - slack + int(match.argmax())


def _stretch(
    clean: np.ndarray, whole: np.ndarray, runs: list[AlignedSegment], start: int, rigid: bool
) -> SpeechSegment | None:
    heard = whole.take(np.arange(runs[0].lag, len(clean) + runs[-1].lag), mode="clip")
    score = None
    if pesq_installed() and (score := pesq_score(clean, heard)) is None:
        return None
    aligned = apply_alignment(whole, runs)
    short_db, gain = compare_speech(clean, aligned, TONE_OVER_SPEECH, biased=rigid)
    usual_db = float(np.median(short_db))
    dipped = _dilated(short_db < usual_db - DIP_DB)

    # A cut or a repeat loses no time, and is left to PESQ. A drop-out is counted by its length.
    unsure = at_jumps(runs)
    gone, shows = (mask & ~unsure for mask in find_dropouts(clean, aligned))
    share = float(gone[shows].mean()) if shows.any() else 0.0
    apart = whole_frames(gone | unsure, FRAME).any(axis=1)
    noisy_db = np.where(apart, usual_db, short_db)
    dips = Dips.of(short_db) if rigid else Dips.of(noisy_db, share)
    drowned = np.count_nonzero(noisy_db < min(USABLE_SINAD_DB, usual_db - DIP_DB))
    lost_s = float(np.count_nonzero(gone) + drowned * FRAME) / AUDIO_RATE_HZ

    # With the dips mended from the reference, what is left is the link's own score.
    spoilt = dipped if rigid else dipped | _dilated(apart | altered_frames(clean, aligned))
    mended = np.where(np.resize(np.repeat(spoilt, FRAME), len(clean)), gain * clean, aligned)
    loss = 0.0 if score is None else (pesq_score(clean, mended) or score) - score
    calm = Dips.of(short_db if dipped.all() else short_db[~dipped])
    damage = Damage(loss, dips, calm)
    return SpeechSegment(start, clean, heard, gain, score, short_db, lost_s, len(runs) - 1, damage)


def _dilated(frames: np.ndarray) -> np.ndarray:
    return np.asarray(signal.convolve(frames, np.ones(3), "same") > 0.5)
