"""The self-test's questions, each answered from what was heard."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from burstbench.capture.self_test.listen import BINS, Heard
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
class Item:
    """One question of the self-test: its verdict, the figure in `unit`, and that in words."""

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


def true_rate(heard: Heard) -> Item:
    stated_hz, rate = heard.info.sample_rate_hz, heard.rate
    if rate is None:
        return Item("rate", "caution", "Too little came to time it. Test for longer.")
    detail = (
        f"{rate.rate_hz / 1e6:.4f} ± {rate.uncertainty_hz / 1e6:.4f} MS/s by the computer's "
        f"clock; the driver states {stated_hz / 1e6:.4f}."
    )
    if rate.wrong:
        detail += " Durations and frequency offsets would be wrong. Choose another --rate."
    return Item("rate", "fail" if rate.wrong else "pass", detail, round(rate.rate_hz), "S/s")


def drops(all_heard: Sequence[Heard]) -> Item:
    count = sum(heard.log.count for heard in all_heard)
    lost_s = sum(heard.log.samples / heard.info.sample_rate_hz for heard in all_heard)
    if not count:
        return Item("drops", "pass", "No loss of samples was seen.", 0.0, "s")
    detail = (
        f"{format_seconds(lost_s)} lost in {counted(count, 'gap')}. Close other programs, use "
        "another USB port without a hub, or lower --rate."
    )
    return Item("drops", "fail", detail, round(lost_s, 3), "s")


def follows_gain(ladder: Sequence[Heard]) -> Item:
    """A real floor rises by less than the gain, since the converter's own noise stays put."""
    if len(ladder) < 2:
        return Item("gain", "caution", "The radio has no gain steps to try.")
    gains_db = [sum(heard.gains_db.values()) for heard in ladder]
    floors_db = [heard.floor_dbfs for heard in ladder]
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
        low, high = (describe_gains(heard.gains_db) for heard in odd[0])
        detail += f" But it does not follow the step from {low} to {high}."
    else:
        verdict = "pass"
    return Item("gain", verdict, detail, round(rise_db, 1), "dB")


def swing_db(heard: Heard) -> float:
    """Between the 5th and the 95th percentile, so that one strong burst does not count."""
    low_db, high_db = np.percentile(heard.floors_dbfs, [5, 95])
    return float(high_db - low_db)


def holds_still(all_heard: Sequence[Heard], first: Heard, again: Heard) -> Item:
    """`again` was heard last, at the gain of `first`."""
    moved_db = abs(again.floor_dbfs - first.floor_dbfs)
    worst_db = max(moved_db, *(swing_db(h) for h in all_heard if not h.clipped or h is first))
    detail = f"At a fixed gain the floor moves by up to {worst_db:.2f} dB."
    if worst_db <= _MOST_SWING_DB:
        return Item("stability", "pass", detail, round(worst_db, 2), "dB")
    detail += " Take the antenna off and repeat. If it still moves, levels cannot be trusted."
    return Item("stability", "fail", detail, round(worst_db, 2), "dB")


def dc_offset(heard: Heard) -> Item:
    level_dbfs = to_db(heard.dc_power + 1e-12)
    detail = f"The DC offset is {level_dbfs:.0f} dBFS."
    verdict: Verdict = "pass"
    if level_dbfs > _DC_CAUTION_DBFS:
        verdict = "fail" if level_dbfs > _DC_FAIL_DBFS else "caution"
        detail += " It takes headroom from signals. Lower the gain, or try another radio."
    return Item("dc", verdict, detail, round(level_dbfs, 1), "dBFS")


def find_spurs(heard: Heard) -> tuple[Spur, ...]:
    """The strongest first. The median over time leaves bursts out."""
    from scipy.signal import find_peaks

    steady = np.median(heard.frames, axis=0)
    floor = float(np.median(steady)) + 1e-20
    peaks, _ = find_peaks(steady, height=floor * from_db(_SPUR_OVER_FLOOR_DB), distance=5)
    spurs = (
        Spur(
            round((heard.info.center_frequency_hz or 0) + float(heard.offsets_hz[at]), -2),
            round(to_db(float(np.sum(steady[max(at - 2, 0) : at + 3] - floor))), 1),
            round(to_db(float(steady[at]) / floor), 1),
        )
        for at in peaks
        if abs(heard.offsets_hz[at]) > 2.5 * heard.info.sample_rate_hz / BINS
    )
    return tuple(sorted(spurs, key=lambda spur: -spur.level_dbfs))


def spur_free(spurs: Sequence[Spur], frequency_hz: float) -> Item:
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
    return Item("spurs", "caution" if near else "pass", detail, len(near), "spurs")


def headroom(heard: Heard) -> Item:
    if heard.clipped:
        return Item("clipping", "fail", "It clips. Take the antenna off, or lower --gain.")
    return Item("clipping", "pass", "It does not clip at this gain.")
