"""What the victim's operator hears of the device, and the merit and speech lost."""

import itertools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from burstbench.analysis.result import Analysis
from burstbench.analysis.selection import choose
from burstbench.capture.marked_parts import split_by_marks
from burstbench.configs import preset_names
from burstbench.errors import InputError
from burstbench.evaluation.evaluate.distances import (
    MeritBudget,
    du_at_db,
    merit_budget,
    radiated_in_recording,
)
from burstbench.evaluation.merit.fast_take import Take, take_on
from burstbench.evaluation.merit.merit import MeritResult, interference_for, measure_merit
from burstbench.evaluation.merit.settings import MeritSettings
from burstbench.evaluation.merit.takes import Measured
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.selection import burst_warnings, describe, interferer_from
from burstbench.replay.model import model_link
from burstbench.replay.modes.linear import LinearMode
from burstbench.replay.modes.mode import Mode, voice_of
from burstbench.replay.modes.table import mode_of
from burstbench.replay.speech import SAMPLE_S, load_speech
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted
from burstbench.viewer.hearing_figures import Figures, at_distance, at_du, bearing_on_figures
from burstbench.viewer.listening_point import ListeningPoint, as_typed, command_for
from burstbench.viewer.session import Session

_CLEAN_PEAK, _LOUDEST_PEAK = 0.5, 0.95
_DELAYS_S = np.arange(1.0, 3.0, 0.05)
_KEPT_SWEEPS = 200
_LEAST_REACH_HZ = 100e3
NO_EIRP = "A distance needs the device's EIRP. Type its in-burst mean in dBm, or use the D/U."


class _Superseded(Exception):
    pass


@dataclass(frozen=True)
class Transmission:
    """The device's transmission, cut out of the recording as one revision groups it."""

    revision: int
    analysis: Analysis
    interferer: Interferer
    bursts: tuple[int, ...]
    """For --bursts, where `evaluate` would otherwise split the recording at its marks."""


@dataclass(frozen=True, kw_only=True)
class Sound:
    """8 s of the victim's audio, with the same speech and noise with and without the device."""

    revision: int
    du_db: float
    channel_offset_hz: float
    """From the recording's centre."""
    frequency_hz: float | None
    channel_range_hz: tuple[float, float]
    """The channels that the recording covers, counted as `ListeningPoint.channel_hz` is."""
    on_air_s: Sequence[tuple[float, float]] = ()
    with_device: np.ndarray | None = None
    without_device: np.ndarray | None = None
    note: str = ""


class Hearing:
    """Answers for one session, from any thread."""

    def __init__(self, session: Session) -> None:
        self._session = session
        names = dict.fromkeys([session.receiver, *preset_names("receivers")])
        self._modes = {name: mode_of(name) for name in names}
        self._cutting, self._sounding, self._grading = (threading.Lock() for _ in range(3))
        self._transmission: Transmission | None = None
        self._tickets, self._latest = itertools.count(), -1
        self._take: tuple[object, Take] | None = None
        self._sweeps: dict[object, MeritResult] = {}
        self._measured: dict[object, Measured] = {}

    @property
    def receivers(self) -> dict[str, str]:
        """Each one's label, by its name for --receiver. The first is the session's own."""
        presets = preset_names("receivers")
        return {
            name: mode.receiver.name + f" ({Path(name).name})" * (name.lower() not in presets)
            for name, mode in self._modes.items()
        }

    def transmission(self) -> Transmission:
        """It is cut out once for each revision."""
        with self._cutting:
            revision, analysis = self._session.revision, self._session.analysis
            if analysis is None:
                raise InputError("The bursts are still being found. Listen once that is done.")
            kept = self._transmission
            if not (kept and kept.revision == revision and kept.analysis is analysis):
                kept = self._transmission = self._cut_out(revision, analysis)
                self._sweeps.clear()
                self._measured.clear()
            return kept

    def _cut_out(self, revision: int, analysis: Analysis) -> Transmission:
        recording, find = self._session.recording, self._session.burst_index.find
        one = interferer_from(recording, analysis, warnings=burst_warnings(analysis), find=find)
        if split_by_marks(recording)[0] is recording:
            return Transmission(revision, analysis, one, ())
        named = interferer_from(recording, analysis, one.burst_numbers, find=find)
        return Transmission(
            revision, analysis, replace(named, warnings=one.warnings), one.burst_numbers
        )

    def measured_eirp_dbm(self) -> float | None:
        """Known only of a calibrated recording at a known distance."""
        sent = self.transmission()
        radiated = radiated_in_recording(sent.analysis, _device_bursts(sent), None)
        return radiated.eirp_dbm if radiated else None

    def sound(self, point: ListeningPoint) -> Sound:
        """The audio at this point. Figures that are still being worked out give way to it."""
        self._latest = next(self._tickets)
        sent, mode, settings = self.transmission(), self._mode(point), point.merit_settings
        du_db = point.du_db
        if du_db is None:
            du_db = du_at_db(self._budget(sent, point), point.distance_m or 0.0)
        interference, _ = interference_for(sent.interferer, mode, settings)
        tuning_hz = sent.interferer.tuning_hz
        sound = Sound(
            revision=sent.revision,
            du_db=du_db,
            channel_offset_hz=interference.victim_hz,
            frequency_hz=tuning_hz and tuning_hz + interference.victim_hz,
            channel_range_hz=_channel_range_hz(interference, mode, point),
        )
        reason = mode.why_no_merit()
        if reason and not isinstance(mode, LinearMode):
            return replace(sound, note=f"There is no audio for this victim: {reason}.")
        with self._sounding:
            wanted, speech = _wanted(mode)
            placed = replace(interference, delay_s=_delay_onto(speech, interference))
            key = sent.interferer, mode, point.channel_hz
            if not (self._take and self._take[0] == key):
                link = model_link(mode.receiver)
                self._take = key, take_on(link, wanted, placed, settings.wanted_dbm, settings.seed)
            clean, disturbed = self._take[1](None), self._take[1](du_db)
        # One gain for both, so that switching changes only what the device adds.
        gain = min(_CLEAN_PEAK / _peak(clean), _LOUDEST_PEAK / _peak(disturbed))
        return replace(
            sound,
            on_air_s=_on_air_s(placed),
            with_device=gain * disturbed,
            without_device=gain * clean,
            note="This victim carries no speech, so you hear a steady tone." * bool(reason),
        )

    def figures(self, point: ListeningPoint) -> Figures | None:
        """Those of `merit` at a D/U, or of `evaluate` at a distance.

        None if other settings were asked for before they were ready.
        """
        ticket = self._latest = next(self._tickets)
        sent = self.transmission()
        budget = None if point.distance_m is None else self._budget(sent, point)
        try:
            swept = self._sweep(sent, point, ticket)
        except _Superseded:
            return None
        swept = replace(swept, warnings=bearing_on_figures(swept.warnings, sent.analysis))
        frames = sent.interferer.frames
        figures = at_distance(swept, frames, budget, point) if budget else at_du(swept)
        command = as_typed(self._command("evaluate" if budget else "merit", sent, point))
        return replace(figures, revision=sent.revision, command=command)

    def report_command(self, point: ListeningPoint) -> list[str]:
        """The words of `evaluate` for this point."""
        sent = self.transmission()
        self._mode(point)
        if point.distance_m is not None:
            self._budget(sent, point)
        return self._command("evaluate", sent, point)

    def _command(self, name: str, sent: Transmission, point: ListeningPoint) -> list[str]:
        return command_for(
            name, self._session.recording.info.name, self._session.flags, sent.bursts, point
        )

    def _mode(self, point: ListeningPoint) -> Mode:
        if point.receiver not in self._modes:
            raise InputError("Choose a victim from the list, or give its file to view --receiver.")
        return self._modes[point.receiver]

    def _sweep(self, sent: Transmission, point: ListeningPoint, ticket: int) -> MeritResult:
        def give_way(*_: object) -> None:
            if self._latest != ticket:
                raise _Superseded

        mode = self._mode(point)
        channel = sent.interferer, mode, point.channel_hz
        with self._grading:
            if swept := self._sweeps.get((channel, point.du_db)):
                return swept
            give_way()
            if len(self._sweeps) + len(self._measured) >= _KEPT_SWEEPS:
                self._sweeps.clear()
                self._measured.clear()
            # Another D/U on the same channel then costs one level, and not the whole sweep.
            measured = self._measured.setdefault(channel, Measured())
            link, settings = model_link(mode.receiver), point.merit_settings
            swept = measure_merit(
                link, sent.interferer, load_speech(), settings, give_way, measured
            )
            self._sweeps[channel, point.du_db] = swept = replace(swept, clips=())
            return swept

    def _budget(self, sent: Transmission, point: ListeningPoint) -> MeritBudget:
        if point.eirp_dbm is None and self.measured_eirp_dbm() is None:
            raise InputError(NO_EIRP)
        settings = point.distance_settings
        radiated = radiated_in_recording(sent.analysis, _device_bursts(sent), settings)
        assert radiated
        # `evaluate` takes the share in 20 kHz from its D/U sweep, which leaves out faded bursts.
        replayed = describe(sent.interferer.without_weak_bursts(), "center", 1.0)
        return merit_budget(radiated, replayed, MeritSettings().wanted_dbm, settings)


def _device_bursts(sent: Transmission) -> tuple[int, ...]:
    return choose(sent.analysis, sent.bursts).burst_numbers


@lru_cache(maxsize=3)
def _wanted(mode: Mode) -> tuple[Wanted, np.ndarray]:
    """The wanted signal, and the speech that it carries."""
    if mode.why_no_merit() and isinstance(mode, LinearMode):
        return mode.tone(SAMPLE_S), np.ones(SAMPLE_S * AUDIO_RATE_HZ)
    speech = load_speech()[0].audio
    return voice_of(mode).speech(speech), speech


def _delay_onto(speech: np.ndarray, interference: Interference) -> float:
    """An early start at which the bursts fall on words, and not into a pause."""
    spoken = np.append(0, np.cumsum(np.abs(speech)))

    def under_bursts(delay_s: float) -> float:
        edges = (
            np.array(_on_air_s(replace(interference, delay_s=delay_s))) * AUDIO_RATE_HZ
        ).round()
        return float(np.diff(spoken[edges.astype(int)]).sum())

    return round(float(max(_DELAYS_S, key=under_bursts)), 2)


def _on_air_s(interference: Interference) -> list[tuple[float, float]]:
    """The start and end of each burst. The audio is a loop, so a late one goes on at its start."""
    spans = []
    for piece, at_s in interference.cycle.starts_within(SAMPLE_S):
        start_s = (at_s + interference.delay_s) % SAMPLE_S
        stop_s = start_s + min(interference.interferer.pieces[piece].duration_s, SAMPLE_S)
        spans.append((start_s, min(stop_s, SAMPLE_S)))
        if stop_s > SAMPLE_S:
            spans.append((0.0, stop_s - SAMPLE_S))
    return spans


def _channel_range_hz(
    interference: Interference, mode: Mode, point: ListeningPoint
) -> tuple[float, float]:
    """In whole kHz: what was recorded, out to where a wide device has long faded."""
    interferer, device_hz = interference.interferer, interference.victim_hz - point.channel_hz
    half_hz = mode.receiver.bandwidth_6db_hz / 2
    low_hz, high_hz = interferer.signal.occupied_band_hz()
    reach_hz = max(_LEAST_REACH_HZ, high_hz - low_hz)
    lowest_hz = max(interferer.usable_hz[0] + half_hz - device_hz, -reach_hz)
    highest_hz = min(interferer.usable_hz[1] - half_hz - device_hz, reach_hz)
    return 1e3 * float(np.ceil(lowest_hz / 1e3)), 1e3 * float(np.floor(highest_hz / 1e3))


def _peak(audio: np.ndarray) -> float:
    return max(float(np.abs(audio).max()), 1e-9)
