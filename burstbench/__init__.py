"""Measure how much short 433 MHz bursts harm a receiver. docs/python-api.md has examples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from burstbench.result import present_with as _present_with
from burstbench.version import __version__ as __version__

if TYPE_CHECKING:
    from burstbench.analysis.analysis import analyze
    from burstbench.analysis.burst_levels import AnalysisSettings
    from burstbench.analysis.emitters import Emitter
    from burstbench.analysis.result import Analysis
    from burstbench.capture.recordings import from_samples, open_recording
    from burstbench.compliance.check import check
    from burstbench.compliance.result import CheckResult
    from burstbench.compliance.settings import CheckSettings
    from burstbench.configs.device import Device
    from burstbench.errors import InputError
    from burstbench.evaluation.block.block import BlockResult, block
    from burstbench.evaluation.block.settings import BlockSettings
    from burstbench.evaluation.comparison import Comparison
    from burstbench.evaluation.du.du import DuResult, DuSettings, required_du
    from burstbench.evaluation.evaluate.device_table import HarmSettings
    from burstbench.evaluation.evaluate.distances import DistanceSettings
    from burstbench.evaluation.evaluate.evaluate import Evaluation, evaluate
    from burstbench.evaluation.merit.merit import MeritResult, MeritSettings, merit
    from burstbench.evaluation.merit.pair import merit_of_audio
    from burstbench.evaluation.sinad.sinad import SinadResult, sinad
    from burstbench.evaluation.twin.twin import TwinResult, fit_twin
    from burstbench.replay.bench.link import open_bench
    from burstbench.replay.modes.fm import Receiver
    from burstbench.report.output import to_json, write_report
    from burstbench.sharing.path_loss import path_loss_db
    from burstbench.sharing.study import StudyResult, study

__all__ = [
    "Analysis",
    "AnalysisSettings",
    "BlockResult",
    "BlockSettings",
    "CheckResult",
    "CheckSettings",
    "Comparison",
    "Device",
    "DistanceSettings",
    "DuResult",
    "DuSettings",
    "Emitter",
    "Evaluation",
    "HarmSettings",
    "InputError",
    "MeritResult",
    "MeritSettings",
    "Receiver",
    "SinadResult",
    "StudyResult",
    "TwinResult",
    "analyze",
    "block",
    "check",
    "evaluate",
    "fit_twin",
    "from_samples",
    "merit",
    "merit_of_audio",
    "open_bench",
    "open_recording",
    "path_loss_db",
    "required_du",
    "sinad",
    "study",
    "to_json",
    "write_report",
]
_DEFINED_IN = {
    "capture.recordings": ("from_samples", "open_recording"),
    "configs.device": ("Device",),
    "errors": ("InputError",),
    "analysis.analysis": ("analyze",),
    "analysis.burst_levels": ("AnalysisSettings",),
    "analysis.emitters": ("Emitter",),
    "analysis.result": ("Analysis",),
    "evaluation.block.block": ("BlockResult", "block"),
    "evaluation.block.settings": ("BlockSettings",),
    "compliance.check": ("check",),
    "compliance.settings": ("CheckSettings",),
    "compliance.result": ("CheckResult",),
    "evaluation.comparison": ("Comparison",),
    "evaluation.du.du": ("DuResult", "DuSettings", "required_du"),
    "evaluation.evaluate.distances": ("DistanceSettings",),
    "evaluation.evaluate.evaluate": ("Evaluation", "evaluate"),
    "evaluation.evaluate.device_table": ("HarmSettings",),
    "evaluation.merit.merit": ("MeritResult", "MeritSettings", "merit"),
    "evaluation.merit.pair": ("merit_of_audio",),
    "evaluation.sinad.sinad": ("SinadResult", "sinad"),
    "evaluation.twin.twin": ("TwinResult", "fit_twin"),
    "replay.bench.link": ("open_bench",),
    "replay.modes.fm": ("Receiver",),
    "report.output": ("to_json", "write_report"),
    "sharing.path_loss": ("path_loss_db",),
    "sharing.study": ("StudyResult", "study"),
}
_present_with(lambda: import_module("burstbench.report.notebook"))


def __getattr__(name: str) -> Any:
    """Imported on first use, so that `--help` need not wait for numpy."""
    for home, names in _DEFINED_IN.items():
        if name in names:
            return getattr(import_module(f"burstbench.{home}"), name)
    raise AttributeError(f"module 'burstbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
