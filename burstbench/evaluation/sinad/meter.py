"""Live SINAD meter on a sound input."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from burstbench.capture.audio.files import SILENT_RMS
from burstbench.capture.audio.sound_card import SOUND_RATE_HZ, SoundInput
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.sinad.sinad import SinadMeter, SinadResult, sinad_of
from burstbench.units import counted, require_between

PIECE_S = 0.5


@dataclass(frozen=True)
class MeterReading:
    """One update of the live meter."""

    sinad_db: float | None
    """None while the input is silent."""
    tone_hz: float
    level_dbfs: float
    clipping: bool


def run_meter(
    sound: SoundInput,
    meter: SinadMeter,
    channel: int,
    average_s: float,
    duration_s: float | None,
    stopped: Callable[[], bool],
    show: Callable[[MeterReading], None],
) -> SinadResult:
    """Shows the mean over `average_s` twice a second, and returns that of the whole run."""
    require_between("The averaging time", average_s, PIECE_S, 600, "s")
    require_between(
        "The duration", PIECE_S if duration_s is None else duration_s, PIECE_S, 1e6, "s"
    )
    recent: deque[tuple[float, float]] = deque(maxlen=round(average_s / PIECE_S))
    size, overflows = round(PIECE_S * SOUND_RATE_HZ), 0

    def pieces() -> Iterator[np.ndarray]:
        nonlocal overflows
        audio, count = np.zeros(0), 0
        while not stopped() and count * PIECE_S < (duration_s or np.inf):
            time.sleep(0.02 if len(audio) < size else 0)
            for heard in sound.read():
                overflows += heard.after_gap  # A splice would read as noise.
                audio = heard.audio if heard.after_gap else np.concatenate([audio, heard.audio])
            if len(audio) >= size:
                piece, audio, count = audio[:size].astype(float), audio[size:], count + 1
                reading = meter.read(piece, SOUND_RATE_HZ)
                recent.append((reading.total_power, reading.residual_power))
                total, residual = np.sum(recent, axis=0)
                sinad_db = to_db(total) - to_db(residual) if piece.std() > SILENT_RMS else None
                clipping = clipped_audio_share(piece) > CLIPPED_AUDIO_SHARE
                show(MeterReading(sinad_db, reading.tone_hz, to_db(2 * piece.var()), clipping))
                yield piece
        if not count:
            raise InputError(f"The meter was stopped before it had {PIECE_S:g} s of audio.")

    name = f"sound input {sound.name}"
    result = sinad_of(pieces(), SOUND_RATE_HZ, meter, name, channel, [])
    if overflows:
        note = f"The audio around {counted(overflows, 'overflow')} was left out."
        return replace(result, warnings=(*result.warnings, note))
    return result
