"""A check's warnings, and the assumptions that its verdict rests on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.compliance.evidence.description import CANNOT_PASS, NOT_USED, InputDescription
from burstbench.compliance.evidence.reading import MaskReading
from burstbench.compliance.settings import CheckSettings
from burstbench.configs.rule import ReceiverEmissions, Rule
from burstbench.text import short_names

SEVERAL_DEVICES = "The inputs name different devices"  # A view finds that warning by these words.


def with_reason_if_unused(
    described: InputDescription, readings: Sequence[MaskReading], has_carrier: bool
) -> InputDescription:
    """With a warning if the file decides nothing, or passes nothing, and does not yet say why."""
    said = " ".join(described.warnings)
    doubts = Counter(doubt for reading in readings for doubt in reading.doubt[::10])
    if not has_carrier:
        why = f"{NOT_USED} No input shows the device's frequency. Give --freq."
    elif not readings:
        why = f"{NOT_USED} No limit of this check applies to a {described.listed.role}."
    elif not doubts:
        why = f"{NOT_USED} It lies outside the rule's range."
    elif all(np.isnan(one.level_db[one.level_db != -np.inf]).all() for one in readings):
        seen = any(np.isnan(one.level_db).any() for one in readings)
        cause = doubts.most_common(1)[0][0] if seen else "It shows only the device's own band."
        why = f"{NOT_USED} {cause}"
    elif CANNOT_PASS not in said and not any(reading.complete.any() for reading in readings):
        why = f"{CANNOT_PASS} {doubts.most_common(1)[0][0]}"
    else:
        return described
    if NOT_USED in said:
        return described
    return replace(described, warnings=[why, *described.warnings])


def input_warnings(described: Sequence[InputDescription]) -> Iterator[str]:
    """Each of the inputs' warnings once, with the files that it applies to."""
    listed = [one.listed for one in described]
    paths = list(dict.fromkeys(one.path for one in listed))
    short, count = dict(zip(paths, short_names(paths), strict=True)), len(paths)
    files: dict[str, dict[str, None]] = {}
    for one in described:
        for text in one.warnings:
            files.setdefault(text, {})[short[one.listed.path]] = None
    for text, names in files.items():
        which = "All files" if len(names) == count else ", ".join(names)
        yield f"{which}: {text}" if count > 1 else text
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
        "the radio's scale": detection.dbm_offset_db if uses_dbm_offset else None,
        "the antenna's gain": detection.antenna_gain_dbi,
        "the cable's loss": detection.cable_loss_db,
        "the attenuation": settings.attenuation_db,
        "the device's gain": settings.device_gain_dbi,
    }
    single = [name for name, value in flat.items() if value is not None]
    if off_carrier and (single or not settings.antenna_table):
        yield f"One figure holds at every frequency for: {', '.join(single) or 'the antenna'}."
