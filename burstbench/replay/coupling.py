"""Interferer power through the victim's IF filter at an offset, and what limits that figure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.capture.source import IMAGE_SHARE
from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.dsp.levels import from_db, to_db
from burstbench.dsp.spectrum import Spectrum
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.modes.mode import Mode

LimitedBy = Literal[
    "recording_bandwidth",
    "recording_noise",
    "clipping",
    "image",
    "receiver_floor",
    "duty",
    "bench_range",
    "bench_floor",
]

LIMIT_TEXT: dict[str, str] = {
    "recording_bandwidth": "outside the recording",
    "recording_noise": "the recording's own noise or spurs",
    "image": "the SDR's own image",
    "clipping": "clipping in the recording",
    "receiver_floor": "the receiver's ultimate rejection",
    "duty": "too low a duty to reach the criterion",
    "bench_range": "the range of the bench's transmitter",
    "bench_floor": "the noise floor of the bench's second transmitter",
}

_DECIDING_SHARE = 0.2  # Moves a result by 1 dB.
_HARMFUL_UNDER_WANTED = 0.08  # The same share of a co-channel interferer at the criterion.


@dataclass(frozen=True)
class Coupling:
    """Powers after the IF filter, relative to the interferer's strongest 20 kHz."""

    signal: float
    noise: float
    leak: float
    distortion: float
    """The most that the products of clipping could amount to."""
    image: float
    """The most that the SDR's image of the signal could amount to."""
    in_channel: float
    recorded: bool

    @property
    def total_db(self) -> float:
        return to_db(self.signal + self.noise + self.leak)

    def limit(self, du_db: float | None = None) -> LimitedBy | None:
        """What decides the result at this D/U, if the transmitter itself does not."""
        deciding = _DECIDING_SHARE * (self.signal + self.noise + self.leak)
        if not self.recorded:
            return "recording_bandwidth"
        if self.leak > max(deciding, self.noise):
            return "receiver_floor"
        # Between ASK pulses, and while an FSK burst is on its other tone, the noise is alone.
        harmful = du_db is not None and self.noise * from_db(-du_db) > _HARMFUL_UNDER_WANTED
        if self.noise > deciding or harmful:
            return "recording_noise"
        if self.distortion > self.signal:
            return "clipping"
        return "image" if self.image > self.signal else None


def coupling(interferer: Interferer, mode: Mode, victim_hz: float) -> Coupling:
    """The interferer's spectrum integrated over the filter's power response, sum S(f) |H(f)|^2.

    This is frequency-dependent rejection. `victim_hz` is an offset from the recording's centre.
    """
    unit, receiver = interferer.power_20khz, mode.receiver
    edges_hz = np.linspace(-1, 1, 401) * receiver.bandwidth_60db_hz
    gain = mode.selectivity((edges_hz[1:] + edges_hz[:-1]) / 2) ** 2

    def passed(spectrum: Spectrum, at_hz: float = victim_hz) -> float:
        return max(float(np.diff(spectrum.below(at_hz + edges_hz)) @ gain) / unit, 0.0)

    signal, replayed = passed(interferer.signal), passed(interferer.replayed)
    foreign = passed(interferer.background) if interferer.background else 0.0
    signal = min(signal, max(replayed - foreign, 0.0))
    # A saturated converter puts products about 10 dB under the signal. They fall quickly with
    # the share of clipped samples, which for ASK is twice that of the whole burst.
    clipped = interferer.clipped_fraction
    distortion = 0.1 * min(2 * clipped, 1) ** 2 if clipped >= CLIPPED_FRACTION else 0.0
    half_hz, reach_hz = receiver.channel_spacing_hz / 2, receiver.bandwidth_6db_hz / 2
    return Coupling(
        signal=signal,
        noise=replayed - signal,
        leak=interferer.replayed.total / unit * from_db(-receiver.ultimate_rejection_db),
        distortion=distortion,
        image=IMAGE_SHARE * passed(interferer.signal, -victim_hz) if interferer.background else 0.0,
        in_channel=interferer.replayed.between(victim_hz - half_hz, victim_hz + half_hz) / unit,
        recorded=interferer.usable_hz[0] + reach_hz
        <= victim_hz
        <= interferer.usable_hz[1] - reach_hz,
    )
