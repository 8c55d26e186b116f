"""`open_bench`: measurements on a real radio, cabled to an SDR, as a Link."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from burstbench.capture.audio.sound_card import sound_input
from burstbench.capture.recordings import PathLike
from burstbench.configs.bench import BASE_RATE_HZ, Bench, load_bench
from burstbench.dsp.audio.tone_frames import tone_frames
from burstbench.dsp.levels import from_db, to_db
from burstbench.dsp.solve import falling_crossing
from burstbench.errors import InputError
from burstbench.files import check_folder
from burstbench.replay.bench.former_presets import as_interrupted
from burstbench.replay.bench.journal import BENCH_CHANGED, Journal, digest, journal_folder
from burstbench.replay.bench.level_budget import MAX_DAC_CODES, budget_for
from burstbench.replay.bench.loop import Loop
from burstbench.replay.bench.preamble import SyncPreamble
from burstbench.replay.bench.second_transmitter import MAX_FLOOR_COST_DB, SecondTransmitter
from burstbench.replay.bench.wiring import mode_for, open_transmitters
from burstbench.replay.coupling import LimitedBy
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.link import Link, SearchEffort, Trial, WorkingPoint, require_headroom
from burstbench.replay.mix import PASSBAND_SHARE, interferer_at, reach_hz, wanted_at
from burstbench.replay.model import nominal_sensitivity_dbm
from burstbench.replay.modes.mode import BenchMode, Criterion
from burstbench.replay.wanted import TONE_HZ, Wanted
from burstbench.units import counted

_CHIRP_OVER_GENERATOR_DB = 15.0  # Enough to capture the radio for a moment.
_CHANGED_SINAD_DB = 4.0
_PEAK_MARGIN_DB = 0.5
_PHASE_NOISE_DU_DB = -45.0


@contextmanager
def open_bench(path: PathLike, fresh: bool = False) -> Iterator["BenchLink"]:
    """A real FM or SSB radio, cabled as the bench file at `path` says (see docs/bench.md).

    Give it as `link=` to `required_du` or `merit`. Nothing is sent until one of them asks.

    Takes are kept beside the bench file until the block ends without an error, so that the same
    call resumes an interrupted run. `fresh` forgets them.
    """
    bench, journal = load_bench(path), Journal(journal_folder(Path(path)))
    check_folder(journal.folder)
    with ExitStack() as stack:
        link = BenchLink(bench, journal, stack)
        if fresh:
            journal.clear()
        link.mode = as_interrupted(link.mode, bench, journal)
        yield link
    journal.clear()


class BenchLink(Link):
    """A Link to a real radio. It finds the radio's sensitivity before it sends anything else."""

    mode: BenchMode
    effort = SearchEffort(sensitivity_s=2.0, tolerance_db=0.2, seeds=1)

    def __init__(self, bench: Bench, journal: Journal, stack: ExitStack) -> None:
        self.bench, self.journal = bench, journal
        self.mode = mode_for(bench)
        self._data_sheet, self._generator_dbm = self.mode.data_sheet(), bench.generator_dbm
        self._budget = budget_for(bench)
        self._second_budget = bench.interferer and budget_for(bench, bench.interferer)
        if bench.generator_dbm is not None:
            self._budget.require(bench.generator_dbm)
        sound = stack.enter_context(sound_input(bench.audio_device, bench.audio_channel))
        transmitters = open_transmitters(bench, self.mode, stack)
        self._loop = Loop(bench, SyncPreamble(self.mode), transmitters, sound)
        self._clean_amplitude, self._generator_checked = 0.0, False
        self._second: SecondTransmitter | None = None
        self._lowest_du_sent_db = 0.0

    @property
    def description(self) -> str:
        bench, second = self.bench, self._second
        text = f"cabled bench with {self._loop.name}, {bench.attenuation_db:g} dB of attenuation"
        if bench.interferer:
            text += f", and {bench.interferer.attenuation_db:g} dB for the interferer"
        if second and second.gain_ranges:
            text += f" ({second.summary})"
        return text + ("" if self._generator_dbm is None else ", wanted from an outside generator")

    @property
    def warnings(self) -> tuple[str, ...]:
        loop, ranges = self._loop, self._second.gain_ranges.values() if self._second else ()
        notes = (
            self.bench.output_dbm is None
            and "output_dbm was not measured, so levels in dBm are set by taking the radio's "
            "sensitivity to be its data sheet's. D/U does not depend on that.",
            self._clean_amplitude
            and "The generator sends only a tone, so the speech was put in its place.",
            any(one.stopped_by_floor for one in ranges)
            and "The second transmitter's gain was held down: any higher, and its floor between "
            f"bursts would cost the radio over {MAX_FLOOR_COST_DB:g} dB of SINAD.",
            self._lowest_du_sent_db < _PHASE_NOISE_DU_DB
            and f"Under a D/U of {_PHASE_NOISE_DU_DB:g} dB the transmitter's own phase noise may "
            "harm the radio as much as the interferer does. It was not measured, so the "
            "radio may withstand more than is shown there.",
            abs(loop.retuned_hz) > 1
            and f"The wanted signal was moved by {loop.retuned_hz:+.0f} Hz to be in tune with the "
            "radio.",
            self.journal.reused
            and f"{counted(self.journal.reused, 'take')} came from an interrupted run.",
            self.journal.passed_over
            and "Some takes of an interrupted run were not used: other settings, or another "
            "version of burstbench, gave them a different signal or level.",
            loop.repeats
            and f"{counted(loop.repeats, 'take')} had an underflow or overflow: repeated.",
        )
        return tuple(note for note in notes if note)

    def sent_dbm(self, asked_dbm: float) -> float:
        return asked_dbm if self._generator_dbm is None else self._generator_dbm

    def working_point(self, criterion: Criterion, seed: int) -> WorkingPoint:
        if (level_dbm := self._generator_dbm) is None:
            return super().working_point(criterion, seed)
        point = WorkingPoint(None, level_dbm, self.clean_figure(criterion, seed)(level_dbm))
        return require_headroom(point, criterion, "Check the generator's tone and level.")

    def lowest_du_db(self, wanted_dbm: float, interference: Interference) -> float:
        if reach_hz(interference) > PASSBAND_SHARE * BASE_RATE_HZ:
            return math.inf
        wanted_dbm += self._scale_offset_db()
        self._budget.require(wanted_dbm)
        if second := self._second_path():
            highest_dbm = second.highest_dbm(wanted_dbm) - 2 * to_db(_peak(interference))
            return float(math.ceil(wanted_dbm - highest_dbm))
        codes = self._budget.codes(wanted_dbm, self._budget.gain_db(wanted_dbm))
        room = MAX_DAC_CODES - (codes if self._generator_dbm is None else 0)
        return float(math.ceil(2 * to_db(codes * _peak(interference) / max(room, 1e-9))))

    def range_limited_by(self, wanted_dbm: float) -> LimitedBy:
        second = self._second_path()
        floor = second and second.gain_range(wanted_dbm + self._scale_offset_db()).stopped_by_floor
        return "bench_floor" if floor else "bench_range"

    def prepare(self, wanted: Wanted, interference: Interference | None, seed: int) -> Trial:
        if self._generator_dbm is not None and not self._generator_checked:
            self._check_generator(self._generator_dbm)
        shift_db, trial = self._scale_offset_db(), self._own_trial(wanted, interference, seed)
        if self._generator_dbm is None or wanted.tone_hz:
            return lambda wanted_dbm, du_db: trial(wanted_dbm + shift_db, du_db)
        speech = self.mode.ideal_audio(wanted)

        def with_speech(wanted_dbm: float, du_db: float | None) -> np.ndarray:
            """The generator only has its tone, so the speech is put in the tone's place."""
            frames, _ = tone_frames(trial(wanted_dbm, du_db), TONE_HZ)
            self._clean_amplitude = self._clean_amplitude or float(np.median(frames.amplitude))
            return frames.with_speech(speech, self._clean_amplitude)

        return with_speech

    @property
    def sensitivity_dbm(self) -> float:
        return self._own_sensitivity_dbm - self._scale_offset_db()

    def _second_path(self) -> SecondTransmitter | None:
        if self._second_budget and not self._second:
            self._second = SecondTransmitter(
                (self._budget, self._second_budget),
                self._loop,
                self.journal,
                digest(self.bench, self.receiver),
                self._data_sheet,
                self._own_sensitivity_dbm,
                self._scale_offset_db(),
            )
        return self._second

    def _check_generator(self, level_dbm: float) -> None:
        """Its knob may have moved since an interrupted run."""
        self._generator_checked = True
        wanted = self._data_sheet.wanted(1.0)
        before_db = self._sinad_db(wanted, level_dbm, 0)
        if self.journal.reused and abs(self._sinad_db(wanted, level_dbm, None) - before_db) > 1.5:
            raise InputError(BENCH_CHANGED)

    def _sinad_db(self, wanted: Wanted, level_dbm: float, seed: int | None) -> float:
        audio = self._own_trial(wanted, None, seed)(level_dbm, None)
        return self._data_sheet.figure(wanted, audio)

    def _scale_offset_db(self) -> float:
        """A level on the budget's scale less the true level. Zero once output_dbm is measured."""
        if self._generator_dbm is not None:
            return 0.0
        apart_db = self._own_sensitivity_dbm - nominal_sensitivity_dbm(self.mode)
        return apart_db if self.bench.output_dbm is None else 0.0

    @cached_property
    def _own_sensitivity_dbm(self) -> float:
        """Found before anything else is sent, coming up from the lowest level there is."""
        budget, wanted = self._budget, self._data_sheet.wanted(1.0)

        def margin_db(level_dbm: float, seed: int | None = 0) -> float:
            return self._sinad_db(wanted, level_dbm, seed) - self._data_sheet.reference

        level_dbm = falling_crossing(
            margin_db, budget.lowest_dbm, budget.lowest_dbm, budget.highest_dbm, 0.3
        )
        if level_dbm == -math.inf:
            raise InputError("The radio hears even the lowest level. Add 20 dB of attenuation.")
        if level_dbm == math.inf:
            raise InputError(
                f"The radio does not hear the tone at up to {budget.highest_dbm:.0f} dBm. Check "
                "the cables, its mode, frequency_hz and ppm; then try less attenuation."
            )
        if self.journal.reused and abs(margin_db(level_dbm, None)) > _CHANGED_SINAD_DB:
            raise InputError(BENCH_CHANGED)
        return level_dbm

    def _own_trial(
        self, wanted: Wanted, interference: Interference | None, seed: int | None
    ) -> Trial:
        """Levels are by the bench's own budget. Without a seed the journal is not used."""
        count, budget = round(wanted.duration_s * BASE_RATE_HZ), self._budget
        outside = self._generator_dbm is not None
        carrier = cache(
            lambda: np.zeros(count, np.complex64) if outside else wanted_at(wanted, count)
        )
        bursts = cache(lambda placed: interferer_at(placed, BASE_RATE_HZ, count, seed or 0))
        key = digest(self.bench, self.receiver, wanted.message, seed, *_key_parts(interference))

        def trial(wanted_dbm: float, du_db: float | None) -> np.ndarray:
            budget.require(wanted_dbm)
            gain_db, drive = budget.gain_db(wanted_dbm), None
            # Outside the take, so that a resumed run measures the paths in the same order.
            if du_db is not None and interference and (second := self._second_path()):
                drive = second.drive(wanted_dbm, bursts(interference), wanted_dbm - du_db)
                if drive is None:
                    raise _du_out_of_range(du_db)
                self._lowest_du_sent_db = min(self._lowest_du_sent_db, du_db)

            def measure() -> np.ndarray:
                codes = budget.codes(wanted_dbm, gain_db)
                mix = carrier() * np.float32(codes)
                if du_db is not None and interference and drive is None:
                    mix += bursts(interference) * np.float32(codes * from_db(-du_db / 2))
                    if np.abs(mix).max() > 1.1 * MAX_DAC_CODES:
                        raise _du_out_of_range(du_db)
                louder = from_db(outside * _CHIRP_OVER_GENERATOR_DB / 2)
                return self._loop.take(mix, min(codes * louder, MAX_DAC_CODES), gain_db, drive)

            if seed is None:
                return measure()
            return self.journal.take(self.journal.key_at(key, wanted_dbm, du_db), measure)

        return trial


def _du_out_of_range(du_db: float) -> InputError:
    return InputError(f"A D/U of {du_db:.0f} dB is beyond the bench's transmitter. Raise it.")


def _key_parts(interference: Interference | None) -> list[object]:
    if interference is None:
        return []
    spectra = (piece.spectrum for piece in interference.interferer.pieces)
    return [interference.victim_hz, interference.cycle, interference.delay_s, *spectra]


@lru_cache(maxsize=1)
def _peak(interference: Interference) -> float:
    """The interferer's highest amplitude, relative to that of its strongest 20 kHz."""
    interferer = interference.interferer
    cycle = cycle_for(interferer, "gapless")
    count = round((cycle.period_s + 0.01) * BASE_RATE_HZ)
    looped = interferer_at(
        Interference(interferer, interference.victim_hz, cycle), BASE_RATE_HZ, count, 0
    )
    return float(np.abs(looped).max()) * from_db(_PEAK_MARGIN_DB / 2)
