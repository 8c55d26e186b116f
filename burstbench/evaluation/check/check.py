"""`check`: a recorded transmitter against a rule. It is a pre-compliance check."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.recordings import PathLike, as_source
from burstbench.capture.source import Source
from burstbench.configs.rule import Band, Limit, Rule, load_rule
from burstbench.errors import InputError
from burstbench.evaluation.analysis.analysis import Analysis, analyze
from burstbench.evaluation.analysis.bursts import Burst
from burstbench.evaluation.analysis.detection import AnalysisSettings, BurstReader
from burstbench.evaluation.analysis.timing import Interval
from burstbench.evaluation.check.context import CheckSettings, Context
from burstbench.evaluation.check.items import Item, Verdict, overall
from burstbench.evaluation.check.picture import MaskPicture
from burstbench.evaluation.check.tally import Tally
from burstbench.evaluation.selection import checked_numbers, find_again, replayable
from burstbench.progress import Progress, no_progress
from burstbench.units import format_hz

DISCLAIMER = (
    "This is a pre-compliance check with an SDR. It does not replace a test by an accredited lab, "
    "or the rule's own text."
)


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    path: str
    verdict: Verdict
    items: tuple[Item, ...]
    disclaimer: str = DISCLAIMER
    mode: str | None
    bursts: int
    warnings: tuple[str, ...]
    rule: Rule
    settings: CheckSettings
    detection: AnalysisSettings
    on_air: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    recorded: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    picture: MaskPicture | None = field(default=None, repr=False, compare=False)


def check(
    recording: Source | PathLike,
    rule: Rule | PathLike,
    settings: CheckSettings | None = None,
    *,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> CheckResult:
    """All bursts are taken to be the device's, unless `bursts` numbers some."""
    rule, source = load_rule(rule), replayable(as_source(recording))
    analysis = analyze(source, detection, progress=progress)
    return check_analysed(source, analysis, rule, settings or CheckSettings(), bursts, progress)


def check_analysed(
    source: Source,
    analysis: Analysis,
    rule: Rule,
    settings: CheckSettings,
    numbers: Sequence[int] | None,
    progress: Progress = no_progress,
) -> CheckResult:
    mode = _mode(rule, settings)
    source, _ = with_true_frequency(
        source, analysis.settings.ppm, analysis.settings.loaded_calibration
    )
    detection = analysis.settings
    if (
        detection.distance_m is None
        or detection.antenna_gain_dbi is None
        or analysis.level_unit != "dBm"
    ):
        detection = replace(detection, distance_m=None, antenna_gain_dbi=None, cable_loss_db=None)
    reader = BurstReader(source.info, detection, lambda warning: None)
    context = Context(rule, settings, reader, analysis.ppm is not None)
    chosen = (
        [analysis.bursts[n - 1] for n in checked_numbers(numbers, analysis)]
        if numbers
        else analysis.bursts
    )
    limits = [limit for limit in rule.limits if limit.mode in (None, mode)]
    if settings.blocker_dbm is not None and not any(x.kind == "carrier_sense" for x in limits):
        raise InputError("This rule has no carrier sense. Leave out --blocker.")
    tally = Tally(context, [x for x in limits if _applies(x, chosen, context)], analysis)
    if chosen and settings.blocker_dbm is None:
        for done, (burst, found) in enumerate(find_again(source, analysis, chosen), 1):
            tally.add(burst, found)
            progress("Checking bursts", done, len(chosen))
    if not numbers and settings.blocker_dbm is None:
        tally.add_long_signals()
    items = [
        _annotated(item, limit, rule, settings)
        for limit in tally.limits
        for item in tally.items(limit, source, bool(chosen))
    ]
    return CheckResult(
        path=analysis.path,
        verdict=overall(items),
        items=tuple(items),
        mode=mode,
        bursts=len(chosen),
        warnings=(*analysis.warnings, *_warnings(context, chosen, analysis)),
        rule=rule,
        settings=settings,
        detection=analysis.settings,
        on_air=tuple(tally.on_air),
        recorded=tuple(tally.recorded),
        picture=tally.picture,
    )


def _mode(rule: Rule, settings: CheckSettings) -> str | None:
    if settings.mode is None:
        return next(iter(rule.modes), None)
    if settings.mode.lower() not in rule.modes:
        modes = ", ".join(rule.modes) or "none"
        raise InputError(f"{settings.mode!r} is not a mode of this rule. It has: {modes}.")
    return settings.mode.lower()


def _applies(limit: Limit, bursts: Sequence[Burst], context: Context) -> bool:
    def top_hz(frequency_hz: float) -> float:
        return context.channel_hz(frequency_hz)[1] if context.rule.channels else frequency_hz

    frequencies_hz = [burst.peak_frequency_hz for burst in bursts] if limit.above_hz else []
    return not frequencies_hz or any(
        not hz or top_hz(hz) > limit.above_hz + 1 for hz in frequencies_hz
    )


def _annotated(item: Item, limit: Limit, rule: Rule, settings: CheckSettings) -> Item:
    if limit.mode and settings.mode is None and item.verdict == "fail" and len(rule.modes) > 1:
        item = replace(item, note=f"{item.note} This is for --mode {limit.mode}.")
    return replace(item, name=f"{limit.name}: {item.name}") if limit.name else item


def _warnings(context: Context, bursts: Sequence[Burst], analysis: Analysis) -> Iterator[str]:
    if analysis.level_unit == "dBm" and context.stated_uncertainty_db is None:
        yield (
            "The levels' uncertainty is not stated, so they are taken as exact. Give --uncertainty."
        )
    channels = context.rule.channels
    bands_hz = [x.band_hz for x in context.rule.limits if isinstance(x, Band) and x.band_hz]
    own_hz = [
        hz for band_hz in (*bands_hz, *(channels.runs_hz if channels else ())) for hz in band_hz
    ]
    at_hz = analysis.center_frequency_hz
    if at_hz and own_hz and not 0.95 * min(own_hz) < at_hz < 1.05 * max(own_hz):
        yield (
            f"The recording is at {format_hz(at_hz)}, but the rule is for {format_hz(min(own_hz))} "
            f"to {format_hz(max(own_hz))}. Check --rule and --freq."
        )
    if not channels and not all(burst.resembles(bursts[0]) for burst in bursts):
        yield "The bursts seem to be from more than one device. Choose one with --bursts."
