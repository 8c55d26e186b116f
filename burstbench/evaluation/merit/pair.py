"""Merit of speech that a user recorded twice: without the interferer, and with it."""

from dataclasses import dataclass

import numpy as np
import soxr

from burstbench.capture.audio.files import SILENT_RMS, AudioLike, open_audio
from burstbench.capture.recordings import PathLike
from burstbench.configs.mapping import DEFAULT_MAPPING, MeritMapping, load_mapping
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.merit.grade import grade, pesq_warnings
from burstbench.evaluation.merit.speech_segments import SHORTEST_S, SpeechSegment, compare_takes
from burstbench.replay.speech import SAMPLE_S, SpeechSample
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.result import Result
from burstbench.units import counted

LONGEST_S = 600


@dataclass(frozen=True, kw_only=True)
class PairPoint:
    """The merit of one stretch of about 8 s."""

    start_s: float
    """In the reference."""
    duration_s: float
    du_db: None = None
    merit: float
    pesq: float | None
    pesq_loss: float | None
    """Both are None if the `pesq` package is missing."""
    sinad_db: float
    """What a test tone would have read, estimated from the speech."""
    lowest_sinad_db: float
    speech_lost_ms: float
    """Under 12 dB SINAD, in steps of 20 ms, or silenced. A drop-out in a pause does not show."""


@dataclass(frozen=True, kw_only=True)
class PairResult(Result):
    """The estimated grade of recorded speech: `merit`, 1 to 5, uncertain by `error`.

    `points` has each stretch of about 8 s, with its `merit`, `pesq`, `sinad_db` and
    `speech_lost_ms`. The degraded take is `delay_s` later than the reference.
    """

    reference: str
    degraded: str
    merit: float
    """The mean of the points."""
    error: float | None
    """The mapping's RMS error on ratings that it was not fitted to."""
    delay_s: float
    points: tuple[PairPoint, ...]
    required_du_db: dict[str, None]
    warnings: tuple[str, ...]
    mapping: MeritMapping


def merit_of_audio(
    reference: AudioLike,
    degraded: AudioLike,
    mapping: MeritMapping | PathLike = DEFAULT_MAPPING,
    *,
    sample_rate_hz: float | None = None,
) -> PairResult:
    """The grade, 1 to 5, of speech recorded with an interferer, against the same without it.

    Each take is a file, an array with `sample_rate_hz`, or an (array, rate) pair. They need not
    start together, nor have the same level or rate, and one may have samples cut out. Each 8 s is
    a point of the result.
    """
    mapping = load_mapping(mapping)
    warnings = pesq_warnings(mapping)
    clean = load_take(reference, sample_rate_hz, "the reference array")
    heard = load_take(degraded, sample_rate_hz, "the degraded array")
    compared = compare_takes(clean, heard, rigid=mapping.summed)
    points = tuple(_point(stretch, mapping) for stretch in compared.scored)
    warnings.append("SINAD is estimated from the speech, taken to be FM at a normal deviation.")
    if points[0].duration_s < 0.7 * SAMPLE_S:
        warnings.append(f"Merit is defined for {SAMPLE_S} s; in less, a burst counts for more.")
    if compared.without_speech:
        warnings.append(f"Stretches without speech were left out: {compared.without_speech}.")
    if jumps := sum(stretch.jumps for stretch in compared.scored):
        warnings.append(
            f"The two recordings fall out of step in {counted(jumps, 'place')}, as when a sound "
            "card drops or repeats samples. A radio does not do that, but it lowers the merit."
        )
    return PairResult(
        reference=clean.name,
        degraded=heard.name,
        merit=round(float(np.mean([point.merit for point in points])), 2),
        error=mapping.cross_validated_error,
        delay_s=round(compared.lag / AUDIO_RATE_HZ, 3),
        points=points,
        required_du_db={"4": None, "3": None},
        warnings=tuple(warnings),
        mapping=mapping,
    )


def load_take(
    take: AudioLike, sample_rate_hz: float | None = None, name: str = "the audio array"
) -> SpeechSample:
    """The loudest channel without its DC, resampled to 8 kHz."""
    with open_audio(take, sample_rate_hz, name) as file:
        if not SHORTEST_S <= file.frames / file.rate_hz <= LONGEST_S:
            raise InputError(
                f"{file.name} is {file.frames / file.rate_hz:.1f} s long. Give {SHORTEST_S:g} to "
                f"{LONGEST_S} s of speech."
            )
        channel, pieces = file.loudest_channel(), file.pieces(file.frames // 2**20 + 1)
        audio = np.concatenate([piece[:, channel].astype(np.float32) for piece in pieces])
        audio = soxr.resample(audio - audio.mean(), file.rate_hz, AUDIO_RATE_HZ)
    if audio.std() < SILENT_RMS:
        raise InputError(
            f"{file.name} is silent. Check the squelch and the input, and record it again."
        )
    return SpeechSample(file.name, np.asarray(audio, float))


def _point(stretch: SpeechSegment, mapping: MeritMapping) -> PairPoint:
    short_db = stretch.short_time_db
    return PairPoint(
        start_s=round(stretch.start / AUDIO_RATE_HZ, 2),
        duration_s=round(len(stretch.clean) / AUDIO_RATE_HZ, 2),
        merit=round(grade(stretch.damage, mapping), 2),
        pesq=None if stretch.pesq is None else round(stretch.pesq, 2),
        pesq_loss=None if stretch.pesq is None else round(stretch.damage.pesq_loss, 2) + 0.0,
        sinad_db=round(-to_db(float(np.mean(10 ** (-short_db / 10)))), 1),
        lowest_sinad_db=round(float(short_db.min()), 1),
        speech_lost_ms=round(1e3 * stretch.lost_s, 0),
    )
