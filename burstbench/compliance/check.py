"""`check`: the pre-compliance check of a transmitter, from recordings, surveys and traces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burstbench.analysis.analysis import Analysis, analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.selection import replayable
from burstbench.capture.recordings import PathLike
from burstbench.capture.source import IqSource
from burstbench.compliance import inputs
from burstbench.compliance.antenna_path import OFF_THE_TABLE
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.doubtful_emitters import hold_back_passes
from burstbench.compliance.evidence.interface import EvidenceFile
from burstbench.compliance.evidence.recording import (
    RecordingEvidence,
    RecordingRole,
    carrier_of,
    device_under_test,
    recording_evidence,
    shows_band,
)
from burstbench.compliance.items.carrier_sense import LONGEST_S, carrier_sense_item
from burstbench.compliance.missing_measurements import missing_measurements
from burstbench.compliance.result import CheckResult
from burstbench.compliance.settings import CheckSettings, channel_hz
from burstbench.compliance.verdict import CheckItem, overall_verdict
from burstbench.compliance.verdict_builder import VerdictBuilder, longest_recording
from burstbench.compliance.warnings import assumptions, input_warnings, with_reason_if_unused
from burstbench.configs.rule import (
    CarrierSense,
    Limit,
    ReceiverEmissions,
    Rule,
    limits_in_mode,
    load_rule,
)
from burstbench.errors import InputError, WrongType
from burstbench.progress import Progress, no_progress, with_stage_suffix


def check(
    recording: IqSource | PathLike | Sequence[IqSource | PathLike],
    rule: Rule | PathLike,
    settings: CheckSettings | None = None,
    *,
    bursts: Sequence[int] | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
    emitter: int | None = None,
    sense: IqSource | PathLike | None = None,
    receiver_traces: Sequence[PathLike] = (),
) -> CheckResult:
    """Whether one device keeps a rule's limits: "pass", "fail" or "inconclusive".

    An item passes or fails only if the whole range in which its true value must lie is on one
    side of the limit. Evidence adds up: any input can fail an item, and any can settle it.

    Args:
        recording: one input or a list: IQ recordings of the device's band, harmonics or an hour
            of its timing; surveys; and a spectrum analyser's CSV traces of it sending.
        rule: a preset's name, such as "jp-433", or a TOML file.
        bursts, emitter: which are the device's in the first recording. By default each
            recording's main emitter is.
        detection: the calibration and the path, for inputs that do not hold their own.
        sense: the recording of the carrier-sense test, at `settings.blocker_dbm`.
        receiver_traces: an analyser's traces of the device while it only listens.
    """
    rule, settings = load_rule(rule), settings or CheckSettings()
    detection = detection or AnalysisSettings()
    if not isinstance(settings, CheckSettings) or not isinstance(detection, AnalysisSettings):
        raise WrongType("Give settings as CheckSettings, and detection as AnalysisSettings.")
    applicable_limits(rule, settings)  # Bad input shows before the long steps begin.
    if sense is not None and settings.blocker_dbm is None:
        raise InputError("A carrier-sense recording needs the blocker's level. Give --blocker.")
    given = inputs.sort_inputs(recording)
    if not given.recordings and (emitter is not None or bursts is not None):
        raise InputError("--bursts and --emitter are for a recording. Give one, or leave them out.")
    if given.recordings and settings.carrier_hz:
        raise InputError("A recording shows the device's frequency. Leave out carrier_hz.")
    files = inputs.load_files(given, receiver_traces, detection, settings)
    sources = [replayable(one) for one in (*given.recordings, *filter(None, [sense]))]
    recordings, mixed = [], len(sources) + len(files) > 1
    for number, source in enumerate(sources, 1):
        own = with_stage_suffix(progress, f", {number} of {len(sources)}" * (len(sources) > 1))
        analysis = analyze(source, _detection_for(source, detection, settings, mixed), progress=own)
        chosen = (bursts, emitter) if number == 1 else (None, None)
        recordings.append(recording_evidence(source, analysis, rule, settings, *chosen))
    sensing = (
        recordings[-1]
        if sense is not None
        else _carrier_sense_recording(recordings, rule, settings)
    )
    return _judge_inputs(rule, settings, detection, recordings, sensing, files, progress)


def check_analysed(
    source: IqSource,
    analysis: Analysis,
    rule: Rule,
    settings: CheckSettings,
    numbers: Sequence[int] | None,
    progress: Progress = no_progress,
    *,
    emitter: int | None = None,
) -> CheckResult:
    """As `check`, for one recording that is already analysed. `numbers` choose its bursts."""
    applicable_limits(rule, settings)
    recordings = [recording_evidence(source, analysis, rule, settings, numbers, emitter)]
    sensing = _carrier_sense_recording(recordings, rule, settings)
    return _judge_inputs(rule, settings, analysis.settings, recordings, sensing, [], progress)


def _judge_inputs(
    rule: Rule,
    settings: CheckSettings,
    detection: AnalysisSettings,
    recordings: Sequence[RecordingEvidence],
    sensing: RecordingEvidence | None,
    files: Sequence[EvidenceFile],
    progress: Progress,
) -> CheckResult:
    plain = [one for one in recordings if one is not sensing]
    surveyed_hz = [*filter(None, [settings.carrier_hz, *(file.carrier_hz for file in files)])]
    carrier_hz = carrier_of(rule, plain or recordings, next(iter(surveyed_hz), None))
    band = [one for one in plain if shows_band(rule, one, carrier_hz)]
    dut = device_under_test(rule, settings.bonded, carrier_hz, band, surveyed_hz)
    limits = [
        x for x in applicable_limits(rule, settings) if _applies(x, dut if carrier_hz else None)
    ]
    builder = VerdictBuilder(limits, dut, settings)
    described = []
    for one in recordings:
        if one is sensing:
            builder.add_carrier_sense(one)
        else:
            builder.add_recording(one, one in band, progress)
        role: RecordingRole = "band" if one in band else "spurious"
        described.append(one.describe("carrier sense" if one is sensing else role))
    for file in files:
        readings = builder.add_file(file)
        described.append(with_reason_if_unused(file.describe(), readings, dut is not None))
    remedy = "Record the device's band, as it starts and stops."
    nothing = f"No input shows the band. {remedy}"
    if band or sensing:
        blocked = "This cannot be measured while a blocker is on. Check a recording without one."
        nothing = f"No bursts were found. {remedy}" if band else blocked
    judged = [(limit, item) for limit in limits for item in builder.items(limit, nothing)]
    if any(one.doubtful for one in band):
        judged = hold_back_passes(judged, builder, band, plain, files, surveyed_hz, progress)
    outcomes = [(limit, _annotated(item, limit, rule, settings)) for limit, item in judged]
    calibrated = any(one.analysis.level_unit == "dBm" for one in band) or bool(
        detection.calibration
    )
    timeline, first = longest_recording(builder.per_recording), next(iter(band), None)
    near_hz = dut.carrier_hz if dut else None
    return CheckResult(
        path=described[0].listed.path,
        verdict=overall_verdict(item for _, item in outcomes),
        items=tuple(item for _, item in outcomes),
        mode=_mode(rule, settings),
        bursts=sum(len(one.bursts) for one in recordings),
        warnings=tuple(input_warnings(described)),
        rule=rule,
        settings=settings,
        detection=recordings[0].analysis.settings if recordings else detection,
        inputs=tuple(one.listed for one in described),
        coverage=tuple(builder.coverage),
        missing=tuple(missing_measurements(outcomes, builder.coverage, near_hz, calibrated)),
        emitter=first.emitter.label if first and first.emitter else None,
        other_emitters=tuple(other.label for other in first.others) if first else (),
        carrier_hz=carrier_hz,
        harmonics=tuple(builder.harmonics) if carrier_hz else (),
        assumptions=tuple(assumptions(rule, described, detection, settings)),
        on_air=tuple(timeline.on_air) if timeline else (),
        recorded=tuple(timeline.recorded) if timeline else (),
        picture=builder.picture,
        ranges=builder.ranges,
    )


def _detection_for(
    source: IqSource, detection: AnalysisSettings, settings: CheckSettings, mixed: bool
) -> AnalysisSettings:
    """With the antenna's gain at this recording's frequency, where that comes from a table."""
    info, table, at_hz = source.info, settings.table, source.info.center_frequency_hz
    scales = detection.calibration, detection.dbm_offset_db, info.calibration, info.dbm_offset_db
    if mixed and all(scale is None for scale in scales):  # The path is for the other inputs.
        return replace(detection, distance_m=None, antenna_gain_dbi=None, cable_loss_db=None)
    if not (table and table.gains_dbi and at_hz):
        return detection
    if detection.antenna_gain_dbi is not None:
        raise InputError("Give either --antenna-gain or an --antenna-table with gains, not both.")
    (gain_dbi,) = table.at(table.gains_dbi, np.array([at_hz]))
    if np.isnan(gain_dbi):
        raise InputError(f"{source.info.name}: {OFF_THE_TABLE}")
    return replace(detection, antenna_gain_dbi=round(float(gain_dbi), 2))


def _mode(rule: Rule, settings: CheckSettings) -> str | None:
    if settings.mode is None:
        return next(iter(rule.modes), None)
    if settings.mode.lower() not in rule.modes:
        modes = ", ".join(rule.modes) or "none"
        raise InputError(f"{settings.mode!r} is not a mode of this rule. It has: {modes}.")
    return settings.mode.lower()


def applicable_limits(rule: Rule, settings: CheckSettings) -> list[Limit]:
    """Those of the chosen mode. Settings that do not fit the rule are an InputError."""
    mode, most = _mode(rule, settings), rule.channels.most_bonded if rule.channels else 1
    if settings.bonded > most:
        raise InputError(f"This rule bonds at most {most} channel(s). Lower --bonded.")
    limits = limits_in_mode(rule, mode)
    if settings.blocker_dbm is not None and not any(x.kind == "carrier_sense" for x in limits):
        raise InputError("This rule has no carrier sense. Leave out --blocker.")
    return [x for x in limits if not (settings.no_receiver and isinstance(x, ReceiverEmissions))]


def _carrier_sense_recording(
    recordings: Sequence[RecordingEvidence], rule: Rule, settings: CheckSettings
) -> RecordingEvidence | None:
    """The recording of the carrier-sense test, where the user did not name it."""
    if settings.blocker_dbm is None or len(recordings) == 1:
        return None if settings.blocker_dbm is None else recordings[0]
    limit = next(x for x in applicable_limits(rule, settings) if isinstance(x, CarrierSense))
    blocked = [
        one
        for one in recordings
        if one.analysis.recorded_s <= LONGEST_S
        and carrier_sense_item(limit, one.source, one.analysis, one.context).measured is not None
    ]
    if len(blocked) != 1:
        raise InputError(
            "It is not plain which recording has the blocker. Give it as --sense-file."
        )
    return blocked[0]


def _applies(limit: Limit, dut: DeviceUnderTest | None) -> bool:
    """Whether the device's frequencies lie in the range that this limit is for."""
    if dut is None:
        return True
    low_hz, high_hz = dut.frequencies_hz
    if dut.rule.channels:
        high_hz = channel_hz(dut.rule, dut.bonded, high_hz)[1]
    return high_hz > limit.above_hz + 1 and low_hz <= (limit.below_hz or low_hz) + 1


def _annotated(item: CheckItem, limit: Limit, rule: Rule, settings: CheckSettings) -> CheckItem:
    if limit.mode and settings.mode is None and item.verdict == "fail" and len(rule.modes) > 1:
        item = replace(item, note=f"{item.note} This is for the mode {limit.mode}.")
    name = f"{limit.name}: {item.name}" if limit.name else item.name
    return replace(item, name=name, clause=limit.clause)
