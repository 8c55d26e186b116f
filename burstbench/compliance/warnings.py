"""A check's warnings, and the assumptions that its verdict rests on."""

from collections.abc import Iterator, Sequence

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.compliance.evidence.description import InputDescription
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.rule import ReceiverEmissions, Rule
from burstbench.text import short_names

SEVERAL_DEVICES = "The inputs name different devices"  # A view finds that warning by these words.


def input_warnings(described: Sequence[InputDescription]) -> Iterator[str]:
    """Each of the inputs' warnings once, with the files that it applies to."""
    listed = [one.listed for one in described]
    files: dict[str, dict[str, None]] = {}
    for name, one in zip(short_names([one.path for one in listed]), described, strict=True):
        for text in one.warnings:
            files.setdefault(text, {})[name] = None
    for text, names in files.items():
        which = "All files" if len(names) == len(listed) else ", ".join(names)
        yield f"{which}: {text}" if len(listed) > 1 else text
    if len(devices := {one.notes["dut"]: None for one in listed if one.notes.get("dut")}) > 1:
        yield f"{SEVERAL_DEVICES}: {', '.join(devices)}. They are taken as one."


def assumptions(
    rule: Rule,
    described: Sequence[InputDescription],
    detection: AnalysisSettings,
    settings: CheckSettings,
) -> Iterator[str]:
    """What the verdict takes on trust."""
    if len(described) > 1:
        yield "All inputs are of one device, turned for its strongest emission at each frequency."
    if settings.no_receiver and any(isinstance(x, ReceiverEmissions) for x in rule.limits):
        yield "The device has no receiver, as stated, so the receiver's limits do not apply."
    yield from dict.fromkeys(one.assumption for one in reversed(described) if one.assumption)
    off_carrier = [one for one in described if one.listed.role not in ("band", "carrier sense")]
    uses_dbm_offset = any(one.uses_dbm_offset for one in off_carrier)
    flat = {
        "--dbm-offset": detection.dbm_offset_db if uses_dbm_offset else None,
        "--antenna-gain": detection.antenna_gain_dbi,
        "--cable-loss": detection.cable_loss_db,
        "--attenuation": settings.attenuation_db,
        "--device-gain": settings.device_gain_dbi,
    }
    flags = [flag for flag, value in flat.items() if value is not None]
    if off_carrier and (flags or not settings.antenna_table):
        yield f"One figure holds at every frequency for: {', '.join(flags) or 'the antenna'}."
