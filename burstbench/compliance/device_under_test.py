"""The device under test: its carrier, burst lengths, crest factor and exempt band."""

from dataclasses import dataclass

from burstbench.compliance.mask import Range
from burstbench.compliance.settings import channel_hz
from burstbench.configs.rule import MaskLimit, Rule, UnwantedEmissions


@dataclass(frozen=True)
class DeviceUnderTest:
    """As the recordings of its band show it. The other inputs are interpreted by this."""

    rule: Rule
    bonded: int
    carrier_hz: float
    frequencies_hz: Range
    """Its lowest and highest, which differ if it hops."""
    lengths_s: tuple[float, ...] = ()
    """Of its bursts."""
    crest_db: float = 0.0
    """Crest factor: its peak power over its in-burst mean."""
    located: bool = True
    """False if no input shows its frequency, so that it may be anywhere in `frequencies_hz`."""

    @property
    def crest_known(self) -> bool:
        return bool(self.lengths_s)

    def exempt_band_hz(self, limit: MaskLimit, frequency_hz: float | None = None) -> Range | None:
        """The band that the mask exempts: on this frequency, or on any that the device uses."""
        if not isinstance(limit, UnwantedEmissions):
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

    def always_exempt_hz(self, limit: MaskLimit) -> Range | None:
        """The part of that band that is exempt on every frequency that the device uses."""
        lowest, highest = (self.exempt_band_hz(limit, hz) for hz in self.frequencies_hz)
        return (highest[0], lowest[1]) if lowest and highest and highest[0] < lowest[1] else None
