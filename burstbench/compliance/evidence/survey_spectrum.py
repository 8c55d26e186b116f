"""Stitches a survey's steps into two spectra (tilings), so that the SDR's images and spurs show.

The even steps tile the range, and so do the odd ones. An image or a spur of the radio lies
elsewhere in each tiling. Around each step's centre, where a radio adds a spike or takes out what
is there, a tiling borrows from the rims of the other's steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from burstbench.capture.passband import usable_share
from burstbench.capture.source import IMAGE_SHARE
from burstbench.compliance.evidence.burst_spectrum import SDR_SPUR_RATIO
from burstbench.compliance.mask import MaskWindows, Range
from burstbench.compliance.survey.survey_file import SurveySetup, SurveyStep
from burstbench.dsp.detect.spectrogram import grid_for

_Quantity = Literal["most", "mean", "floor", "products", "width"]
_CENTRE_BINS = 2.5
_DROOP_DB = 3.0  # Allowed for at the edge of the usable band, and falling as the fourth power.
_REFERENCE_HZ = 100e3


@dataclass(frozen=True)
class StitchedSpectra:
    """The power in each window, in two rows: from the even steps, and from the odd ones."""

    takes: Sequence[SurveyStep]
    """Rising."""
    setup: SurveySetup
    windows: MaskWindows
    exempt_hz: Range | None

    @property
    def whole(self) -> np.ndarray:
        """For each tiling, whether it covers all of each window."""
        width_hz = self.windows.outside(self.exempt_hz, lambda low, high: high - low)
        return np.asarray(self.power("width") > width_hz - 1)

    @property
    def touched(self) -> np.ndarray:
        """Whether either tiling covers any of each window."""
        return np.asarray((self.power("width") > 1).any(axis=0))

    def power(self, kind: _Quantity, slack_hz: float = 0) -> np.ndarray:
        """Linear, relative to full scale at the survey's own gain.

        "most" and "mean" are a step's two spectra, and "floor" is its median. "products" bounds the
        images and spurs that the radio adds to both tilings. "width" gives the Hz covered instead.
        """
        step_hz = self.setup.step_hz
        hole_hz = min(_CENTRE_BINS * grid_for(self.setup.sample_rate_hz).bin_hz, step_hz / 2)
        reach_hz = min(step_hz, self._usable_hz)
        parts = [(-reach_hz, -hole_hz), (hole_hz, reach_hz)]
        rims = [(-step_hz, hole_hz - step_hz), (step_hz - hole_hz, step_hz)] * (reach_hz == step_hz)
        rows = []
        for odd in (0, 1):
            pieces = [
                piece
                for take in self.takes
                for piece in (
                    self._pieces(take, kind, parts, 0)
                    if take.step % 2 == odd
                    else self._pieces(take, kind, rims, IMAGE_SHARE)
                )
            ]
            rows.append(self._summed(sorted(pieces, key=lambda piece: piece[0][0]), slack_hz))
        return np.array(rows)

    @cached_property
    def _usable_hz(self) -> float:
        """An older survey may have stepped past the edge of its radio's filter."""
        setup = self.setup
        return min(setup.usable_hz, usable_share(setup.info("")) * setup.sample_rate_hz / 2)

    def _pieces(
        self, take: SurveyStep, kind: _Quantity, parts_hz: Sequence[Range], image_share: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each part: frequencies across it, and the power below each."""
        center_hz = take.step * self.setup.step_hz
        if kind == "width":
            return [(center_hz + np.array(part), np.array(part) - part[0]) for part in parts_hz]
        power = 10 ** (np.array(take.most if kind == "most" else take.mean) / 100)
        bin_hz = self.setup.sample_rate_hz / len(power)
        edges_hz = (np.arange(len(power) + 1) - len(power) // 2 - 0.5) * bin_hz
        if kind == "most":
            power *= 10 ** (_DROOP_DB / 10 * np.minimum(edges_hz[1:] ** 4 / self._usable_hz**4, 1))
        elif kind == "floor":
            power[:] = np.median(power)
        elif kind == "products":
            spread = SDR_SPUR_RATIO * power.sum() * bin_hz / _REFERENCE_HZ
            power = spread + image_share * np.roll(power[::-1], 1)
        running = np.append(0, np.cumsum(power)) * 10 ** (take.less_gain_db / 10)
        pieces = []
        for part in parts_hz:
            offsets_hz = np.unique(np.clip(edges_hz, *part))
            below = np.interp(offsets_hz, edges_hz, running)
            pieces.append((center_hz + offsets_hz, below - below[0]))
        return pieces

    def _summed(
        self, pieces: Sequence[tuple[np.ndarray, np.ndarray]], slack_hz: float
    ) -> np.ndarray:
        if not pieces:
            return np.zeros(len(self.windows))
        starts = np.cumsum([0, *(below[-1] for _, below in pieces)])
        at_hz = np.concatenate([frequencies_hz for frequencies_hz, _ in pieces])
        running = np.concatenate([a + below for a, (_, below) in zip(starts, pieces, strict=False)])

        def within(lows_hz: np.ndarray, highs_hz: np.ndarray) -> np.ndarray:
            return np.asarray(np.diff(np.interp([lows_hz, highs_hz], at_hz, running), axis=0)[0])

        return self.windows.outside(self.exempt_hz, within, slack_hz)
