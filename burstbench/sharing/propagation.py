"""Propagation models: free space, plane earth, the Hata family (ITU-R SM.2028), and shadowing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstbench.configs.study import Model
from burstbench.dsp.free_space import SPEED_OF_LIGHT_M_PER_S, free_space_loss_db, in_far_field

NEAREST_M, FARTHEST_M = 0.01, 4e8
SRD_FARTHEST_M, SRD_HIGHEST_M = 300.0, 3.0
NO_MAST = "lacking a 30 m mast: extended Hata may overstate the loss, so compare plane-earth"
_HATA_LOWEST_M = 1.0
_HATA_FREE_SPACE_M = 40.0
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
            return self._free_space_db(distance_m)
        if self.model == "plane-earth":
            return self._plane_earth_db(distance_m)
        if self.model == "hata-unclamped":
            return self._unclamped_db(distance_m / 1e3)
        loss_db = self._extended_db(distance_m / 1e3)
        # Hata's own floor rounds 32.45 dB to 32.4, and Hata-SRD lies on it for much of its range.
        return np.maximum(loss_db, self._free_space_db(distance_m)) if self._is_srd else loss_db

    def spread_db(self, distance_m: np.ndarray, below_roofs: bool = False) -> np.ndarray:
        """The standard deviation of shadowing that goes with the model. Only Hata's has any."""
        if "hata" not in self.model:
            return np.zeros_like(distance_m)
        most_db = 17.0 if below_roofs else 12.0
        return np.asarray(np.interp(distance_m, (40, 100, 200, 600), (3.5, most_db, most_db, 9)))

    def distance_m(self, loss_db: float) -> float:
        """The inverse of `loss_db`, in metres.

        From where on the loss is at least this. 0 if it is everywhere, and inf if nowhere.
        """
        distances_m, losses_db = self._curve
        short = np.flatnonzero(losses_db < loss_db)
        if not len(short) or short[-1] == len(distances_m) - 1:
            return math.inf if len(short) else 0.0
        pair = slice(short[-1], short[-1] + 2)
        return float(np.interp(loss_db, losses_db[pair], distances_m[pair]))

    def range_warnings(self, distance_m: float) -> list[str]:
        """How this distance, frequency and these heights lie outside the model's range.

        Each one completes the sentence "This path is ...".
        """
        if self.model == "hata-unclamped":
            mhz, mast_m = self.frequency_hz / 1e6, self._heights_m[0]
            inside = 150 <= mhz <= 1500 and 1e3 <= distance_m <= 20e3 and mast_m >= 30
            found = {"outside Hata's range of 150-1500 MHz, 1-20 km and a 30 m mast": not inside}
        elif "hata" in self.model:
            found = self._extended_range(distance_m)
        else:
            found = self._line_of_sight_range(distance_m)
        if distance_m and not in_far_field(self.frequency_hz, distance_m):
            found["in the near field"] = True
        return [reason for reason, applies in found.items() if applies]

    def horizon_passed_m(self, distance_m: float) -> float | None:
        """The radio horizon, if the model needs line of sight and this distance is past it."""
        if "hata" in self.model or min(self._heights_m) <= 0:
            return None
        horizon_m = sum(math.sqrt(2 * _EFFECTIVE_EARTH_RADIUS_M * h) for h in self._heights_m)
        return horizon_m if distance_m > horizon_m else None

    def _line_of_sight_range(self, distance_m: float) -> dict[str, bool]:
        low_m, name = min(self._heights_m), self.model.replace("-", " ")
        return {
            f"beyond the radio horizon, where {name} overstates the reach": (
                self.horizon_passed_m(distance_m) is not None
            ),
            # So low, the surface wave adds to the two rays.
            "within a wavelength of the ground, where plane earth overstates the loss": (
                self.model == "plane-earth" and low_m < SPEED_OF_LIGHT_M_PER_S / self.frequency_hz
            ),
        }

    def _extended_range(self, distance_m: float) -> dict[str, bool]:
        low_m, high_m = sorted(self._heights_m)
        found = {"outside the model's 30-3000 MHz": not 30e6 <= self.frequency_hz <= 3e9}
        if self._is_srd:
            found[f"beyond Hata-SRD's {SRD_FARTHEST_M:g} m"] = distance_m > SRD_FARTHEST_M
            found[f"for an antenna above Hata-SRD's {SRD_HIGHEST_M:g} m"] = high_m > SRD_HIGHEST_M
        else:
            found["outside the model's 100 km"] = distance_m > 100e3
            found["outside the model's heights of 1-200 m"] = high_m > 200
            found[NO_MAST] = high_m < 30 and distance_m > _HATA_FREE_SPACE_M
        found["computed with a height under 1 m raised to 1 m"] = low_m < _HATA_LOWEST_M
        return found

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        distances_m = np.geomspace(NEAREST_M, FARTHEST_M, 20_000)
        return distances_m, self.loss_db(distances_m)

    @property
    def _is_srd(self) -> bool:
        return self.model.startswith("hata-srd")

    @property
    def _heights_m(self) -> tuple[float, float]:
        return self.interferer_height_m or 0.0, self.victim_height_m or 0.0

    @property
    def rise_m(self) -> float:
        """How far the interferer is above the victim."""
        return self._heights_m[0] - self._heights_m[1] if all(self._heights_m) else 0.0

    def _free_space_db(self, distance_m: np.ndarray) -> np.ndarray:
        at_1_m_db = free_space_loss_db(self.frequency_hz, 1)
        return np.asarray(at_1_m_db + 10 * np.log10(distance_m**2 + self.rise_m**2))

    def _plane_earth_db(self, distance_m: np.ndarray) -> np.ndarray:
        """The two-ray model's asymptote, 40 log d - 20 log(h1 h2), beyond 4 pi h1 h2 / wavelength.

        Nearer than that, the rays add and cancel by turns about the free-space loss.
        """
        far_db = 20 * np.log10(distance_m**2 / math.prod(self._heights_m))
        return np.asarray(np.maximum(far_db, self._free_space_db(distance_m)))

    def _extended_db(self, km: np.ndarray) -> np.ndarray:
        """Report ITU-R SM.2028's extended Hata model, as MIC's 920 MHz report sets it out.

        SEAMCAT's Hata-SRD differs in one term: it treats the higher antenna as a mobile too.
        """
        mhz = self.frequency_hz / 1e6
        low_m, high_m = sorted(max(height_m, _HATA_LOWEST_M) for height_m in self._heights_m)
        log_f, log_mast = math.log10(mhz), math.log10(max(high_m, 30))
        if mhz <= 150:
            base_db = 69.6 + 26.2 * math.log10(150) - 20 * math.log10(150 / mhz)
        elif mhz <= 1500:
            base_db = 69.6 + 26.2 * log_f
        else:
            base_db = 46.3 + 33.9 * math.log10(min(mhz, 2000)) + 10 * math.log10(max(mhz / 2000, 1))
        base_db -= 13.82 * log_mast + _mobile_db(mhz, min(low_m, 10), low_m)
        base_db -= _mobile_db(mhz, min(high_m, 10), high_m) if self._is_srd else _mast_db(high_m)
        held = min(max(mhz, 150), 2000)
        if self.model.endswith("-suburban"):
            base_db -= 2 * math.log10(held / 28) ** 2 + 5.4
        elif self.model.endswith("-open"):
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
