"""Judges again with the emitters that may be the device's too. A pass must hold both ways."""

from collections.abc import Sequence
from dataclasses import replace

from burstbench.analysis.emitters import emitter_labels
from burstbench.compliance.evidence.interface import EvidenceFile
from burstbench.compliance.evidence.recording import RecordingEvidence, device_under_test
from burstbench.compliance.verdict import CheckItem, made_inconclusive
from burstbench.compliance.verdict_builder import VerdictBuilder
from burstbench.configs.rule import CarrierSense, Limit
from burstbench.progress import Progress

_DOUBT = (
    "It would not pass if {} were the device's too, which is possible. Name the device's "
    "--emitter or --bursts."
)


def hold_back_passes(
    judged: Sequence[tuple[Limit, CheckItem]],
    first: VerdictBuilder,
    band: Sequence[RecordingEvidence],
    recordings: Sequence[RecordingEvidence],
    files: Sequence[EvidenceFile],
    surveyed_hz: Sequence[float],
    progress: Progress,
) -> list[tuple[Limit, CheckItem]]:
    """The items that `first` gave, made inconclusive where the other reading does not pass.

    `band` are those of the `recordings` that show the device's band.
    """
    wider, dut = [one.with_doubtful() for one in band], first.dut
    if dut and any(one.frequency_hz for one in band):
        dut = device_under_test(dut.rule, first.settings.bonded, dut.carrier_hz, wider, surveyed_hz)
    second = VerdictBuilder(first.limits, dut, first.settings)
    for one in (*wider, *(one for one in recordings if one not in band)):
        second.add_recording(one, one in wider, progress)
    for file in files:
        second.add_file(file)
    unmet: dict[tuple[Limit, str], CheckItem] = {
        (limit, item.name): item
        for limit in first.limits
        if not isinstance(limit, CarrierSense)  # It has a recording of its own.
        for item in second.items(limit, "")
        if item.verdict != "pass"
    }
    doubt = _DOUBT.format(emitter_labels([other for one in band for other in one.doubtful]))
    held = []
    for limit, item in judged:
        lost = unmet.pop((limit, item.name), None) and item.verdict == "pass"
        held.append((limit, made_inconclusive(item, doubt) if lost else item))
    # Some items, such as a pause, arise only with the further bursts.
    return held + [
        (limit, made_inconclusive(replace(item, note=""), doubt))
        for (limit, _), item in unmet.items()
    ]
