"""`sinad`: the SINAD of a tone in receiver audio."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from burstbench.capture.audio.files import open_audio
from burstbench.capture.recordings import PathLike
from burstbench.dsp.audio.sinad import MIN_DURATION_S, SHORT_TIME_S, TONE_RANGE_HZ, read_tone
from burstbench.dsp.audio.weighting import Weighting
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.units import require_between

_PIECE_S = 10
_NO_TONE_DB = 0.5


@dataclass(frozen=True, kw_only=True)
class SinadResult:
    path: str
    sinad_db: float
    tone_hz: float
    weighting: Weighting
    bandwidth_hz: float
    """Noise counts up to here, before any weighting."""
    level_dbfs: float
    """0 dBFS is a full-scale sine."""
    duration_s: float
    channel: int
    lowest_sinad_db: float
    lowest_at_s: float
    short_time_s: tuple[float, ...]
    """When each 20 ms frame starts."""
    short_time_db: tuple[float, ...]
    warnings: tuple[str, ...]


def sinad(
    path: PathLike,
    weighting: Weighting = "flat",
    *,
    tone_hz: float | None = None,
    channel: int | None = None,
) -> SinadResult:
    """(S + N + D) / (N + D) of an audio file.

    The tone is the strongest line in the voice band, or within 2% of `tone_hz`. Channels count
    from 1, and the loudest is the default.
    """
    check_meter(weighting, tone_hz)
    with open_audio(Path(path)) as file:
        duration_s, warnings = file.frames / file.rate_hz, []
        if duration_s < MIN_DURATION_S:
            raise InputError(f"{file.name} is under {MIN_DURATION_S:g} s long. Record for longer.")
        count = math.ceil(duration_s / _PIECE_S)
        if channel is None:
            channel = file.loudest_channel() + 1
            if file.channels > 1:
                warnings.append(f"Channel {channel}, the loudest, was read. See --channel.")
        require_between("The channel", channel, 1, file.channels)
        pieces = (piece[:, channel - 1] for piece in file.pieces(count))
        return sinad_of(pieces, file.rate_hz, weighting, tone_hz, file.name, channel, warnings)


def check_meter(weighting: str, tone_hz: float | None) -> None:
    if weighting not in get_args(Weighting):
        raise InputError(f"{weighting!r} is not a weighting. Use flat, ccitt or c-message.")
    if tone_hz is not None:
        require_between("The tone", tone_hz, *TONE_RANGE_HZ, "Hz")


def sinad_of(
    pieces: Iterable[np.ndarray],
    rate_hz: float,
    weighting: Weighting,
    tone_hz: float | None,
    name: str,
    channel: int,
    warnings: list[str],
) -> SinadResult:
    """The pieces follow each other, and none is shorter than MIN_DURATION_S."""
    sums = np.zeros(4)
    at, tones, times_s, short_db = 0, [], [], []
    for piece in pieces:
        reading = read_tone(piece, rate_hz, weighting, tone_hz)
        figures = reading.total_power, reading.residual_power, piece.var()
        sums += np.array([*figures, clipped_audio_share(piece)]) * len(piece)
        tones.append((reading.sinad_db, reading.tone_hz))
        short_db.append(reading.short_time_db())
        step_s = round(SHORT_TIME_S * rate_hz) / rate_hz
        times_s.append(at / rate_hz + reading.start_s + np.arange(len(short_db[-1])) * step_s)
        at += len(piece)
    total, residual, power, clipped = (sums / at).tolist()
    if power < 1e-20:
        raise InputError(f"{name} is silent. Open the squelch, and check the input.")
    if max(tones)[0] < _NO_TONE_DB:
        raise InputError(
            f"{name} holds no steady tone. Check that the generator is on, with a 1 kHz tone."
        )
    if clipped > CLIPPED_AUDIO_SHARE:
        warnings = [*warnings, "The audio is clipped, which lowers SINAD. Turn the volume down."]
    times, short = np.concatenate(times_s).round(3), np.concatenate(short_db).round(1)
    return SinadResult(
        path=name,
        sinad_db=round(to_db(total) - to_db(residual), 2),
        tone_hz=round(max(tones)[1], 2),
        weighting=weighting,
        bandwidth_hz=rate_hz / 2,
        level_dbfs=round(to_db(2 * power), 1),
        duration_s=round(at / rate_hz, 3),
        channel=channel,
        lowest_sinad_db=float(short.min()),
        lowest_at_s=float(times[short.argmin()]),
        short_time_s=tuple(times.tolist()),
        short_time_db=tuple(short.tolist()),
        warnings=tuple(warnings),
    )
