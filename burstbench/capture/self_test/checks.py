"""The SDR self-test's checks: sample rate, drops, gain, stability, DC offset, spurs, clipping."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from burstbench.capture.self_test.measure import BINS, NoiseMeasurement
from burstbench.capture.source import describe_gains
from burstbench.dsp.levels import from_db, to_db
from burstbench.units import counted, format_hz, format_seconds

Verdict = Literal["pass", "caution", "fail"]

_LEAST_RISE_DB = 3.0
_MOST_FALL_DB = 2.0
_SLACK_DB = 6.0  # A tuner's listed steps hold at one frequency only.
_MOST_SWING_DB = 1.0
_DEAD_DBFS = -150.0
_DC_CAUTION_DBFS, _DC_FAIL_DBFS = -25.0, -15.0
_SPUR_OVER_FLOOR_DB = 10.0
_MEASURED_HALF_HZ = 240e3


@dataclass(frozen=True)
class SelfTestCheck:
    """One check of the self-test: its verdict, the figure in `unit`, and that in words."""

    name: str
    verdict: Verdict
    detail: str
    measured: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class Spur:
    """A steady line in the spectrum. `over_floor_db` is against the noise in one FFT bin."""

    frequency_hz: float
    level_dbfs: float
    over_floor_db: float


def check_sample_rate(noise: NoiseMeasurement) -> SelfTestCheck:
    """Check the measured sample rate, in S/s, against the driver's."""
    stated_hz, rate = noise.info.sample_rate_hz, noise.rate
    if rate is None:
        return SelfTestCheck(
            "rate", "caution", "Too few samples came to measure the rate. Test for longer."
        )
    detail = (
        f"{rate.rate_hz / 1e6:.4f} ± {rate.uncertainty_hz / 1e6:.4f} MS/s by the computer's "
        f"clock; the driver states {stated_hz / 1e6:.4f}."
    )
    if rate.wrong:
        detail += " Durations and frequency offsets would be wrong. Choose another --rate."
    return SelfTestCheck(
        "rate", "fail" if rate.wrong else "pass", detail, round(rate.rate_hz), "S/s"
    )


def check_drops(measurements: Sequence[NoiseMeasurement]) -> SelfTestCheck:
    """Check that no samples were lost. The figure is the time lost, in s."""
    count = sum(noise.log.count for noise in measurements)
    lost_s = sum(noise.log.samples / noise.info.sample_rate_hz for noise in measurements)
    if not count:
        return SelfTestCheck("drops", "pass", "No loss of samples was seen.", 0.0, "s")
    detail = (
        f"{format_seconds(lost_s)} lost in {counted(count, 'gap')}. Close other programs, use "
        "another USB port without a hub, or lower --rate."
    )
    return SelfTestCheck("drops", "fail", detail, round(lost_s, 3), "s")


def check_gain_steps(ladder: Sequence[NoiseMeasurement]) -> SelfTestCheck:
    """Check that the noise floor rises with the gain: by 3 dB or more over all the steps.

    A real floor rises by less than the gain, since the ADC's own noise stays put.
    """
    if len(ladder) < 2:
        return SelfTestCheck("gain", "caution", "The radio has no gain steps to try.")
    gains_db = [sum(noise.gains_db.values()) for noise in ladder]
    floors_db = [noise.floor_dbfs for noise in ladder]
    rise_db = floors_db[-1] - floors_db[0]
    detail = f"The floor moved {rise_db:+.1f} dB over {gains_db[-1] - gains_db[0]:.0f} dB of gain."
    verdict: Verdict = "fail"
    steps = zip(pairwise(ladder), np.diff(gains_db), np.diff(floors_db), strict=True)
    odd = [pair for pair, gain, floor in steps if not -_MOST_FALL_DB <= floor <= gain + _SLACK_DB]
    if max(floors_db) < _DEAD_DBFS:
        detail = "The samples never change: the radio hears nothing. Replug it, or try another."
    elif rise_db < -_LEAST_RISE_DB and len(odd) > len(ladder) / 2:
        verdict, detail = "caution", f"{detail} This driver seems to count attenuation as gain."
    elif rise_db < _LEAST_RISE_DB:
        detail += " The gain is automatic, or is not being set, so levels would be wrong."
    elif odd:
        low, high = (describe_gains(noise.gains_db) for noise in odd[0])
        detail += f" But it does not follow the step from {low} to {high}."
    else:
        verdict = "pass"
    return SelfTestCheck("gain", verdict, detail, round(rise_db, 1), "dB")


def swing_db(noise: NoiseMeasurement) -> float:
    """The noise floor's spread over time: 95th less 5th percentile, so one burst does not count."""
    low_db, high_db = np.percentile(noise.floors_dbfs, [5, 95])
    return float(high_db - low_db)


def check_stability(
    measurements: Sequence[NoiseMeasurement], first: NoiseMeasurement, again: NoiseMeasurement
) -> SelfTestCheck:
    """Check that the noise floor stays within 1 dB at a fixed gain.

    `again` was measured last, at the gain of `first`.
    """
    moved_db = abs(again.floor_dbfs - first.floor_dbfs)
    worst_db = max(moved_db, *(swing_db(h) for h in measurements if not h.clipped or h is first))
    detail = f"At a fixed gain the floor moves by up to {worst_db:.2f} dB."
    if worst_db <= _MOST_SWING_DB:
        return SelfTestCheck("stability", "pass", detail, round(worst_db, 2), "dB")
    detail += " Take the antenna off and repeat. If it still moves, levels cannot be trusted."
    return SelfTestCheck("stability", "fail", detail, round(worst_db, 2), "dB")


def check_dc_offset(noise: NoiseMeasurement) -> SelfTestCheck:
    """Check the DC offset (the mean sample) in dBFS: caution over -25, fail over -15."""
    level_dbfs = to_db(noise.dc_power + 1e-12)
    detail = f"The DC offset is {level_dbfs:.0f} dBFS."
    verdict: Verdict = "pass"
    if level_dbfs > _DC_CAUTION_DBFS:
        verdict = "fail" if level_dbfs > _DC_FAIL_DBFS else "caution"
        detail += " It takes headroom from signals. Lower the gain, or try another radio."
    return SelfTestCheck("dc", verdict, detail, round(level_dbfs, 1), "dBFS")


def find_spurs(noise: NoiseMeasurement) -> tuple[Spur, ...]:
    """Peaks 10 dB or more over the noise floor, DC aside, the strongest first.

    The spectrum is the median over time, which leaves bursts out. A level sums five bins.
    """
    from scipy.signal import find_peaks

    steady = np.median(noise.frames, axis=0)
    floor = float(np.median(steady)) + 1e-20
    peaks, _ = find_peaks(steady, height=floor * from_db(_SPUR_OVER_FLOOR_DB), distance=5)
    spurs = (
        Spur(
            round((noise.info.center_frequency_hz or 0) + float(noise.offsets_hz[at]), -2),
            round(to_db(float(np.sum(steady[max(at - 2, 0) : at + 3] - floor))), 1),
            round(to_db(float(steady[at]) / floor), 1),
        )
        for at in peaks
        if abs(noise.offsets_hz[at]) > 2.5 * noise.info.sample_rate_hz / BINS
    )
    return tuple(sorted(spurs, key=lambda spur: -spur.level_dbfs))


def check_spurs(spurs: Sequence[Spur], frequency_hz: float) -> SelfTestCheck:
    """Check that no spur lies within 240 kHz of `frequency_hz`."""
    near = [spur for spur in spurs if abs(spur.frequency_hz - frequency_hz) < _MEASURED_HALF_HZ]
    detail = (
        f"{counted(len(near), 'spur')} within {format_hz(_MEASURED_HALF_HZ)} of "
        f"{format_hz(frequency_hz)}, and {len(spurs) - len(near)} further out."
    )
    if near:
        detail += (
            f" The strongest is {near[0].level_dbfs:.0f} dBFS at {format_hz(near[0].frequency_hz)}"
            ". If it stays with the antenna off, try another --lo-offset or USB cable."
        )
    return SelfTestCheck("spurs", "caution" if near else "pass", detail, len(near), "spurs")


def check_clipping(noise: NoiseMeasurement) -> SelfTestCheck:
    """Check that the ADC does not clip."""
    if noise.clipped:
        return SelfTestCheck("clipping", "fail", "It clips. Take the antenna off, or lower --gain.")
    return SelfTestCheck("clipping", "pass", "It does not clip at this gain.")
