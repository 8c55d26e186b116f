"""Channel occupancy: power and duty cycle in each channel of a raster."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from burstbench.analysis.bursts import Burst, BurstChannel, absolute_hz
from burstbench.analysis.timing import Interval, merged, total_s
from burstbench.capture.level_scale import LevelScale
from burstbench.capture.scan import Detection, RunEnded, TuningEnded
from burstbench.dsp.detect.clean_spectrum import occupied_channels
from burstbench.dsp.detect.spectrogram import Grid
from burstbench.dsp.spectrum import Spectrum


@dataclass(frozen=True, slots=True)
class ChannelOccupancy:
    """One channel's power, background and duty cycle over the recording."""

    offset_hz: float
    frequency_hz: float | None
    power_db: float | None
    """The highest in-burst mean of any burst; None if no burst shows above the noise here."""
    background_db: float | None
    """Noise and carriers."""
    duty_cycle: float | None
    bursts: int


@lru_cache(maxsize=2**14)
def _shared(center_hz: float | None, offset_hz: float, power_db: float) -> BurstChannel:
    """Levels are rounded and repeat, and a long recording holds ten of these for each burst."""
    return BurstChannel(offset_hz, absolute_hz(center_hz, offset_hz), power_db)


class ChannelAccumulator:
    """Accumulates power and recorded time by channel.

    Channels are centred on multiples of their width, and named by that multiple.
    """

    def __init__(self, grid: Grid, width_hz: float, scale: LevelScale) -> None:
        self._grid, self._width_hz, self._scale = grid, width_hz, scale
        self._highest: dict[int, float] = {}
        self._background: dict[int, float] = {}
        self._rasters: dict[float | None, tuple[list[int], np.ndarray, np.ndarray]] = {}
        self._seen_s: dict[int, float] = defaultdict(float)

    def raster(self, center_hz: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The channels that lie wholly inside the recording, and their edges as offsets."""
        reach_hz = (self._grid.sample_rate_hz - self._width_hz) / 2
        center_hz = center_hz or 0.0
        low = math.ceil((center_hz - reach_hz) / self._width_hz)
        high = math.floor((center_hz + reach_hz) / self._width_hz)
        numbers = np.arange(low, max(high + 1, low) + 1)
        return numbers[:-1], (numbers - 0.5) * self._width_hz - center_hz

    def add_burst(self, found: Detection) -> tuple[BurstChannel, ...]:
        """Returns the channels it occupies: those within 20 dB of its strongest."""
        center_hz = found.center_frequency_hz
        if center_hz not in self._rasters:
            self._gather_highest()
            numbers, edges_hz = self.raster(center_hz)
            self._rasters = {center_hz: (numbers.tolist(), edges_hz, np.zeros(len(numbers)))}
        listed, edges_hz, highest = self._rasters[center_hz]
        power, occupied = occupied_channels(found.measured.spectrum, edges_hz, highest)
        level_db, zero_hz = self._scale.level_db, center_hz or 0.0
        return tuple(
            _shared(center_hz, listed[at] * self._width_hz - zero_hz, level_db(level))
            for at, level in zip(occupied.tolist(), power.tolist(), strict=True)
        )

    def _gather_highest(self) -> None:
        for numbers, _, highest in self._rasters.values():
            for number, power in zip(numbers, highest.tolist(), strict=True):
                if power > self._highest.get(number, 0.0):
                    self._highest[number] = power
        self._rasters = {}

    def take_highest_db(self) -> dict[int, float]:
        """The highest in-burst mean power in each channel, which then starts afresh."""
        self._gather_highest()
        highest, self._highest = self._highest, {}
        return {number: self._scale.level_db(power) for number, power in highest.items()}

    def add_run(self, run: RunEnded) -> None:
        for number in self.raster(run.center_frequency_hz)[0].tolist():
            self._seen_s[number] += (run.stop - run.start) / self._grid.sample_rate_hz

    def add_background(self, tuning: TuningEnded) -> None:
        numbers, edges_hz = self.raster(tuning.center_frequency_hz)
        power = np.diff(Spectrum(tuning.background.level, self._grid.bin_hz).below(edges_hz))
        self._background.update(zip(numbers.tolist(), power.tolist(), strict=True))

    def channels(
        self, bursts: Sequence[Burst], center_hz: float | None, with_duty: bool
    ) -> tuple[ChannelOccupancy, ...]:
        self._gather_highest()
        on: dict[int, list[Interval]] = defaultdict(list)
        for burst in bursts:
            interval = (burst.start_s, burst.stop_s)
            for channel in burst.channels:
                at_hz = channel.offset_hz if channel.frequency_hz is None else channel.frequency_hz
                on[round(at_hz / self._width_hz)].append(interval)

        def level_db(power: float | None) -> float | None:
            return None if power is None else self._scale.level_db(power)

        return tuple(
            ChannelOccupancy(
                offset_hz := number * self._width_hz - (center_hz or 0.0),
                absolute_hz(center_hz, offset_hz),
                level_db(self._highest.get(number)),
                level_db(self._background.get(number)),
                round(total_s(merged(on[number])) / seen_s, 8) if with_duty else None,
                len(on[number]),
            )
            for number, seen_s in sorted(self._seen_s.items())
        )
