"""`sinad`: the SINAD of a tone in receiver audio."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from burstbench.capture.audio.files import AudioLike, open_audio
from burstbench.dsp.audio.sinad import (
    MIN_DURATION_S,
    SHORT_TIME_S,
    TONE_RANGE_HZ,
    ToneReading,
    read_tone,
)
from burstbench.dsp.audio.weighting import Passband, Weighting
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError, WrongType
from burstbench.result import Result
from burstbench.units import format_hz, require_between

_PIECE_S = 10
_NO_TONE_DB = 0.5
_NARROWEST_HZ = 500.0  # The fit that removes the tone takes 10 Hz of noise with it: under 0.1 dB.


@dataclass(frozen=True, kw_only=True)
class SinadResult(Result):
    """SINAD: the power of signal, noise and distortion over that of noise and distortion.

    Attributes:
        path, channel: the audio, and its channel from 1.
        sinad_db: over the whole `duration_s`.
        tone_hz: the tone that was found and taken out.
        weighting: "flat", "ccitt" or "c-message".
        band_hz: the passband that was asked for, if any.
        bandwidth_hz: noise counts up to here, before any weighting.
        level_dbfs: of the unfiltered audio. 0 dBFS is a full-scale sine.
        short_time_s, short_time_db: the start and the SINAD of each 20 ms.
        lowest_sinad_db, lowest_at_s: the worst of those.
    """

    path: str
    sinad_db: float
    tone_hz: float
    weighting: Weighting
    band_hz: Passband | None = None
    bandwidth_hz: float
    level_dbfs: float
    duration_s: float
    channel: int
    lowest_sinad_db: float
    lowest_at_s: float
    short_time_s: tuple[float, ...]
    short_time_db: tuple[float, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SinadMeter:
    """The SINAD meter's weighting, tone and passband, for a file or live."""

    weighting: Weighting = "flat"
    tone_hz: float | None = None
    band_hz: Passband | None = None

    def __post_init__(self) -> None:
        if self.weighting not in get_args(Weighting):
            raise InputError(
                f"{self.weighting!r} is not a weighting. Use flat, ccitt or c-message."
            )
        if self.tone_hz is not None:
            require_between("The tone", self.tone_hz, *TONE_RANGE_HZ, "Hz")
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", _checked_band(self.band_hz))

    def read(self, audio: np.ndarray, rate_hz: float) -> ToneReading:
        return read_tone(audio, rate_hz, self.weighting, self.tone_hz, self.band_hz)


def _checked_band(given: Any) -> Passband:
    try:
        low_hz, high_hz = map(float, given)
    except (TypeError, ValueError):
        raise WrongType("The passband is two frequencies in Hz. Give (300, 3000), say.") from None
    if not (0 <= low_hz < TONE_RANGE_HZ[1] and low_hz + _NARROWEST_HZ <= high_hz < math.inf):
        raise InputError(
            f"The passband {low_hz:g}:{high_hz:g} Hz must hold the tone, and rise by at least "
            f"{_NARROWEST_HZ:g} Hz. Give one such as 300:3000."
        )
    return low_hz, high_hz


def sinad(
    path: AudioLike,
    weighting: Weighting | float = "flat",
    *,
    tone_hz: float | None = None,
    channel: int | None = None,
    band_hz: Passband | None = None,
    sample_rate_hz: float | None = None,
) -> SinadResult:
    """SINAD, (S + N + D) / (N + D) in dB, of a test tone in a receiver's audio.

    `path` is an audio file, or an array of samples with its `sample_rate_hz`, which may also come
    second. The tone is the
    strongest line in the voice band, or within 2% of `tone_hz`. Channels count from 1, and the
    loudest is the default. `band_hz`, such as (300, 3000), is a passband ahead of the weighting;
    without one, all the audio counts.

    >>> time_s = np.arange(8000) / 8000
    >>> audio = 0.5 * np.sin(2000 * np.pi * time_s) + 0.05 * np.sin(4000 * np.pi * time_s)
    >>> sinad(audio, sample_rate_hz=8000).sinad_db  # 10 log10(1.01 / 0.01)
    20.04
    """
    # sinad(audio, 48000) can mean only one thing.
    if isinstance(weighting, int | float | np.number):
        weighting, sample_rate_hz = "flat", float(weighting)
    meter = SinadMeter(weighting, tone_hz, band_hz)
    with open_audio(path, sample_rate_hz) as file:
        duration_s, warnings = file.frames / file.rate_hz, []
        if duration_s < MIN_DURATION_S:
            raise InputError(f"{file.name} is under {MIN_DURATION_S:g} s long. Record for longer.")
        count = math.ceil(duration_s / _PIECE_S)
        if channel is None:
            channel = file.loudest_channel() + 1
            if file.channels > 1:
                warnings.append(f"Channel {channel}, the loudest, was read. See --channel.")
        channel = int(require_between("The channel", channel, 1, file.channels))
        pieces = (piece[:, channel - 1] for piece in file.pieces(count))
        return sinad_of(pieces, file.rate_hz, meter, file.name, channel, warnings)


def sinad_of(
    pieces: Iterable[np.ndarray],
    rate_hz: float,
    meter: SinadMeter,
    name: str,
    channel: int,
    warnings: list[str],
) -> SinadResult:
    """SINAD from the total and residual powers, each summed over all pieces of audio.

    The pieces follow each other, and none is shorter than MIN_DURATION_S.
    """
    sums = np.zeros(4)
    at, tones, times_s, short_db = 0, [], [], []
    for piece in pieces:
        reading = meter.read(piece, rate_hz)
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
    low_hz, high_hz = meter.band_hz or (0.0, rate_hz / 2)
    if max(tones)[0] < _NO_TONE_DB or not low_hz + 30 < max(tones)[1] < high_hz - 30:
        within = " within the passband" if meter.band_hz else ""
        raise InputError(
            f"{name} holds no steady tone{within}. Check that the generator is on, with a 1 kHz "
            "tone."
        )
    if high_hz > rate_hz / 2:
        warnings = [*warnings, f"The audio ends at {format_hz(rate_hz / 2)}, inside the passband."]
    if clipped > CLIPPED_AUDIO_SHARE:
        warnings = [*warnings, "The audio is clipped, which lowers SINAD. Turn the volume down."]
    times, short = np.concatenate(times_s).round(3), np.concatenate(short_db).round(1)
    return SinadResult(
        path=name,
        sinad_db=round(to_db(total) - to_db(residual), 2),
        tone_hz=round(max(tones)[1], 2),
        weighting=meter.weighting,
        band_hz=meter.band_hz,
        bandwidth_hz=min(high_hz, rate_hz / 2),
        level_dbfs=round(to_db(2 * power), 1),
        duration_s=round(at / rate_hz, 3),
        channel=channel,
        lowest_sinad_db=float(short.min()),
        lowest_at_s=float(times[short.argmin()]),
        short_time_s=tuple(times.tolist()),
        short_time_db=tuple(short.tolist()),
        warnings=tuple(warnings),
    )
