"""Speech lost by one transmission, in milliseconds, against D/U."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.evaluation.du.isolated_transmissions import spaced_out
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.link import Link
from burstbench.replay.modes.digital import BEST_CASE_WARNING

LEVELS_DB = (10.0, 0.0, -10.0, -30.0, -50.0)
# The delays fall evenly within a frame of 20, 40 or 60 ms, and between two sync words.
_DELAY_STEP_S = 0.0175
_DIGITAL_TAKES, _ANALOG_TAKES = 24, 4


@dataclass(frozen=True, kw_only=True)
class LostPoint:
    """The speech lost by one transmission at one D/U."""

    du_db: float
    speech_lost_ms: float
    """The mean for one transmission, beyond what noise alone takes."""
    voice_frames_lost: float | None
    """After error correction. None for an analog receiver."""


@dataclass(frozen=True, kw_only=True)
class SpeechLost:
    """The speech lost by one transmission, against D/U."""

    points: tuple[LostPoint, ...]
    event_ms: float
    """The mean time on the air in one transmission."""
    events: int
    """How many were replayed."""
    warnings: tuple[str, ...]


def speech_lost(
    link: Link,
    interferer: Interferer,
    victim_hz: float,
    wanted_dbm: float,
    levels_db: Sequence[float] = LEVELS_DB,
    seed: int = 0,
) -> SpeechLost | None:
    """The speech lost by one transmission at each D/U, averaged over its moment of arrival.

    None for a steady interferer, which has no transmissions, and for a mode with nothing to lose.
    """
    mode = link.mode
    if interferer.steady:
        return None
    spaced = spaced_out(interferer, mode.recovery_s)
    if (probe := mode.probe(spaced.cycle.period_s)) is None:
        return None
    clean = link.prepare(probe, None, seed)(wanted_dbm, None)

    def lost_s(take: int) -> list[float]:
        interference = Interference(interferer, victim_hz, spaced.cycle, take * _DELAY_STEP_S)
        trial = link.prepare(probe, interference, seed)
        return [mode.lost_s(probe, trial(wanted_dbm, du_db), clean) for du_db in levels_db]

    takes = range(_DIGITAL_TAKES if mode.voice_frame_s else _ANALOG_TAKES)
    means_s = np.mean(list(link.each(lost_s, takes)), axis=0) / spaced.count
    warnings = [BEST_CASE_WARNING] * bool(mode.voice_frame_s)
    warnings += ["The speech lost is for the first 30 s of the transmission."] * (not spaced.whole)
    return SpeechLost(
        points=tuple(
            LostPoint(
                du_db=float(du_db),
                speech_lost_ms=round(1000 * mean_s, 1),
                voice_frames_lost=mode.voice_frame_s and round(mean_s / mode.voice_frame_s, 2),
            )
            for du_db, mean_s in zip(levels_db, means_s.tolist(), strict=True)
        ),
        event_ms=round(1000 * spaced.on_s, 1),
        events=spaced.count,
        warnings=tuple(warnings),
    )
