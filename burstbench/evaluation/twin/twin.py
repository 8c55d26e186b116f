"""`twin`: a recording's emitter as a device file, which can be shared."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from burstbench.analysis.analysis import analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.selection import replayable
from burstbench.capture.formats.pulses.pulse_file import names_pulses
from burstbench.capture.recordings import PathLike
from burstbench.capture.source import IqSource
from burstbench.configs.device import Device, device_text, names_device
from burstbench.configs.procedure import DEFAULT_PROCEDURE, load_procedure
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.errors import InputError, WrongType
from burstbench.evaluation.du_search.search import DuTest, noise_seed
from burstbench.evaluation.twin.check import TwinCheck, checked_twin
from burstbench.evaluation.twin.from_pulses import pulse_twin
from burstbench.evaluation.twin.pulse_fit import PulseSummary
from burstbench.files import check_folder, refuse_to_overwrite, write_atomically
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.whole_frames import frames_from
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import ReceiverLike
from burstbench.result import Result
from burstbench.version import __version__

_PLOT_BIN_HZ = 2e3
_PLOT_SPAN_HZ = 200e3


@dataclass(frozen=True, eq=False)
class Spectra:
    """The spectra of the recording, its noise and the twin, for the plot.

    In dB per 2 kHz, against each signal's strongest 20 kHz. NaN outside the recording.
    """

    offsets_hz: np.ndarray
    recording_db: np.ndarray
    noise_db: np.ndarray
    twin_db: np.ndarray


@dataclass(frozen=True, kw_only=True)
class TwinResult(Result):
    """A device file fitted to a recording, and how well it stands for it.

    `passed` says whether its required D/U lies within 2 dB of the recording's wherever that gives
    a value. `device` is the twin, or None if it did not pass. `check` holds the points compared
    (offsets in Hz, D/U in dB), the reason for withholding, the modelled 99% bandwidth in Hz, and
    the fit even if it is withheld. `path` is the file that was written, if any.

    A pulse file has no spectrum to check against: `passed` is None, `device` is the twin, and
    `pulses` says what the file held.
    """

    input: str
    path: str | None
    passed: bool | None
    device: Device | None
    check: TwinCheck
    emitter: int | None
    bursts: tuple[int, ...]
    center_frequency_hz: float | None
    warnings: tuple[str, ...]
    receiver: AnyReceiver
    detection: AnalysisSettings
    pulses: PulseSummary | None = None
    spectra: Spectra | None = field(default=None, repr=False, compare=False)


def fit_twin(
    recording: IqSource | PathLike,
    out: PathLike | None = None,
    *,
    name: str | None = None,
    even_if_withheld: bool = False,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    bursts: Sequence[int] | None = None,
    emitter: int | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> TwinResult:
    """Describe a recording's emitter by its keying and frames, without its payload.

    The twin is checked by its required D/U into `receiver`, beside the recording's. It is saved
    as `out`, a new .toml file, if it passes or with `even_if_withheld`. `result.device` and that
    file are interferers for `required_du`, `merit` and `evaluate`.

    `recording` may also be the path of a Flipper Zero RAW .sub or of rtl_433's .ook. The twin then
    has their pulse statistics, and it and every result from it say that its spectrum is assumed.
    """
    path = None if out is None else _new_file(out)
    if names_device(recording):
        raise InputError("That is a device file already. Give a recording to fit one to.")
    if isinstance(recording, str | os.PathLike) and names_pulses(recording):
        if bursts is not None:
            raise InputError("A pulse file has no numbered bursts. Leave out --bursts.")
        return _of_pulses(Path(recording), path, name, receiver, emitter, detection)
    link, source = model_link(receiver), replayable(recording)
    analysis = analyze(source, detection, progress=progress)
    recorded = frames_from(source, analysis, bursts, emitter)
    own = analysis.emitters[recorded.emitter - 1] if recorded.emitter else None
    progress("Twin", 0, None)
    criterion = link.mode.criterion(load_procedure(DEFAULT_PROCEDURE))
    wanted_dbm = link.working_point(criterion, noise_seed(0, 999)).wanted_dbm
    test = DuTest(
        link=link, criterion=criterion, wanted_dbm=wanted_dbm, timing="gapless", seeds=1, seed=0
    )
    check, twin = checked_twin(recorded, test, recorded.sending.period_s)

    written = None
    if check.device:
        eirp_dbm = own.eirp_dbm if own and not own.clipped else None
        device = replace(
            check.device,
            name=name or (path.stem if path else f"Twin of {Path(analysis.path).name}"),
            source=f"burstbench {__version__}. {check.statement} {' '.join(check.notes)}",
            eirp_dbm=eirp_dbm if eirp_dbm is not None and -80 <= eirp_dbm <= 50 else None,
        )
        check = replace(check, device=device)
        if path and (even_if_withheld or not check.withheld):
            write_atomically(path, device_text(device))
            written = str(path)
    about_bursts = (text for text in analysis.warnings if text not in analysis.duty_warnings)
    warnings = [*about_bursts, *recorded.warnings]
    if len(recorded.burst_numbers) < len(recorded.frames):
        warnings.append(
            f"The twin has only the first {len(recorded.burst_numbers)} of the transmission's "
            f"{len(recorded.frames)} bursts. Add the rest to the device file."
        )
    return TwinResult(
        input=analysis.path,
        path=written,
        passed=not check.withheld,
        device=None if check.withheld else check.device,
        check=check,
        emitter=recorded.emitter,
        bursts=recorded.burst_numbers,
        center_frequency_hz=own.center_frequency_hz if own else None,
        warnings=tuple(warnings),
        receiver=link.receiver,
        detection=analysis.settings,
        spectra=_spectra(recorded, twin) if twin else None,
    )


def _of_pulses(
    file: Path,
    out: Path | None,
    name: str | None,
    receiver: ReceiverLike,
    emitter: int | None,
    detection: AnalysisSettings | None,
) -> TwinResult:
    victim, settings = model_link(receiver).receiver, detection or AnalysisSettings()
    name, emitter = name or (out.stem if out else "Twin"), 1 if emitter is None else emitter
    fit, check = pulse_twin(file, name, emitter, settings)
    if out:
        write_atomically(out, device_text(fit.device))
    return TwinResult(
        input=str(file),
        path=str(out) if out else None,
        passed=None,
        device=fit.device,
        check=check,
        emitter=emitter,
        bursts=(),
        center_frequency_hz=fit.frequency_hz,
        warnings=fit.warnings,
        receiver=victim,
        detection=settings,
        pulses=fit.summary,
    )


def _new_file(out: PathLike) -> Path:
    if not isinstance(out, str | os.PathLike):
        raise WrongType(f"A {type(out).__name__} is not a path. Give a name such as fob.toml.")
    path = Path(out)
    if path.suffix.lower() != ".toml":
        raise InputError(f"A device file is known by its ending. End {path} in .toml.")
    refuse_to_overwrite(path)
    check_folder(path.parent)
    return path


def _spectra(recorded: Interferer, twin: Interferer) -> Spectra:
    offsets_hz = np.arange(-_PLOT_SPAN_HZ, _PLOT_SPAN_HZ + 1, _PLOT_BIN_HZ)
    at_hz = recorded.anchor_hz("center") + offsets_hz
    inside = (at_hz >= recorded.usable_hz[0]) & (at_hz <= recorded.usable_hz[1])
    levels_db = []
    for spectrum, interferer, known in (
        (recorded.replayed, recorded, inside),
        (recorded.background or recorded.replayed, recorded, inside),
        (twin.signal, twin, True),
    ):
        power = spectrum.within(at_hz - _PLOT_BIN_HZ / 2, at_hz + _PLOT_BIN_HZ / 2)
        level_db = 10 * np.log10(np.maximum(power / interferer.power_20khz, 1e-12))
        levels_db.append(np.where(known, level_db, np.nan))
    return Spectra(offsets_hz, *levels_db)
