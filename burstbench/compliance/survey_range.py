"""The frequency ranges that a survey must sweep for a rule's emission masks."""

from collections.abc import Sequence

from burstbench.capture.radios.radio import DEFAULT_FREQUENCY_HZ
from burstbench.capture.recordings import PathLike
from burstbench.compliance.evidence.recording import near_range, rule_band_hz
from burstbench.compliance.mask import Range, search_range_hz
from burstbench.configs.rule import MaskLimit, load_rule
from burstbench.errors import InputError


def survey_plan(
    rule: PathLike | None, carrier_hz: float | None, ranges_hz: Sequence[Range], repeats: bool
) -> tuple[float, Sequence[Range]]:
    """The device's frequency and the ranges to survey: as given, or else the rule's.

    A pass that `repeats` the steps of earlier ones needs no range, and takes none from the rule.
    """
    loaded = load_rule(rule) if rule else None
    if loaded and not near_range(carrier_hz or DEFAULT_FREQUENCY_HZ, rule_band_hz(loaded), 0.01):
        raise InputError(f"Give the device's own frequency, in the band of {rule}, as --freq.")
    carrier_hz = carrier_hz or DEFAULT_FREQUENCY_HZ
    if repeats:
        return carrier_hz, ranges_hz
    masks = [limit for limit in loaded.limits if isinstance(limit, MaskLimit)] if loaded else []
    if not (ranges_hz or masks):
        raise InputError("Give a --rule that limits unwanted emissions, or a --range.")
    return carrier_hz, ranges_hz or sorted({search_range_hz(one, carrier_hz) for one in masks})
