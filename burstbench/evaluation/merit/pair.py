"""Merit of speech that a user recorded twice: without the interferer, and with it."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from burstbench.capture.audio.files import SILENT_RMS, open_audio
from burstbench.capture.recordings import PathLike
from burstbench.configs.mapping import DEFAULT_MAPPING, MeritMapping, load_mapping
from burstbench.dsp.audio.pesq_score import pesq_score
from burstbench.dsp.audio.speech_dips import compare_speech
from burstbench.dsp.audio.tone_frames import FRAME
from burstbench.dsp.levels import to_db
from burstbench.dsp.smoothing import whole_frames
from burstbench.errors import InputError
from burstbench.evaluation.field.dips import DIP_DB
from burstbench.evaluation.merit.grade import Damage, Dips, grade
from burstbench.replay.modes.fm import TONE_OVER_SPEECH
from burstbench.replay.speech import SAMPLE_S
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.result import Result

LONGEST_S = 600
_SHORTEST_S = 2.0
_LEAST_LIKENESS = 0.3
_LEAST_SAME_SOUNDS = 0.08  # Other speech gives under 0.05, and the same at -5 dB SNR 0.12.
_DRIFT_S = 0.1


@dataclass(frozen=True, kw_only=True)
class PairPoint:
    start_s: float
    """In the reference."""
    duration_s: float
    du_db: None = None
    merit: float
    pesq: float
    pesq_loss: float
    sinad_db: float
    """What a test tone would have read, estimated from the speech."""
    lowest_sinad_db: float


@dataclass(frozen=True, kw_only=True)
class PairResult(Result):
    reference: str
    degraded: str
    merit: float
    """The mean of the points."""
    delay_s: float
    points: tuple[PairPoint, ...]
    required_du_db: dict[str, None]
    warnings: tuple[str, ...]
    mapping: MeritMapping


@dataclass(frozen=True, eq=False)
class Stretch:
    """About 8 s of both recordings, in step. `heard` is `gain` times as loud."""

    start: int
    clean: np.ndarray
    heard: np.ndarray
    gain: float
    pesq: float
    short_time_db: np.ndarray
    damage: Damage


@dataclass(frozen=True)
class Comparison:
    lag: int
    stretches: list[Stretch]
    without_speech: int


def merit_of_audio(
    reference: PathLike, degraded: PathLike, mapping: MeritMapping | PathLike = DEFAULT_MAPPING
) -> PairResult:
    """The files need not start together, nor have the same level or rate. Each 8 s is a point."""
    mapping, compared = load_mapping(mapping), compare_recordings(reference, degraded)
    points = tuple(_point(stretch, mapping) for stretch in compared.stretches)
    warnings = ["SINAD is estimated from the speech, taken to be at a normal deviation."]
    if points[0].duration_s < 0.7 * SAMPLE_S:
        warnings.append(f"The grade is made for {SAMPLE_S} s; in less, a burst counts for more.")
    if compared.without_speech:
        warnings.append(f"Stretches without speech were left out: {compared.without_speech}.")
    return PairResult(
        reference=str(reference),
        degraded=str(degraded),
        merit=round(float(np.mean([point.merit for point in points])), 2),
        delay_s=round(compared.lag / AUDIO_RATE_HZ, 3),
        points=points,
        required_du_db={"4": None, "3": None},
        warnings=tuple(warnings),
        mapping=mapping,
    )


def compare_recordings(reference: PathLike, degraded: PathLike) -> Comparison:
    clean, heard = _load(Path(reference)), _load(Path(degraded))
    lag = _lag(clean, heard, reference, degraded)
    first, last = max(-lag, 0), min(len(clean), len(heard) - lag)
    count = max(math.ceil((last - first) / AUDIO_RATE_HZ / SAMPLE_S - 0.45), 1)
    scored = (
        _stretch(clean[start:stop], _following(clean[start:stop], heard, start + lag), start)
        for start, stop in pairwise(np.linspace(first, last, count + 1).astype(int).tolist())
    )
    if not (stretches := [stretch for stretch in scored if stretch]):
        raise InputError(f"PESQ finds no speech in {reference}. Give a recording of speech.")
    if np.median([_likeness(one.clean, one.heard) for one in stretches]) < _LEAST_SAME_SOUNDS:
        raise _not_found(reference, degraded)
    return Comparison(lag, stretches, count - len(stretches))


def _load(path: Path) -> np.ndarray:
    with open_audio(path) as file:
        if not _SHORTEST_S <= file.frames / file.rate_hz <= LONGEST_S:
            raise InputError(
                f"{path} is {file.frames / file.rate_hz:.1f} s long. Give {_SHORTEST_S:g} to "
                f"{LONGEST_S} s of speech."
            )
        channel, pieces = file.loudest_channel(), file.pieces(file.frames // 2**20 + 1)
        audio = np.concatenate([piece[:, channel].astype(np.float32) for piece in pieces])
        audio = soxr.resample(audio - audio.mean(), file.rate_hz, AUDIO_RATE_HZ)
    if audio.std() < SILENT_RMS:
        raise InputError(f"{path} is silent. Check the squelch and the input, and record it again.")
    return np.asarray(audio, float)


def _lag(clean: np.ndarray, heard: np.ndarray, reference: PathLike, degraded: PathLike) -> int:
    """From the rise and fall of the speech, which a drifting clock does not blur."""
    step = FRAME // 4
    one, other = (np.sqrt(whole_frames(audio, step).std(axis=1)) for audio in (clean, heard))
    if one.std() < 0.1 * one.mean():
        raise InputError(f"{reference} is a steady sound, not speech. For a tone, use sinad.")
    one, other = (signal.detrend(values) for values in (one, other))
    match = signal.correlate(other, one)
    lag = int(match.argmax()) - len(one) + 1
    one, other = one[max(-lag, 0) :], other[max(lag, 0) :]
    shared = min(len(one), len(other))
    if (
        shared * step < _SHORTEST_S * AUDIO_RATE_HZ
        or np.corrcoef(one[:shared], other[:shared])[0, 1] < _LEAST_LIKENESS
    ):
        raise _not_found(reference, degraded)
    return lag * step


def _likeness(clean: np.ndarray, heard: np.ndarray) -> float:
    """How alike the frames' fine spectra are. Other words can have the same rhythm."""
    one, other = (
        signal.spectrogram(audio, AUDIO_RATE_HZ, "hann", 256, 128)[2][10:96] + 1e-20
        for audio in (clean, heard)
    )
    spoken = one.sum(axis=0) >= np.median(one.sum(axis=0))
    slopes = (np.diff(np.log(power[:, spoken]), axis=0) for power in (one, other))
    one, other = ((slope - slope.mean(axis=1, keepdims=True)).ravel() for slope in slopes)
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-30))


def _not_found(reference: PathLike, degraded: PathLike) -> InputError:
    return InputError(
        f"The speech of {reference} cannot be found in {degraded}: it is other speech, or wholly "
        "drowned. Record the same speech twice."
    )


def _following(clean: np.ndarray, heard: np.ndarray, near: int) -> np.ndarray:
    """The part of `heard` that matches `clean`."""
    slack = round(_DRIFT_S * AUDIO_RATE_HZ)
    window = heard.take(np.arange(near - slack, near + len(clean) + slack), mode="clip")
    match = np.abs(signal.correlate(np.diff(window), signal.hilbert(np.diff(clean)), "valid"))
    return window[int(match.argmax()) :][: len(clean)]


def _stretch(clean: np.ndarray, heard: np.ndarray, start: int) -> Stretch | None:
    if clean.std() < SILENT_RMS or (score := pesq_score(clean, heard)) is None:
        return None
    short_db, gain = compare_speech(clean, heard, TONE_OVER_SPEECH)
    usual_db = float(np.median(short_db))
    dipped = signal.convolve(short_db < usual_db - DIP_DB, np.ones(3), "same") > 0.5
    # With the dips mended from the reference, what is left is the link's own score.
    mended = np.where(np.resize(np.repeat(dipped, FRAME), len(heard)), gain * clean, heard)
    loss = (pesq_score(clean, mended) or score) - score
    calm_db = short_db if dipped.all() else short_db[~dipped]
    damage = Damage(loss, Dips.of(short_db), Dips.of(calm_db))
    return Stretch(start, clean, heard, gain, score, short_db, damage)


def _point(stretch: Stretch, mapping: MeritMapping) -> PairPoint:
    short_db = stretch.short_time_db
    return PairPoint(
        start_s=round(stretch.start / AUDIO_RATE_HZ, 2),
        duration_s=round(len(stretch.clean) / AUDIO_RATE_HZ, 2),
        merit=round(grade(stretch.damage, mapping), 2),
        pesq=round(stretch.pesq, 2),
        pesq_loss=round(stretch.damage.pesq_loss, 2) + 0.0,
        sinad_db=round(-to_db(float(np.mean(10 ** (-short_db / 10)))), 1),
        lowest_sinad_db=round(float(short_db.min()), 1),
    )
