"""Propagation models: free space, Hata and extended Hata (ITU-R SM.2028), and shadowing."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.configs.study import Model
from burstbench.dsp.free_space import free_space_loss_db, in_far_field

NEAREST_M, FARTHEST_M = 0.01, 4e8
_EFFECTIVE_EARTH_RADIUS_M = 8.5e6


@dataclass(frozen=True)
class RadioPath:
    """A path-loss model at one frequency. Only free space can do without the heights."""

    model: Model
    frequency_hz: float
    interferer_height_m: float | None = None
    victim_height_m: float | None = None

    def loss_db(self, distance_m: np.ndarray) -> np.ndarray:
        """The median path loss in dB, at distances along the ground."""
        if self.model == "free-space":
            at_1_m_db = free_space_loss_db(self.frequency_hz, 1)
            return np.asarray(at_1_m_db + 10 * np.log10(distance_m**2 + self.rise_m**2))
        if self.model == "hata-unclamped":
            return self._unclamped_db(distance_m / 1e3)
        return self._extended_db(distance_m / 1e3)

    def spread_db(self, distance_m: np.ndarray, below_roofs: bool = False) -> np.ndarray:
        """The standard deviation of shadowing that goes with the extended Hata model."""
        if self.model == "free-space":
            return np.zeros_like(distance_m)
        most_db = 17.0 if below_roofs else 12.0
        return np.asarray(np.interp(distance_m, (40, 100, 200, 600), (3.5, most_db, most_db, 9)))

    def distance_m(self, loss_db: float) -> float:
        """The inverse of `loss_db`, in metres.

        From where on the loss is at least this. 0 if it is everywhere, and inf if nowhere.
        """
        distances_m = np.geomspace(NEAREST_M, FARTHEST_M, 20_000)
        losses_db = self.loss_db(distances_m)
        short = np.flatnonzero(losses_db < loss_db)
        if not len(short) or short[-1] == len(distances_m) - 1:
            return math.inf if len(short) else 0.0
        pair = slice(short[-1], short[-1] + 2)
        return float(np.interp(loss_db, losses_db[pair], distances_m[pair]))

    def range_warnings(self, distance_m: float) -> list[str]:
        """How this distance, frequency and these heights lie outside the model's range."""
        mhz, found = self.frequency_hz / 1e6, []
        low_m, high_m = sorted(self._heights_m)
        if self.model == "free-space":
            horizon_m = sum((2 * _EFFECTIVE_EARTH_RADIUS_M * h) ** 0.5 for h in (low_m, high_m))
            if low_m and distance_m > horizon_m:
                found.append("beyond the radio horizon, where free space overstates the reach")
        elif self.model == "hata-unclamped":
            if not (150 <= mhz <= 1500 and 1e3 <= distance_m <= 20e3 and self._heights_m[0] >= 30):
                found.append("outside Hata's range of 150-1500 MHz, 1-20 km and a 30 m mast")
        else:
            ranges = {
                "30-3000 MHz": 30 <= mhz <= 3000,
                "100 km": distance_m <= 100e3,
                "heights of 1-200 m": low_m >= 1 and high_m <= 200,
            }
            found += [
                f"outside the model's {text}" for text, inside in ranges.items() if not inside
            ]
        if distance_m and not in_far_field(self.frequency_hz, distance_m):
            found.append("in the near field")
        return found

    @property
    def _heights_m(self) -> tuple[float, float]:
        return self.interferer_height_m or 0.0, self.victim_height_m or 0.0

    @property
    def rise_m(self) -> float:
        """How far the interferer is above the victim."""
        return self._heights_m[0] - self._heights_m[1] if all(self._heights_m) else 0.0

    def _extended_db(self, km: np.ndarray) -> np.ndarray:
        """Report ITU-R SM.2028's extended Hata model, as MIC's 920 MHz report sets it out."""
        mhz, (low_m, high_m) = self.frequency_hz / 1e6, sorted(self._heights_m)
        log_f, log_mast = math.log10(mhz), math.log10(max(high_m, 30))
        if mhz <= 150:
            base_db = 69.6 + 26.2 * math.log10(150) - 20 * math.log10(150 / mhz)
        elif mhz <= 1500:
            base_db = 69.6 + 26.2 * log_f
        else:
            base_db = 46.3 + 33.9 * math.log10(min(mhz, 2000)) + 10 * math.log10(max(mhz / 2000, 1))
        base_db -= 13.82 * log_mast + _mobile_db(mhz, min(low_m, 10), low_m) + _mast_db(high_m)
        held = min(max(mhz, 150), 2000)
        if self.model == "extended-hata-suburban":
            base_db -= 2 * math.log10(held / 28) ** 2 + 5.4
        elif self.model == "extended-hata-open":
            base_db -= 4.78 * math.log10(held) ** 2 - 18.33 * math.log10(held) + 40.94
        slope_db, log_km = 44.9 - 6.55 * log_mast, np.log10(km)
        far, bent = km > 20, log_km.copy()
        bend = (0.14 + 1.87e-4 * mhz + 1.07e-3 * high_m) * np.log10(km[far] / 20) ** 0.8
        bent[far] **= 1 + bend

        def free_db(at_km: np.ndarray | float) -> np.ndarray:
            return np.asarray(32.4 + 20 * log_f + 10 * np.log10(at_km**2 + self.rise_m**2 / 1e6))

        near_db = np.interp(
            log_km, (math.log10(0.04), -1), (float(free_db(0.04)), base_db - slope_db)
        )
        loss_db = np.where(km >= 0.1, base_db + slope_db * bent, near_db * (km > 0.04))
        return np.asarray(np.maximum(loss_db, free_db(km)))

    def _unclamped_db(self, km: np.ndarray) -> np.ndarray:
        """What MIC's 433 MHz distances follow: the interferer as the mast, however low it is."""
        mhz, (interferer_m, victim_m) = self.frequency_hz / 1e6, self._heights_m
        base_db = 69.55 + 26.16 * math.log10(mhz) - 13.82 * math.log10(interferer_m)
        base_db -= _mobile_db(mhz, victim_m, victim_m) + _mast_db(interferer_m)
        return np.asarray(base_db + (44.9 - 6.55 * math.log10(interferer_m)) * np.log10(km))


def _mobile_db(mhz: float, linear_m: float, height_m: float) -> float:
    """a(H)"""
    log_f = math.log10(mhz)
    above_10_m_db = max(0, 20 * math.log10(height_m / 10))
    return (1.1 * log_f - 0.7) * linear_m - (1.56 * log_f - 0.8) + above_10_m_db


def _mast_db(height_m: float) -> float:
    """b(H)"""
    return min(0, 20 * math.log10(height_m / 30))
