"""What a check warns of, and what it takes on trust."""

from collections.abc import Iterator, Sequence

from burstbench.analysis.detection import AnalysisSettings
from burstbench.capture.formats.traces.trace_file import Trace
from burstbench.compliance.context import CheckSettings
from burstbench.compliance.evidence.recording import Recorded, near, own_range_hz
from burstbench.compliance.evidence.survey import surveyed_with
from burstbench.compliance.inputs import Input
from burstbench.compliance.survey.survey_file import Survey
from burstbench.configs.rule import ReceiverEmissions, Rule
from burstbench.text import short_names
from burstbench.units import format_hz

EXACT = "The levels' uncertainty is not stated, so they are taken as exact. Give --uncertainty."
SYNTHETIC = "The recording is synthetic, so the verdict is about no real device."
# A view finds the warnings that change the verdict by these words.
OTHER_BAND = "Check --rule and --freq."
SEVERAL_DEVICES = "The inputs name different devices"


def cautions(
    recordings: Sequence[Recorded],
    listed: Sequence[Input],
    surveys: Sequence[Survey],
    traces: Sequence[tuple[Trace, bool]],
    detection: AnalysisSettings,
    settings: CheckSettings,
) -> Iterator[str]:
    """`listed` are the recordings, the surveys and the traces, in that order."""
    unsure = settings.uncertainty_db is None
    each = [
        *(_of_recording(one, own) for one, own in zip(recordings, listed, strict=False)),
        *(
            [EXACT] * (unsure and surveyed_with(s, detection).dbm_offset_db is not None)
            for s in surveys
        ),
        *(
            [*trace.warnings, *[EXACT] * (unsure and settings.trace_uncertainty_db is None)]
            for trace, _ in traces
        ),
    ]
    files: dict[str, dict[str, None]] = {}
    for name, texts in zip(short_names([one.path for one in listed]), each, strict=True):
        for text in texts:
            files.setdefault(text, {})[name] = None
    for text, names in files.items():
        which = "All files" if len(names) == len(listed) else ", ".join(names)
        yield f"{which}: {text}" if len(listed) > 1 else text
    if len(devices := {one.notes["dut"]: None for one in listed if one.notes.get("dut")}) > 1:
        yield f"{SEVERAL_DEVICES}: {', '.join(devices)}. They are taken as one."


def _of_recording(recording: Recorded, listed: Input) -> Iterator[str]:
    analysis, context, of_band = recording.analysis, recording.context, listed.role != "spurious"
    yield from analysis.warnings if of_band else analysis.input_warnings
    yield from recording.warnings
    if analysis.synthetic:
        yield SYNTHETIC
    if analysis.level_unit == "dBm" and context.stated_uncertainty_db is None:
        yield EXACT
    at_hz, range_hz = analysis.center_frequency_hz, own_range_hz(context.rule)
    if of_band and at_hz and range_hz and not near(at_hz, range_hz, 0.05):
        yield (
            f"The recording is at {format_hz(at_hz)}, but the rule is for {format_hz(range_hz[0])} "
            f"to {format_hz(range_hz[1])}. {OTHER_BAND}"
        )
    if not (of_band or recording.bursts):
        yield "It shows no burst, so the device may not have sent: it tests nothing. Use survey."


def assumptions(
    rule: Rule, listed: Sequence[Input], detection: AnalysisSettings, settings: CheckSettings
) -> Iterator[str]:
    roles = {one.role for one in listed}
    if len(listed) > 1:
        yield "All inputs are of one device, turned for its strongest emission at each frequency."
    if settings.no_receiver and any(isinstance(x, ReceiverEmissions) for x in rule.limits):
        yield "The device has no receiver, as stated, so the receiver's limits do not apply."
    if roles & {"trace", "receiver trace"}:
        yield (
            "Each trace was held at its peaks over enough sweeps to catch the device at work, and "
            "all that it shows is the device's."
        )
    if "survey" in roles:
        yield "The device kept its repetition through the whole survey, and listened when asked."
    if "spurious" in roles:
        yield "A burst recorded away from the carrier is the device's, not the radio's overload."
    far = roles & {"spurious", "survey"}
    flat = {
        "--dbm-offset": detection.dbm_offset_db if far else None,
        "--antenna-gain": detection.antenna_gain_dbi,
        "--cable-loss": detection.cable_loss_db,
        "--attenuation": settings.attenuation_db,
        "--device-gain": settings.device_gain_dbi,
    }
    flags = [flag for flag, value in flat.items() if value is not None]
    if roles - {"band", "carrier sense"} and (flags or not settings.antenna_table):
        yield f"One figure holds at every frequency for: {', '.join(flags) or 'the antenna'}."
