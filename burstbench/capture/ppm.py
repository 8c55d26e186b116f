"""Frequency correction for a radio's reference oscillator error, in ppm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from burstbench.capture.source import Block, IqSource, SourceInfo, Warn
from burstbench.configs.calibration import Calibration


def true_hz(nominal_hz: float, ppm: float) -> float:
    """The frequency really tuned: nominal * (1 + ppm * 1e-6), to the nearest Hz."""
    return round(nominal_hz * (1 + ppm * 1e-6), 0)


def nominal_hz(wanted_hz: float, ppm: float) -> int:
    """What to ask of the radio so that it really tunes to `wanted_hz`.

    The drivers' own corrections are left alone: one ignores it, one forgets it on retuning, and
    one closes the device over it.
    """
    return round(wanted_hz / (1 + ppm * 1e-6))


def with_true_frequency(
    source: IqSource, ppm: float | None, calibration: Calibration | None
) -> tuple[IqSource, list[str]]:
    """The source with its centre frequency corrected, and warnings. Samples are unchanged.

    `ppm`, or else the calibration's, takes the place of any correction made while recording.
    """
    info, warnings = source.info, []
    if ppm is None and info.ppm is None and calibration and calibration.ppm is not None:
        ppm = calibration.ppm
        warnings.append(
            f"Frequencies are corrected by the calibration's {ppm:+g} ppm. If the recorder had "
            "done that already, give --ppm 0."
        )
    if ppm is None or info.center_frequency_hz is None:
        return source, []
    return _Corrected(source, ppm), warnings


@dataclass(frozen=True)
class _Corrected:
    source: IqSource
    ppm: float

    @property
    def info(self) -> SourceInfo:
        center_hz = self._corrected(self.source.info.center_frequency_hz)
        return replace(self.source.info, center_frequency_hz=center_hz, ppm=self.ppm)

    def blocks(self, warn: Warn) -> Iterator[Block]:
        for block in self.source.blocks(warn):
            yield replace(block, center_frequency_hz=self._corrected(block.center_frequency_hz))

    def _corrected(self, center_hz: float | None) -> float | None:
        return center_hz and true_hz(center_hz, self.ppm - (self.source.info.ppm or 0))
