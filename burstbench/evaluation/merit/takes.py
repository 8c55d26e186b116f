"""Measures PESQ and short-time SINAD over a Link, with the bursts at several times in 8 s."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from burstbench.dsp.audio.pesq_score import pesq_installed, start_pesq
from burstbench.dsp.audio.sinad import read_tone
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.merit.fast_take import Take, take_on
from burstbench.evaluation.merit.grade import Damage, Dips
from burstbench.evaluation.merit.pesq_curve import ANCHOR_TAKES, Pesq, SparsePesq
from burstbench.evaluation.merit.repetition import ALWAYS_ON
from burstbench.progress import Progress
from burstbench.replay.interferer.render import Interference
from burstbench.replay.link import Link
from burstbench.replay.model import ModelLink
from burstbench.replay.modes.mode import Mode, voice_of
from burstbench.replay.speech import SAMPLE_S, SpeechSample
from burstbench.replay.wanted import AUDIO_RATE_HZ, Wanted

_SPEECH_PER_PROBE_TAKE = 3
_ALL_FRAMES_S = 0.12  # A whole number of every digital mode's frames.
_GOLDEN = 0.618034  # Its multiples fall evenly within a frame, however many there are.

Level = float | None
"""A D/U in dB, or None for the link without the interferer."""


@dataclass(frozen=True)
class ProbeLoss:
    """The time lost and the SINAD at one D/U, in 8 s of the Mode's probe signal."""

    lost_s: float
    sinad_db: float | None
    lowest_sinad_db: float | None


@dataclass(frozen=True)
class MeritReading(ProbeLoss):
    """The probe's figures with PESQ and the damage: at one D/U, over all takes."""

    damage: Damage
    pesq: Pesq | None
    """None if the `pesq` package is missing."""

    @property
    def mean_pesq(self) -> float | None:
        """Of the takes that were scored."""
        scores = list(self.pesq.by_take.values()) if self.pesq else []
        return float(np.mean(scores)) if scores else None

    @property
    def typical_take(self) -> int:
        scores, mean = self.pesq.by_take if self.pesq else {}, self.mean_pesq or 0.0
        return min(scores, key=lambda number: abs(scores[number] - mean), default=0)


@dataclass(frozen=True, eq=False)
class _Probed:
    lost_s: float
    short_time_db: np.ndarray | None
    sinad_db: float | None


@dataclass(frozen=True)
class Measured:
    """What the takes gave, by number and level. A later run at other D/U values can start from it,
    if its link, interferer and other settings are the same."""

    probes: dict[tuple[int, Level], _Probed] = field(default_factory=dict)
    scores: dict[tuple[int, Level], Callable[[], float | None]] = field(default_factory=dict)


class Takes:
    """Replays of 8 s of speech or probe, each with the bursts at another time.

    Nothing here counts on noise repeating.

    PESQ's reference is a take of its own, so the interference-free link does not score perfectly
    either, and the loss is counted from what it does score. With `in_full`, as always on a bench,
    every take is received from end to end and scored at every level.
    """

    def __init__(
        self,
        link: Link,
        interference: Interference,
        samples: Sequence[SpeechSample],
        wanted_dbm: float,
        count: int,
        seed: int,
        in_full: bool = False,
        measured: Measured | None = None,
    ) -> None:
        self._measured = measured or Measured()
        self._link, self._interference, self._samples = link, interference, samples
        self._wanted_dbm, self._seed = wanted_dbm, 1000 * seed
        self._in_full = in_full or not isinstance(link, ModelLink)
        self.count = max(count, len(samples))
        # How many frames a burst takes hangs on where in a frame it starts, so those need more.
        share = 1 if link.mode.voice_frame_s else _SPEECH_PER_PROBE_TAKE
        self._probe_count = max(1, self.count // share)
        self._speech = list(link.each(lambda s: voice_of(link.mode).speech(s.audio), samples))
        # Not a cached method: that refers back to this object, whose arrays then outlive it.
        self._references: dict[int, np.ndarray] = {}

    def speech_audio(self, take: int, du_db: float | None) -> np.ndarray:
        return self.speech_take(take)(du_db)

    def speech_take(self, take: int) -> Take:
        wanted = self._speech[take % len(self._speech)]
        return self._take(wanted, take, self.count, self._seed + take)

    def read(
        self, levels_db: Sequence[float], progress: Progress, sparse: SparsePesq | None = None
    ) -> tuple[MeritReading, list[MeritReading]]:
        """The reading without the interferer, and one for each D/U."""
        levels: list[Level] = [None, *levels_db]
        scored, numbers = levels, list(range(self.count))
        if not pesq_installed():
            scored, numbers, sparse = [], [], None
        elif sparse and not self._in_full:
            few = min(ANCHOR_TAKES, self.count)
            scored = [None, *sparse.anchors_db]
            numbers = [int((i + 0.5) * self.count / few) for i in range(few)]
        else:
            sparse = None
        step = _stepper(progress, len(numbers) * len(scored) + self._probe_count * len(levels))
        wait = self._start_scoring(scored, numbers, step)  # It runs while the probes do.
        probed = dict(zip(levels, self._probed(levels, step), strict=True))
        dips = {
            level: Dips.of(np.concatenate([take.short_time_db for take in takes]))
            for level, takes in probed.items()
        }
        damage = {level: Damage(0.0, dips[level], dips[None]) for level in levels}
        pesq = wait()
        if sparse:
            pesq = self._filled_in(pesq, damage, sparse, progress)
        clean, *others = (
            MeritReading(
                **vars(_loss(probed[level])),
                damage=replace(damage[level], pesq_loss=round(pesq[level].loss, 4) if pesq else 0),
                pesq=pesq.get(level),
            )
            for level in levels
        )
        return clean, others

    def losses(
        self, levels_db: Sequence[float], progress: Progress
    ) -> tuple[ProbeLoss, list[ProbeLoss]]:
        """As `read`, for a mode that has a probe but no grade."""
        levels: list[Level] = [None, *levels_db]
        step = _stepper(progress, self._probe_count * len(levels))
        clean, *others = map(_loss, self._probed(levels, step))
        return clean, others

    def _filled_in(
        self,
        scored: dict[Level, Pesq],
        damage: dict[Level, Damage],
        sparse: SparsePesq,
        progress: Progress,
    ) -> dict[Level, Pesq]:
        anchors = [(damage[level], pesq) for level, pesq in scored.items()]
        found = {level: sparse.interpolated(damage[level], anchors) for level in damage} | scored
        needed = sparse.to_score(
            {
                level: replace(one, pesq_loss=found[level].loss)
                for level, one in damage.items()
                if level is not None
            }
        )
        if not needed:
            return found
        # An interferer that is always on has no positions to average, only speech samples.
        count = len(self._samples) if self._interference.cycle.duty >= ALWAYS_ON else self.count
        step = _stepper(progress, count * (len(needed) + 1))
        return found | self._start_scoring([None, *needed], range(count), step)()

    def _reference(self, sample: int) -> np.ndarray:
        if sample not in self._references:
            trial = self._link.prepare(self._speech[sample], None, self._seed + 900 + sample)
            self._references[sample] = trial(self._wanted_dbm, None)
        return self._references[sample]

    def _start_scoring(
        self, levels: Sequence[Level], numbers: Sequence[int], step: Callable[[], None]
    ) -> Callable[[], dict[Level, Pesq]]:
        """PESQ of these takes at these levels, the first of which is None. Call to wait for it."""
        count = len(self._samples)
        list(self._link.each(self._reference, sorted({number % count for number in numbers})))

        def start(number: int) -> list[Callable[[], float | None]]:
            take, started = cache(partial(self.speech_take, number)), self._measured.scores
            reference = self._reference(number % count)
            for level in levels:
                if (number, level) not in started:
                    started[number, level] = start_pesq(reference, take()(level))
                step()
            return [started[number, level] for level in levels]

        # One speech sample after the other, so that the link can keep what it made of each.
        order = sorted(numbers, key=lambda number: number % count)
        waiting = dict(zip(order, self._link.each(start, order), strict=True))

        def wait() -> dict[Level, Pesq]:
            scores: dict[Level, dict[int, float]] = {level: {} for level in levels}
            for number in numbers:
                for level, result in zip(levels, waiting[number], strict=True):
                    if (score := result()) is None:
                        raise _no_speech(self._samples[number % count])
                    scores[level][number] = score
            return {level: Pesq.of(scores[level], scores[None]) for level in levels}

        return wait

    def _probed(
        self, levels: Sequence[Level], step: Callable[[], None]
    ) -> list[tuple[_Probed, ...]]:
        """By level and take. The first level is the link alone."""
        mode = self._link.mode
        probe = mode.probe(SAMPLE_S)
        assert probe is not None

        def at_each_level(number: int) -> list[_Probed]:
            take = self._take(probe, number, self._probe_count, self._seed + 500 + number)
            clean, found = take(None), self._measured.probes
            for du_db in levels:
                if (number, du_db) not in found:
                    output = clean if du_db is None else take(du_db)
                    found[number, du_db] = _probe(mode, probe, output, clean)
                step()
            return [found[number, du_db] for du_db in levels]

        return list(zip(*self._link.each(at_each_level, range(self._probe_count)), strict=True))

    def _take(self, wanted: Wanted, number: int, count: int, seed: int) -> Take:
        # The same places whatever the bursts' length, so that longer ones only add to the harm.
        delay_s = (number + 0.5) / count * SAMPLE_S
        if self._link.mode.voice_frame_s:
            delay_s = _ALL_FRAMES_S * (delay_s // _ALL_FRAMES_S + number * _GOLDEN % 1)
        placed = replace(self._interference, delay_s=delay_s)
        if self._in_full:
            return partial(self._link.prepare(wanted, placed, seed), self._wanted_dbm)
        return take_on(self._link, wanted, placed, self._wanted_dbm, seed)


def _probe(mode: Mode, probe: Wanted, output: np.ndarray, clean: np.ndarray) -> _Probed:
    lost_s = mode.lost_s(probe, output, clean)
    if mode.why_no_merit():
        return _Probed(lost_s, None, None)
    tone = read_tone(output, AUDIO_RATE_HZ, "flat", probe.tone_hz) if probe.tone_hz else None
    short_db = voice_of(mode).short_time_db(probe, output, clean)
    return _Probed(lost_s, short_db, tone.sinad_db if tone else None)


def _loss(takes: Sequence[_Probed]) -> ProbeLoss:
    lost_s = float(np.mean([take.lost_s for take in takes]))
    shares = [10 ** (-take.sinad_db / 10) for take in takes if take.sinad_db is not None]
    lowest_db = [take.short_time_db.min() for take in takes if take.short_time_db is not None]
    if not shares:
        return ProbeLoss(lost_s, None, None)
    return ProbeLoss(lost_s, -to_db(float(np.mean(shares))), float(np.mean(lowest_db)))


def _stepper(progress: Progress, total: int) -> Callable[[], None]:
    lock, done = threading.Lock(), iter(range(1, total + 1))

    def step() -> None:
        with lock:
            progress("Merit", next(done), total)

    return step


def _no_speech(sample: SpeechSample) -> InputError:
    return InputError(
        f"PESQ finds no speech in {sample.name} as it is received. Give other --speech, or a "
        "higher --wanted level."
    )
