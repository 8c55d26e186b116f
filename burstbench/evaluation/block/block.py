"""`block`: the C/I that a key fob's or sensor's own receiver needs, against offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from glob import escape, glob

import numpy as np
from pydantic import ValidationError

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.recordings import PathLike
from burstbench.capture.source import IqSource
from burstbench.configs import preset_names
from burstbench.configs.device import Device
from burstbench.configs.packet_receiver import (
    DEFAULT_PACKET_RECEIVER,
    DetailedPacketReceiver,
    PacketReceiver,
    PacketReceiverLike,
    load_packet_receiver,
)
from burstbench.errors import InputError, require_kind
from burstbench.evaluation.block.blocking_range import (
    DEFAULT_FREQUENCY_HZ,
    BlockingReach,
    reach_of,
    wanted_level,
)
from burstbench.evaluation.block.image import image_warnings, responses_of
from burstbench.evaluation.block.settings import BlockSettings
from burstbench.evaluation.block.sweep import BlockPoint, OffsetOutcome, Sweep
from burstbench.evaluation.block.trials import FRAMES_LOST, Trials, level_for_loss_db
from burstbench.evaluation.block.wanted_frames import WantedDevice, WantedFrames, wanted_frames_of
from burstbench.progress import Progress, no_progress
from burstbench.replay.interferer.built import widened_to_cover
from burstbench.replay.interferer.interferer import BUILT_IN, Interferer
from burstbench.replay.interferer.schedule import cycle_for, for_timing
from burstbench.replay.interferer.selection import InterfererLike, Replayed, as_interferer, describe
from burstbench.replay.interferer.voice_station import VOICE_STATIONS, voice_interferer
from burstbench.replay.model import with_solved_noise
from burstbench.replay.modes.packet import PacketMode
from burstbench.result import Result
from burstbench.units import format_hz

_OFFSETS_KHZ = (20, 40, 60, 80, 100, 150, 200, 300, 500, 750, 1000, 1500, 2000)
_FRAMES, _ON_AIR_S, _MIN_PRESSES = 150, 5.0, 10
_FM_TONE_DEVIATION_HZ = 3500.0
_MAX_LOSS_POINTS = 40
_NOTABLY_BEYOND_DB = 6.0
_MIN_NOISE_FIGURE_DB = -5.0  # A better detector than the model's can explain a few dB.


@dataclass(frozen=True)
class FrameLoss:
    """Shares from 0 to 1. A press is lost if all its frames are."""

    ci_db: float
    frames_lost: float
    presses_lost: float


@dataclass(frozen=True, kw_only=True)
class BlockResult(Result):
    """What it takes to stop a device's frames at its own receiver. It holds no symbols.

    C/I is in dB: a frame's mean power over the interferer's whole mean power while it sends.

    Attributes:
        points: each has `offset_hz`, and `required_ci_db` for 10% of frames lost. A whole press
            works from `press_works_ci_db` up, and fails from `press_fails_ci_db` down.
        worst_offset_hz, worst_ci_db: the highest of `points`.
        losses: the shares of frames and of presses lost, against C/I at the worst offset.
        wanted_dbm: the device's level at the receiver's input during the test.
        sensitivity_dbm: the level at which noise alone takes 10% of this device's frames.
        noise_figure_db: the model's: as given, or solved from the data sheet's sensitivity.
        reach: with `power_w`, the `ranges` in metres for each offset, and the `map` of works,
            unstable and fails over distance and offset, with the watts that each cell bears.
        device, interferer, receiver, settings: what was sent, against what, into what, and how.
        warnings: what to know before trusting the numbers.
    """

    device: WantedDevice
    interferer: Replayed
    wanted_dbm: float
    sensitivity_dbm: float
    noise_figure_db: float
    points: tuple[BlockPoint, ...]
    worst_offset_hz: float | None
    worst_ci_db: float | None
    losses: tuple[FrameLoss, ...]
    reach: BlockingReach | None
    warnings: tuple[str, ...]
    receiver: PacketReceiver
    settings: BlockSettings

    @property
    def worst(self) -> BlockPoint | None:
        return next((p for p in self.points if p.offset_hz == self.worst_offset_hz), None)


def block(
    device: Device | IqSource | PathLike,
    settings: BlockSettings | None = None,
    *,
    interferer: InterfererLike = "fm",
    receiver: PacketReceiverLike = DEFAULT_PACKET_RECEIVER,
    bursts: Sequence[int] | None = None,
    emitter: int | None = None,
    interferer_emitter: int | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> BlockResult:
    """The least ratio of a device's power to an interferer's at which it is heard, by offset.

    The interferer is raised until 10% of frames are lost. A frame is lost if any symbol is decided
    otherwise than in the clean signal; no protocol is decoded. `device` is a recording, of which
    `emitter` or `bursts` choose, or a device file. `interferer` is "fm" or "ssb" with speech,
    "carrier", "fm-tone", another recording or a device file. `receiver` is ata5811, ata8510,
    cc1101, si4430 or a TOML file. `Comparison` takes the results for several receivers.

    >>> settings = BlockSettings(offsets_hz=[1.5e6], wanted_dbm=-100, frames=60)
    >>> (point,) = block("tpms", settings).points
    >>> -64 < point.required_ci_db < -60  # The data sheet's blocking is 62 dB there.
    True
    """
    require_kind("settings", settings, BlockSettings)
    settings, receiver = (
        settings or BlockSettings(),
        _with_sensitivity(load_packet_receiver(receiver)),
    )
    wanted = wanted_frames_of(device, receiver, settings, bursts, emitter, detection, progress)
    mode, frequency_hz = wanted.mode, wanted.sent.frequency_hz or DEFAULT_FREQUENCY_HZ
    wanted_dbm, about_level = wanted_level(settings, wanted.sent.eirp_dbm, frequency_hz, receiver)
    offsets_hz = settings.offsets_hz or sorted(
        {side * 1e3 * khz + 0.0 for khz in (0, *_OFFSETS_KHZ) for side in (1, -1)}
        | set(receiver.image_offsets_hz)
    )
    unwanted, peak_over_mean = _interferer(interferer, interferer_emitter, detection, progress)
    unwanted = for_timing(unwanted, settings.timing)
    cycle = cycle_for(unwanted, settings.timing)
    reach_hz = max(map(abs, offsets_hz)) + receiver.bandwidth_6db_hz / 2
    unwanted = widened_to_cover(unwanted, [unwanted.center_hz + reach_hz])

    progress("Sensitivity", 0, None)
    link = replace(with_solved_noise(PacketMode.as_tested(receiver)), mode=mode)
    if link.noise_figure_db < _MIN_NOISE_FIGURE_DB:
        raise InputError(
            f"{receiver.name}'s sensitivity would take a noise figure of "
            f"{link.noise_figure_db:.0f} dB. Check it, the test signal's rate and deviation, and "
            "the bandwidths."
        )
    count = _press_count(wanted, settings.frames)
    trials = unfaded = Trials(link, mode, wanted.presses, count, settings.seed)
    own_db_hz = needed_db_hz = level_for_loss_db(trials.threshold_cn0_db_hz(), FRAMES_LOST)
    if wanted.unfaded is not wanted.presses:
        unfaded = Trials(link, mode, wanted.unfaded, count, settings.seed)
        needed_db_hz = level_for_loss_db(unfaded.threshold_cn0_db_hz(), FRAMES_LOST)
    sensitivity_dbm = own_db_hz + link.noise_dbm_per_hz
    _require_heard(receiver, wanted_dbm, sensitivity_dbm)

    sweep = Sweep(
        link=link,
        mode=mode,
        trials=trials,
        responses=responses_of(mode, unfaded, wanted_dbm),
        interferer=unwanted,
        cycle=cycle,
        wanted_dbm=wanted_dbm,
        needed_db_hz=needed_db_hz,
        seed=settings.seed,
    )
    swept = []
    for one in sweep.over(offsets_hz):
        swept.append(one)
        progress("Required C/I", len(swept), len(offsets_hz))
    found = [one for one in swept if one.point.required_ci_db is not None]
    worst = max(
        found, key=lambda s: (s.point.required_ci_db, -abs(s.point.offset_hz)), default=None
    )
    reach, about_reach = reach_of(
        swept, settings, wanted_dbm, frequency_hz, peak_over_mean, receiver
    )
    about_unwanted = _warnings(unwanted, offsets_hz)
    points = tuple(one.point for one in swept)
    about_receiver = image_warnings(receiver, list(offsets_hz))
    about_receiver += _strong_blocker_warnings(receiver, points)
    return BlockResult(
        device=wanted.sent,
        interferer=describe(unwanted, "center", cycle.duty),
        wanted_dbm=round(wanted_dbm, 1),
        sensitivity_dbm=round(sensitivity_dbm, 1),
        noise_figure_db=round(link.noise_figure_db, 1),
        points=points,
        worst_offset_hz=worst.point.offset_hz if worst else None,
        worst_ci_db=worst.point.required_ci_db if worst else None,
        losses=_losses(worst or min(swept, key=lambda one: abs(one.point.offset_hz))),
        reach=reach,
        warnings=(*wanted.warnings, *about_unwanted, *about_level, *about_receiver, *about_reach),
        receiver=receiver,
        settings=replace(settings, frames=count * wanted.sent.frames),
    )


def _interferer(
    given: InterfererLike,
    emitter: int | None,
    detection: AnalysisSettings | None,
    progress: Progress,
) -> tuple[Interferer, float]:
    """With the ratio of its transmitter's rated power to its mean."""
    if isinstance(given, str) and given.lower() in VOICE_STATIONS:
        if emitter is not None:
            raise InputError(
                f"The built-in {given} is one emitter. Leave out --interferer-emitter."
            )
        return voice_interferer(given.lower())
    named = (*VOICE_STATIONS, *BUILT_IN, *preset_names("devices"))
    if isinstance(given, str) and given.lower() not in named and not glob(f"{escape(given)}*"):
        raise InputError(
            f"The interferer {given!r} is neither a file nor one of {', '.join(named)}."
        )
    loaded = as_interferer(given, _FM_TONE_DEVIATION_HZ, None, detection, progress, emitter=emitter)
    return loaded, 1.0


def _warnings(unwanted: Interferer, offsets_hz: Sequence[float]) -> list[str]:
    warnings = [
        text if text.startswith("The interferer") else f"The interferer's recording: {text}"
        for text in unwanted.warnings
        if "speech" not in text
    ]
    known_hz = min(abs(edge_hz - unwanted.anchor_hz("center")) for edge_hz in unwanted.usable_hz)
    if max(map(abs, offsets_hz)) > known_hz:
        warnings.append(
            f"The interferer's spectrum is known only to {format_hz(known_hz)} from its centre. "
            "Further out its sidelobes are left out, so the true C/I may be higher."
        )
    return warnings


def _strong_blocker_warnings(receiver: PacketReceiver, points: Sequence[BlockPoint]) -> list[str]:
    name, limit_dbm = receiver.name, receiver.blocker_limit_dbm
    if any(point.decided_by == "blocker limit" for point in points):
        return [
            f"At some offsets {name}'s blocker limit of {limit_dbm:g} dBm decides. It is the bare "
            "chip's: in one field test a car withstood almost 40 dB more than the presets."
        ]
    linear_up_to_dbm = PacketMode.as_tested(receiver).linear_up_to_dbm
    beyond = any(
        point.interferer_dbm > linear_up_to_dbm(point.offset_hz) + _NOTABLY_BEYOND_DB
        for point in points
        if point.interferer_dbm is not None
    )
    return [
        f"{name} is taken to be linear beyond its data sheet's blocker levels, which is "
        "optimistic by 7 dB or more for one real chip. Add blocking_slope = 2 to its file."
    ] * (beyond and receiver.blocking_slope == 1 and limit_dbm is None)


def _press_count(wanted: WantedFrames, frames: int | None) -> int:
    sent = wanted.sent
    if frames is None:
        return max(int(min(_FRAMES, _ON_AIR_S / sent.frame_s)) // sent.frames, _MIN_PRESSES)
    return math.ceil(frames / sent.frames)


def _with_sensitivity(receiver: PacketReceiver) -> PacketReceiver:
    """Blocking figures are relative to the sensitivity, so a noise figure is turned into one."""
    if not isinstance(receiver, DetailedPacketReceiver) or receiver.sensitivity_dbm is not None:
        return receiver
    level_dbm = with_solved_noise(PacketMode.as_tested(receiver)).sensitivity_dbm
    try:
        return replace(receiver, sensitivity_dbm=level_dbm, noise_figure_db=None)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(
            f"{receiver.name}: its noise_figure_db gives a sensitivity of {level_dbm:.1f} dBm, "
            f"which does not fit the file. {cause}."
        ) from None


def _require_heard(receiver: PacketReceiver, wanted_dbm: float, sensitivity_dbm: float) -> None:
    if not math.isfinite(sensitivity_dbm):
        raise InputError(
            f"{receiver.name} cannot follow this device's keying at any level. Choose a wider "
            "--receiver, or check the device's symbol rate and deviation."
        )
    if wanted_dbm < sensitivity_dbm + 1:
        raise InputError(
            f"The device arrives with {wanted_dbm:.1f} dBm, and {receiver.name} needs "
            f"{sensitivity_dbm:.1f} dBm to hear it even without an interferer. Bring it nearer, "
            "or give a --wanted level at least 1 dB over that."
        )


def _losses(swept: OffsetOutcome) -> tuple[FrameLoss, ...]:
    known_db = swept.frames_db[np.isfinite(swept.frames_db)]
    if not len(known_db):
        return ()
    step_db = 0.5 * math.ceil((np.ptp(known_db) + 1) / 0.5 / _MAX_LOSS_POINTS)
    steps = range(math.ceil(known_db.max() / step_db), math.floor(known_db.min() / step_db) - 1, -1)
    return tuple(
        FrameLoss(ci_db, swept.frames_lost(ci_db), swept.presses_lost(ci_db))
        for ci_db in (step * step_db for step in steps)
    )
