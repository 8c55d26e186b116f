"""An SDR's usable bandwidth, as a fraction of its sample rate."""

from burstbench.capture.source import USABLE_SHARE, SourceInfo

_HACKRF_FILTERS_MHZ = (1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28)
_SDRPLAY_FILTERS_KHZ = (200, 300, 600, 1536, 5000, 6000, 7000, 8000)


def hackrf_filter_hz(rate_hz: float) -> float:
    """The baseband filter that libhackrf chooses: the widest within 75% of the rate."""
    fitting = [mhz for mhz in _HACKRF_FILTERS_MHZ if mhz * 1e6 <= 0.75 * rate_hz]
    return 1e6 * max(fitting, default=_HACKRF_FILTERS_MHZ[0])


def _sdrplay_filter_hz(rate_hz: float) -> float:
    """The IF filter that its SoapySDR module chooses: the widest within the rate."""
    fitting = [khz for khz in _SDRPLAY_FILTERS_KHZ if khz * 1e3 <= rate_hz]
    return 1e3 * max(fitting, default=_SDRPLAY_FILTERS_KHZ[0])


def usable_share(info: SourceInfo) -> float:
    """Usable bandwidth / sample rate: 0.9, or less by a known filter. Beyond, levels read low."""
    for make, filter_hz in (("hackrf", hackrf_filter_hz), ("sdrplay", _sdrplay_filter_hz)):
        if make in (info.device or "").casefold():
            return min(filter_hz(info.sample_rate_hz) / info.sample_rate_hz, USABLE_SHARE)
    return USABLE_SHARE
