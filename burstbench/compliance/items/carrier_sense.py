"""Carrier sense (listen before talk): how long the device waits after a blocking carrier ends.

The two share the channel, and may be a fraction of a millisecond apart. So they are told apart
by level, in the channel's power over time: the device must be the stronger by 6 dB.
"""

import math
from collections.abc import Iterator

import numpy as np

from burstbench.analysis.analysis import Analysis
from burstbench.capture.source import IqSource
from burstbench.compliance.evidence.burst_measurements import NO_FREQUENCY
from burstbench.compliance.settings import RecordingContext
from burstbench.compliance.verdict import UNBOUNDED, CheckItem, around, judge_limit
from burstbench.configs.rule import CarrierSense
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db
from burstbench.dsp.mixer import Mixer
from burstbench.dsp.smoothing import join_runs, moving_mean, runs
from burstbench.errors import InputError

NAME = "carrier sense: wait after the blocker"
LONGEST_S = 60
_SMOOTH_S = 2e-5
_ERROR_S = 2e-5
_MIN_RUN_S = 1e-3
_WAITED_S = 1.0
_NEAR_THRESHOLD_DB = 1.0
_NOT_SEEN = (
    "No transmission was seen in the second after a blocking carrier. Pulse an unmodulated carrier "
    "on the channel while the device tries to send. At the SDR it must be 10 dB over the noise, "
    "and 6 dB under the device."
)


def not_tested(limit: CarrierSense) -> CheckItem:
    """The item for a check that has no carrier-sense recording."""
    doubt = (
        "Carrier sense is untested. Record the device with a blocking carrier of "
        f"{limit.threshold_dbm:g} dBm at its port, and give that level as --blocker."
    )
    return judge_limit(NAME, "s", limit.sense_s, None, UNBOUNDED, doubt, "", "min")


def carrier_sense_item(
    limit: CarrierSense, source: IqSource, analysis: Analysis, context: RecordingContext
) -> CheckItem:
    """The shortest time in s from the blocker's end to the device's start, against `sense_s`."""

    def item(
        wait_s: float | None, between: tuple[float, float], doubt: str, where: str = ""
    ) -> CheckItem:
        return judge_limit(NAME, "s", limit.sense_s, wait_s, between, doubt, where, "min")

    blocker_dbm = context.settings.blocker_dbm
    if blocker_dbm is None or not analysis.bursts:
        return item(None, UNBOUNDED, _NOT_SEEN)
    device = max(analysis.bursts, key=lambda burst: burst.peak_power_db)
    if device.peak_frequency_hz is None or device.center_frequency_hz is None:
        return item(None, UNBOUNDED, NO_FREQUENCY)
    if analysis.recorded_s > LONGEST_S:
        raise InputError(
            f"A carrier-sense test takes up to {LONGEST_S} s. Give a shorter recording."
        )
    low_hz, high_hz = context.channel_hz(device.peak_frequency_hz)
    noise = from_db(analysis.noise_floor_20khz_db - analysis.level_offset_db)
    rate_hz = analysis.sample_rate_hz
    size = max(int(rate_hz / (high_hz - low_hz) / 2), 1)
    noise *= rate_hz / size / REFERENCE_BANDWIDTH_HZ
    strongest = from_db(device.peak_power_db - analysis.level_offset_db)
    waits = [
        (wait_s, start_s + at_s)
        for start_s, power in _channel_power(source, (low_hz + high_hz) / 2, size)
        for wait_s, at_s in _waits(power, size / rate_hz, noise, strongest)
    ]
    wait_s, at_s = min(waits, default=(math.inf, 0.0))
    if wait_s > _WAITED_S:
        return item(None, UNBOUNDED, _NOT_SEEN)
    (lower_s, upper_s), doubt = around(wait_s, _ERROR_S), "The margin is inside the uncertainty."
    if blocker_dbm < limit.threshold_dbm:
        upper_s, doubt = math.inf, "The device may send over so weak a blocker."
    elif blocker_dbm > limit.threshold_dbm + _NEAR_THRESHOLD_DB:
        lower_s, doubt = 0.0, "It waits for this strong blocker, but might miss a weaker one."
    doubt += f" Repeat at {limit.threshold_dbm:g} dBm."
    return item(wait_s, (lower_s, upper_s), doubt, f"Transmission at {at_s:.4f} s.")


def _channel_power(
    source: IqSource, channel_hz: float, size: int
) -> Iterator[tuple[float, np.ndarray]]:
    """For each unbroken run: its start, and the channel's power in cells of `size` samples.

    A plain mean is the filter: a sharp one would ring ahead of the device, and fill the wait.
    """
    rate_hz = source.info.sample_rate_hz
    pieces: list[np.ndarray] = []
    start, last, mix, rest = 0, None, Mixer(rate_hz, 0), np.zeros(0, np.complex64)
    for block in source.blocks(lambda warning: None):
        center_hz = block.center_frequency_hz or 0.0
        if not block.follows(last):
            if pieces:
                yield start / rate_hz, np.concatenate(pieces)
            mix = Mixer(rate_hz, channel_hz - center_hz)
            pieces, start, rest = [], block.index, rest[:0]
        last = block
        if abs(channel_hz - center_hz) < rate_hz / 2:
            iq = block.samples.to_complex()
            iq = np.concatenate([rest, mix(iq - iq.mean())])
            whole = len(iq) // size * size
            pieces.append(np.abs(iq[:whole].reshape(-1, size).mean(axis=1)) ** 2)
            rest = iq[whole:]
    if pieces:
        yield start / rate_hz, np.concatenate(pieces)


def _waits(
    power: np.ndarray, cell_s: float, noise: float, strongest: float
) -> Iterator[tuple[float, float]]:
    """For each start of the device after the blocker: how long the channel had been free."""
    least, smooth = round(_MIN_RUN_S / cell_s), max(round(_SMOOTH_S / cell_s), 1)
    if len(power) < 4 * least:
        return
    starts, stops = join_runs(*runs(power > strongest / 3), least // 2)
    sending = np.zeros(len(power), bool)
    for start, stop in zip(starts, stops, strict=True):
        sending[max(start - 1, 0) : stop + 1] = True
    between = np.where(sending, 0, power)
    slow = moving_mean(between, least)
    levels = slow[(slow > 3 * noise) & (moving_mean(sending, 2 * least) == 0)]
    if len(levels) < least or (blocker := float(np.median(levels))) > strongest / 4:
        return
    blocked = moving_mean(np.minimum(between, 2 * blocker), smooth) > (blocker + noise) / 2
    begins, ends = join_runs(*runs(blocked), smooth)
    ends = ends[ends - begins >= least]  # The device's own ramp passes through this level too.
    for start in starts[stops - starts > 2 * smooth].tolist():
        if earlier := int(np.searchsorted(ends, start + smooth, "right")):
            yield max(start - int(ends[earlier - 1]), 0) * cell_s, start * cell_s
