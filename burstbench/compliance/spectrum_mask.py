"""A rule's emission mask, moved to the levels of a recording so that it lies over a spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.analysis.result import Analysis
from burstbench.compliance.antenna_path import OFF_THE_TABLE, UNITS
from burstbench.compliance.check import applicable_limits
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.mask import build_mask
from burstbench.compliance.plot_data import power_outside, segments_in_band
from burstbench.compliance.settings import UNCALIBRATED, CheckSettings
from burstbench.configs.rule import Rule, UnwantedEmissions
from burstbench.dsp.spectrum import Spectrum
from burstbench.units import format_hz

_POINTS = 400
_AVERAGING = {"burst": "the in-burst mean", "100ms": "the mean over 100 ms", "peak": "the peak"}


@dataclass(frozen=True, eq=False)
class SpectrumMask:
    """The limit at the radio's input, and the mean in the limit's own reference bandwidth."""

    per_hz: float
    limits: list[tuple[float, float, float]]
    """From and to, as offsets, and the level in dBm."""
    offsets_hz: np.ndarray
    level_db: np.ndarray
    """NaN where the mask does not hold, or the reference bandwidth leaves the recording."""
    note: str


def spectrum_mask(
    rule: Rule,
    settings: CheckSettings,
    analysis: Analysis,
    burst: Burst,
    spectrum: Spectrum,
    usable_hz: float,
) -> SpectrumMask | str:
    """The mask for a device that sends as `burst` does; or a sentence on why it cannot be drawn."""
    center_hz, why = burst.center_frequency_hz, "The rule's mask is not drawn."
    if not center_hz:
        return f"{why} The centre frequency is unknown. Give --freq."
    carrier_hz = center_hz + burst.middle_offset_hz
    masks = [
        limit
        for limit in applicable_limits(rule, settings)
        if isinstance(limit, UnwantedEmissions)
        and limit.above_hz < carrier_hz <= (limit.below_hz or carrier_hz)
    ]
    if not masks:
        return f"{why} It has none for a device on {format_hz(carrier_hz)}."
    if analysis.level_unit != "dBm":
        return f"{why} Its limits are absolute. {UNCALIBRATED}"
    limit, detection = masks[0], analysis.settings
    path = settings.path(replace(detection, distance_m=burst.distance_m or detection.distance_m))
    loss_db = path.loss_db(limit.at, np.array([carrier_hz]))
    if isinstance(loss_db, str) or np.isnan(loss_db[0]):
        return f"{why} {loss_db if isinstance(loss_db, str) else OFF_THE_TABLE}"
    dut = DeviceUnderTest(rule, settings.bonded, carrier_hz, (carrier_hz, carrier_hz))
    exempt_hz = dut.exempt_band_hz(limit)
    parts = segments_in_band(build_mask(limit, carrier_hz), exempt_hz, center_hz, usable_hz)
    if not parts:
        return f"{why} It holds only outside the band that was recorded. Record a wider one."
    per_hz = min(part.per_hz for part in parts)
    parts = [part for part in parts if part.per_hz == per_hz]
    offsets_hz = np.linspace(-usable_hz, usable_hz, _POINTS)
    held = np.any([(p.low_hz <= offsets_hz) & (offsets_hz <= p.high_hz) for p in parts], axis=0)
    held &= np.abs(offsets_hz) + per_hz / 2 <= usable_hz
    power = power_outside(spectrum, offsets_hz, per_hz, exempt_hz, center_hz)
    level_db = 10 * np.log10(np.maximum(power, 1e-20)) + analysis.level_offset_db
    note = (
        f"The mask limits {_AVERAGING[limit.averaging]} in {UNITS[limit.at]} per "
        f"{format_hz(per_hz)}, and is moved by {-loss_db[0]:+.1f} dB to the radio's input. Compare "
        f"it with the mean per {format_hz(per_hz)}, which holds the noise. This is no verdict."
    )
    limits = [(part.low_hz, part.high_hz, part.limit_db - float(loss_db[0])) for part in parts]
    return SpectrumMask(per_hz, limits, offsets_hz, np.where(held, level_db, np.nan), note)
