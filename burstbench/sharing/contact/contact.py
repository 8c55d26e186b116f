"""A contact case: hits, speech lost and merit in an hour, on each channel."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from burstbench.configs.study import Model, WantedAt
from burstbench.errors import InputError
from burstbench.progress import Progress
from burstbench.sharing.budget import LinkBudget
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact import statistics
from burstbench.sharing.contact.budget import link_budgets
from burstbench.sharing.contact.response import AT_MOST, Grading
from burstbench.sharing.contact.simulation import DeviceGroup, Simulation
from burstbench.sharing.contact.statistics import ChannelStatistics
from burstbench.sharing.contact.timeline import Gain, Timeline
from burstbench.sharing.contact.traffic import CONTACT_S, Traffic
from burstbench.sharing.monte_carlo import shadowing_db
from burstbench.sharing.places import place_of
from burstbench.sharing.review import Influence
from burstbench.units import format_hz

_RIM_SIGMAS = 2.0
_FAR_OVER_DB = 6.0


@dataclass(frozen=True, kw_only=True)
class CaseLabel:
    """A case's name and kind. As a base class, it puts them first in the JSON."""

    name: str
    kind: str


@dataclass(frozen=True, kw_only=True)
class OtherReading(ChannelStatistics):
    """The same traffic on the same channel, with the wanted level taken at the other place."""

    wanted_at: WantedAt
    wanted_dbm: float | None
    """At the receiver's input."""


@dataclass(frozen=True, kw_only=True)
class Contact(ChannelStatistics, CaseLabel):
    """A contact case's result. Its channel figures are for its own channel, or else the worst."""

    clear_beyond_hz: float | None
    """From this far off the devices' frequency, every simulated channel meets the study's criterion
    for the share of stretches that they take under grade 4, or without a grade, that they hit."""
    clear_beyond_range_hz: tuple[float | None, float | None] = (None, None)
    """The same at the hopeful and at the cautious end of `spoiled_range`. None is beyond them."""
    share_under_without_devices: dict[str, float] | None
    """By grade: the stretches that a weak wanted signal alone takes under it."""
    worked_back: bool
    grade_error: float | None
    no_grade: str | None
    receiver: str | None
    wanted_dbm: float | None
    """At the receiver's input, wherever the study states it."""
    wanted_at: WantedAt | None = None
    stated_wanted_dbm: float | None = None
    """At `wanted_at`."""
    other_reading: OtherReading | None = None
    wanted_spread_db: float
    limit_dbm: float | None
    """A plain limit, in place of a measured receiver."""
    model: Model
    simulated_s: float
    traffic: dict[str, Traffic]
    channels: tuple[ChannelStatistics, ...]
    notes: tuple[str, ...]
    swept: dict[str, float] = field(default_factory=dict)
    """This case's value from each list that bears on it."""
    sensitivity: tuple[Influence, ...] = ()
    """The three inputs that move the result most, the strongest first."""
    link_budgets: tuple[LinkBudget, ...] = ()


def contact(setting: CaseSetup, progress: Progress) -> Contact:
    """Simulates many independent contacts, and sums up the harm on each channel."""
    run, case = Simulation(setting), setting.case
    sources, grading = list(run.sources.values()), run.first.grading if run.first else None
    if case.compare_wanted_at and case.compare_wanted_at == run.wanted_at:
        raise InputError(
            f"The wanted level is taken at the {run.wanted_at} already. Give compare_wanted_at "
            "the other place, or remove it."
        )
    blanks, gains_db = _channels(setting, sources)

    def report(done: int) -> None:
        progress(setting.name, done, run.contacts)

    channels, levels_dbm, strongest_db = _simulated(run, blanks, gains_db, report)
    own = [one for one in channels if case.channel_hz in (None, one.channel_hz)]
    chosen = max(own, key=lambda c: (c.speech_lost_s_per_hour or 0, -abs(c.offset_hz)))
    without, other = None, None
    if place := case.compare_wanted_at:
        again, one_gain = (
            Simulation(setting, place),
            {chosen.channel_hz: gains_db[chosen.channel_hz]},
        )
        (found,), _, _ = _simulated(again, [chosen], one_gain, report)
        other = OtherReading(**vars(found), wanted_at=place, wanted_dbm=again.wanted_dbm)
    if grading:
        clean = statistics.clean_grades(grading, levels_dbm)
        without = {
            str(grade): round(float(np.mean(clean < grade)), 5) for grade in statistics.GRADES
        }
    notes = [*run.notes, *_level_warnings(run, grading, levels_dbm)]
    for source, top_db in zip(sources, strongest_db, strict=True):
        notes += _source_warnings(run, source, top_db)

    def clear_hz(spoiled: Callable[[ChannelStatistics], float]) -> float | None:
        return _clear_beyond_hz(channels, spoiled, setting.study.criterion)

    return Contact(
        **vars(chosen),
        name=setting.name,
        kind=case.kind,
        clear_beyond_hz=clear_hz(lambda one: one.share_spoiled or 0),
        clear_beyond_range_hz=(
            clear_hz(lambda one: spoiled_range(one)[0]),
            clear_hz(lambda one: spoiled_range(one)[1]),
        ),
        share_under_without_devices=without,
        worked_back=case.worked_back,
        grade_error=grading.error if grading else None,
        no_grade=run.first.no_grade if run.first else "a plain limit has no merit curve",
        receiver=run.first.receiver if run.first else None,
        wanted_dbm=run.wanted_dbm,
        wanted_at=run.wanted_at,
        stated_wanted_dbm=run.stated_dbm,
        other_reading=other,
        wanted_spread_db=run.spread_db,
        limit_dbm=run.limit_dbm,
        model=setting.model,
        simulated_s=run.contacts * CONTACT_S,
        traffic={name: source.traffic for name, source in run.sources.items()},
        channels=tuple(channels),
        notes=tuple(dict.fromkeys(notes)),
        link_budgets=tuple(link_budgets(setting, run, chosen.offset_hz)),
    )


def spoiled_range(one: ChannelStatistics) -> statistics.Interval:
    """A channel's `share_spoiled_range`, from 0 where its D/U is only an upper bound."""
    low, high = one.share_spoiled_range or (0.0, 1.0)
    return 0.0 if AT_MOST in (one.caution or "") else low, high


def _simulated(
    run: Simulation,
    blanks: list[ChannelStatistics],
    gains_db: dict[float, tuple[Gain, ...]],
    report: Callable[[int], None],
) -> tuple[list[ChannelStatistics], np.ndarray, np.ndarray]:
    """The channels' figures, each contact's wanted level, and each kind's strongest burst."""
    sources, grading = run.sources.values(), run.first.grading if run.first else None
    sums: dict[float, list[np.ndarray]] = {channel_hz: [] for channel_hz in gains_db}
    # Far from the devices, many channels need the very same D/U.
    keys = {channel_hz: np.hstack(gains).tobytes() for channel_hz, gains in gains_db.items()}
    distinct = {keys[channel_hz]: gains for channel_hz, gains in gains_db.items()}
    wanted, strongest_db = [], np.full(len(sources), -np.inf)
    for wanted_dbm, kinds in run.batches():
        timeline = Timeline(kinds, len(wanted_dbm))
        rows = {
            key: statistics.by_contact(timeline.on_channel(gains), grading, wanted_dbm)
            for key, gains in distinct.items()
        }
        for channel_hz, key in keys.items():
            sums[channel_hz].append(rows[key])
        strongest_db = np.maximum(strongest_db, [k.sent.level_db.max(initial=-99) for k in kinds])
        wanted.append(wanted_dbm)
        report(sum(map(len, wanted)))
    one_s = max(source.traffic.on_s for source in sources)
    channels = [
        statistics.channel(blank, np.hstack(sums[blank.channel_hz]), grading, one_s)
        if blank.channel_hz in sums
        else blank
        for blank in blanks
    ]
    return channels, np.concatenate(wanted), strongest_db


def _channels(
    setting: CaseSetup, sources: list[DeviceGroup]
) -> tuple[list[ChannelStatistics], dict[float, tuple[Gain, ...]]]:
    """Every channel without its figures, and for those that have a D/U, each kind's gain."""
    case, center_hz = setting.case, setting.frequency_hz
    measured = [set(source.response.needs) if source.response else {0.0} for source in sources]
    offsets_hz = set.intersection(*measured) or set.union(*measured)
    channels_hz = set(case.channels_hz or (center_hz - offset_hz for offset_hz in offsets_hz))
    blanks, gains_db = [], {}
    for channel_hz in sorted(channels_hz | ({case.channel_hz} if case.channel_hz else set())):
        blank = ChannelStatistics(
            channel_hz=channel_hz, offset_hz=round(center_hz - channel_hz, 1) + 0.0
        )
        needs = [need for source in sources if (need := source.on_channel(blank.offset_hz))]
        if len(needs) < len(sources):
            blanks.append(replace(blank, caution="outside the offsets that were measured"))
            continue
        warnings = dict.fromkeys(caution for _, cautions in needs for caution in cautions)
        blanks.append(replace(blank, caution="; ".join(warnings) or None))
        gains_db[channel_hz] = tuple(gain_db for gain_db, _ in needs)
    if not gains_db or (case.channel_hz and case.channel_hz not in gains_db):
        low_hz, high_hz = center_hz - min(map(max, measured)), center_hz - max(map(min, measured))
        raise InputError(
            f"The measured D/U covers the channels from {format_hz(low_hz)} to "
            f"{format_hz(high_hz)}. Choose one of those, or evaluate with wider --offsets."
        )
    return blanks, gains_db


def _clear_beyond_hz(
    channels: list[ChannelStatistics],
    spoiled: Callable[[ChannelStatistics], float],
    criterion: float,
) -> float | None:
    known = [one for one in channels if one.probability is not None]
    farthest_hz = max((abs(c.offset_hz) for c in known if spoiled(c) > criterion), default=-1)
    return min((abs(c.offset_hz) for c in known if abs(c.offset_hz) > farthest_hz), default=None)


def _level_warnings(run: Simulation, grading: Grading | None, wanted_dbm: np.ndarray) -> list[str]:
    warnings = []
    if run.first and (reference_dbm := run.first.reference_dbm) is not None:
        share = float(np.mean(wanted_dbm < reference_dbm))
        weak = (
            f"in {share:.0%} of the contacts the wanted signal is under the receiver's sensitivity"
        )
        warnings += [weak] * (share >= 0.005)
    if run.first and grading and np.median(wanted_dbm) > run.first.wanted_dbm + _FAR_OVER_DB:
        warnings.append(
            f"merit was measured with the wanted signal at {run.first.wanted_dbm:g} dBm. On a "
            "quieter link bursts stand out more, so merit may be too good: evaluate with --wanted"
        )
    if grading and len(grading.clean_by_level) == 1:
        ((level_dbm, _),) = grading.clean_by_level
        if wanted_dbm.min() < level_dbm - 1:
            warnings.append(
                f"the result has the clean merit only at {level_dbm:g} dBm, so at weaker wanted "
                "levels the merit is too good"
            )
    return warnings


def _source_warnings(run: Simulation, source: DeviceGroup, strongest_db: float) -> list[str]:
    traffic, station, curve, path = (
        source.traffic,
        source.station,
        source.curve,
        source.population.path,
    )
    place = place_of(station)
    warnings = path.range_warnings(place.holding_m(1.0) if place else traffic.radius_m or 0)
    warnings += ["margin_sigmas is not used in a contact"] * bool(station.margin_sigmas)
    if source.response and traffic.regular and station.period_s is None:
        warnings.append(
            f"the period of {3600 / traffic.transmissions_per_hour:g} s is the result's"
        )
    if source.response and source.response.frames and station.burst_s:
        warnings.append("burst_s replaces the measured bursts, and their harm is scaled by length")
    rising = len(curve.levels_db) > 2 and curve.lost_s[-1] > 1.1 * curve.lost_s[-2]
    if rising and strongest_db > curve.levels_db[-1]:
        warnings.append("some bursts are stronger than any measured, and may cost more than this")
    if traffic.radius_m and station.density_per_km2:
        rim_m = np.array([traffic.radius_m])
        rim_dbm = source.population.eirp_dbm + run.scene.antenna.peak_dbi - path.loss_db(rim_m)
        rim_dbm += _RIM_SIGMAS * shadowing_db(run.scene, path, rim_m)
        bearable_dbm = run.bearable_dbm(np.array([run.wanted_dbm or 0.0]))
        if rim_dbm + source.worst_du_db > bearable_dbm:
            warnings.append("devices beyond the simulated disc would be heard too: raise radius_m")
    return warnings
