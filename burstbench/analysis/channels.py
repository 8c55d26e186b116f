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
        self._background_db: dict[int, float] = {}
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
            numbers, edges_hz = self.raster(center_hz)
            self._rasters[center_hz] = numbers.tolist(), edges_hz, np.zeros(len(numbers))
        listed, edges_hz, highest = self._rasters[center_hz]
        power, occupied = occupied_channels(found.measured.spectrum, edges_hz, highest)
        level_db, zero_hz = self._scale.level_db, center_hz or 0.0
        return tuple(
            _shared(center_hz, listed[at] * self._width_hz - zero_hz, level_db(level))
            for at, level in zip(occupied.tolist(), power.tolist(), strict=True)
        )

    def _highest_db(self) -> dict[int, float]:
        highest: dict[int, float] = {}
        for numbers, _, powers in self._rasters.values():
            for number, power in zip(numbers, powers.tolist(), strict=True):
                highest[number] = max(power, highest.get(number, 0.0))
        return {number: self._scale.level_db(power) for number, power in highest.items() if power}

    def take_highest_db(self) -> dict[int, float]:
        """The highest in-burst mean power in each channel, which then starts afresh."""
        highest_db, self._rasters = self._highest_db(), {}
        return highest_db

    def add_run(self, run: RunEnded) -> None:
        for number in self.raster(run.center_frequency_hz)[0].tolist():
            self._seen_s[number] += (run.stop - run.start) / self._grid.sample_rate_hz

    def add_background(self, tuning: TuningEnded) -> None:
        numbers, edges_hz = self.raster(tuning.center_frequency_hz)
        power = np.diff(Spectrum(tuning.background.level, self._grid.bin_hz).below(edges_hz))
        levels_db = map(self._scale.level_db, power.tolist())
        self._background_db.update(zip(numbers.tolist(), levels_db, strict=True))

    def channels(
        self, bursts: Sequence[Burst], center_hz: float | None, with_duty: bool
    ) -> tuple[ChannelOccupancy, ...]:
        highest_db = self._highest_db()
        on: dict[int, list[Interval]] = defaultdict(list)
        for burst in bursts:
            interval = (burst.start_s, burst.stop_s)
            for channel in burst.channels:
                at_hz = channel.offset_hz if channel.frequency_hz is None else channel.frequency_hz
                on[round(at_hz / self._width_hz)].append(interval)
        return tuple(
            ChannelOccupancy(
                offset_hz := number * self._width_hz - (center_hz or 0.0),
                absolute_hz(center_hz, offset_hz),
                highest_db.get(number),
                self._background_db.get(number),
                round(total_s(merged(on[number])) / seen_s, 8) if with_duty else None,
                len(on[number]),
            )
            for number, seen_s in sorted(self._seen_s.items())
        )
