"""The demo's inputs: the packaged recordings, and one key fob against each kind of receiver."""

from dataclasses import replace
from pathlib import Path

from burstbench.capture.digest import sha256_of
from burstbench.capture.recordings import open_recording
from burstbench.capture.source import IqSource
from burstbench.configs.device import load_device
from burstbench.data import packaged_recordings
from burstbench.evaluation.comparison import Comparison
from burstbench.evaluation.du.du import DuSettings, required_du
from burstbench.evaluation.evaluate.device_table import StatedFigures
from burstbench.evaluation.evaluate.per_input import EvaluationInput
from burstbench.progress import Progress
from burstbench.replay.interferer.selection import as_interferer

_PREFIX = "synthetic-"
_WHEELS = 4
# One for each kind of victim: the other presets are FM again.
_VICTIMS = ("ic-9700", "ic-9700-ssb", "ic-9700-cw", "ic-9700-dv", "dmr", "m17")
_SWEEP = DuSettings(offsets_hz=range(-60_000, 60_001, 10_000), align="peak", seeds=1, twin=False)


def demo_inputs() -> list[EvaluationInput]:
    """The packaged recordings, each with the EIRP and period of its device preset."""
    return [
        EvaluationInput(path.stem, _opened(path), sha256_of(path), {}, _stated(path))
        for path in packaged_recordings()
    ]


def against_every_victim(progress: Progress) -> Comparison:
    """The required D/U of the packaged FSK fob, for one receiver of each mode."""
    fob = as_interferer(_opened(packaged_recordings()[1]), 0)
    return Comparison(
        [required_du(fob, _SWEEP, receiver=one, progress=progress) for one in _VICTIMS]
    )


def _stated(path: Path) -> StatedFigures:
    device = load_device(path.stem.removeprefix(_PREFIX))
    count = _WHEELS if device.period_s else None
    return StatedFigures(eirp_dbm=device.eirp_dbm, every_s=device.period_s, count=count)


def _opened(path: Path) -> IqSource:
    """Where the package is installed is of no interest in a report."""
    recording = open_recording(path)
    return replace(recording, info=replace(recording.info, name=path.stem))
