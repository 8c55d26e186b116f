"""The twin of a pulse file. There is no spectrum to check it against, so that is assumed."""

from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.configs.device import Device
from burstbench.evaluation.twin.check import TwinCheck
from burstbench.evaluation.twin.pulse_fit import PulseFit, fit_pulses
from burstbench.evaluation.twin.pulse_search import FSK_GAP_S
from burstbench.replay.interferer.assumed import assumed_warnings
from burstbench.units import format_seconds
from burstbench.version import __version__

_STATEMENT = (
    "The device's twin is fitted to pulse widths alone, and is not checked. Its spectrum is "
    "assumed: hard keying, with no chirp, phase noise or spurs."
)
_DEVIATION = {
    "flipper": "The deviation is that of the Flipper's preset. The device's may be far from it.",
    "rtl_433": "The deviation is rtl_433's estimate, which can be 15% too low.",
}
_OOK_GAPS = "rtl_433 does not record the time between its packages, so gap_s is a lower bound."
_FSK_GAPS = (
    "rtl_433 does not record the time between its packages, so gap_s is set to "
    f"{format_seconds(FSK_GAP_S)}."
)
_FSK_LENGTH = (
    "rtl_433 loses part of an FSK frame that fades or is long, so frame_s may be too short."
)


@dataclass(frozen=True, kw_only=True)
class Unchecked(TwinCheck):
    """In place of the check, which has no points."""

    @property
    def statement(self) -> str:
        return _STATEMENT


def pulse_twin(
    path: Path, name: str, emitter: int, settings: AnalysisSettings
) -> tuple[PulseFit, Unchecked]:
    """The fit, with the device named, and saying in its `source` what is assumed and why."""
    fit = fit_pulses(path, emitter, settings)
    notes = _notes(fit.device, fit.summary.kind)
    source = " ".join([f"burstbench {__version__}.", _STATEMENT, *notes])
    device = replace(fit.device, name=name, source=source)
    fit = replace(fit, device=device, warnings=(*assumed_warnings(device), *fit.warnings))
    return fit, Unchecked(device=device, withheld=None, notes=notes)


def _notes(device: Device, kind: str) -> tuple[str, ...]:
    reasons = {
        "deviation_hz": _DEVIATION[kind],
        "gap_s": _FSK_GAPS if device.frequency_keyed else _OOK_GAPS,
        "frame_s": _FSK_LENGTH,
    }
    return tuple(text for key, text in reasons.items() if key in (device.assumed or ()))
