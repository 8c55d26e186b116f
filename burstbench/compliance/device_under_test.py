"""What the recordings of the device's band say about it, which the other inputs are read by."""

from dataclasses import dataclass

from burstbench.compliance.context import channel_hz
from burstbench.compliance.mask import Range
from burstbench.configs.rule import MaskLimit, Rule, Unwanted


@dataclass(frozen=True)
class Sender:
    rule: Rule
    bonded: int
    carrier_hz: float
    frequencies_hz: Range
    """Its lowest and highest, which differ if it hops."""
    lengths_s: tuple[float, ...] = ()
    """Of its bursts."""
    crest_db: float = 0.0
    """How far its peaks stand over its in-burst mean."""

    def own_hz(self, limit: MaskLimit, frequency_hz: float | None = None) -> Range | None:
        """The band that the mask spares: on this frequency, or on any that the device uses."""
        if not isinstance(limit, Unwanted):
            return None
        if limit.outside_hz:
            return limit.outside_hz
        if limit.outside_percent:
            half_hz = self.carrier_hz * limit.outside_percent / 200
            return self.carrier_hz - half_hz, self.carrier_hz + half_hz
        low_hz, high_hz = (frequency_hz,) * 2 if frequency_hz else self.frequencies_hz
        beyond_hz = limit.beyond_channel_hz or 0
        return (
            channel_hz(self.rule, self.bonded, low_hz)[0] - beyond_hz,
            channel_hz(self.rule, self.bonded, high_hz)[1] + beyond_hz,
        )

    def always_own_hz(self, limit: MaskLimit) -> Range | None:
        """The part of it that is spared on every frequency that the device uses."""
        lowest, highest = (self.own_hz(limit, hz) for hz in self.frequencies_hz)
        return (highest[0], lowest[1]) if lowest and highest and highest[0] < lowest[1] else None
