"""Speech and a tone through a Link, with the bursts at several places in each 8 s."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstbench.dsp.audio.pesq_score import start_pesq
from burstbench.dsp.audio.sinad import ToneReading, read_tone
from burstbench.dsp.levels import to_db
from burstbench.errors import InputError
from burstbench.evaluation.merit.grade import Damage, Dips
from burstbench.progress import Progress
from burstbench.replay.interferer.render import Interference
from burstbench.replay.link import Link, Trial
from burstbench.replay.modes.mode import voice_of
from burstbench.replay.speech import SAMPLE_S, SpeechSample
from burstbench.replay.wanted import AUDIO_RATE_HZ, TONE_HZ, Wanted

_SPEECH_PER_TONE_TAKE = 3


@dataclass(frozen=True)
class Reading:
    """At one D/U, over all takes."""

    damage: Damage
    pesq_by_take: tuple[float, ...]
    sinad_db: float
    lowest_sinad_db: float

    @property
    def pesq(self) -> float:
        return float(np.mean(self.pesq_by_take))

    @property
    def typical_take(self) -> int:
        return int(np.argmin(np.abs(np.array(self.pesq_by_take) - self.pesq)))


class Takes:
    """Nothing here counts on noise repeating.

    PESQ's reference is a take of its own, so the interference-free link does not score
    perfectly either, and the loss is counted from what it does score.
    """

    def __init__(
        self,
        link: Link,
        interference: Interference,
        samples: Sequence[SpeechSample],
        wanted_dbm: float,
        count: int,
        seed: int,
    ) -> None:
        self._link, self._interference, self._samples = link, interference, samples
        self._wanted_dbm, self._seed = wanted_dbm, 1000 * seed
        self.count = max(count, len(samples))
        self._voice = voice_of(link.mode)
        self._speech = [self._voice.speech(sample.audio) for sample in samples]

    def speech_audio(self, take: int, du_db: float | None) -> np.ndarray:
        return self._speech_trial(take)(self._wanted_dbm, du_db)

    def read(self, levels_db: Sequence[float], progress: Progress) -> tuple[Reading, list[Reading]]:
        """The reading without the interferer, and one for each D/U."""
        levels: list[float | None] = [None, *levels_db]
        tone_count = max(1, self.count // _SPEECH_PER_TONE_TAKE)
        done, total = 0, (self.count + tone_count) * len(levels)

        def step() -> None:
            nonlocal done
            done += 1
            progress("Merit", done, total)

        scores = self._pesq_by_take(levels, step)
        wanted = self._voice.tone(SAMPLE_S)
        tones: list[list[_ToneTake]] = [[] for _ in levels]
        for take in range(tone_count):
            trial = self._trial(wanted, take, tone_count, self._seed + 500 + take)
            for at_level, du_db in zip(tones, levels, strict=True):
                audio = trial(self._wanted_dbm, du_db)
                at_level.append(_ToneTake.of(read_tone(audio, AUDIO_RATE_HZ, "flat", TONE_HZ)))
                step()

        dips = [Dips.of(np.concatenate([t.short_time_db for t in takes])) for takes in tones]
        readings = [
            Reading(
                Damage(round(float(np.mean(scores[:, 0] - scores[:, i])), 4), dips[i], dips[0]),
                tuple(scores[:, i].tolist()),
                -to_db(float(np.mean([take.noise_share for take in takes]))),
                float(np.mean([take.short_time_db.min() for take in takes])),
            )
            for i, takes in enumerate(tones)
        ]
        return readings[0], readings[1:]

    def _pesq_by_take(self, levels: list[float | None], step: Callable[[], None]) -> np.ndarray:
        references = [
            self._link.prepare(wanted, None, self._seed + 900 + i)(self._wanted_dbm, None)
            for i, wanted in enumerate(self._speech)
        ]
        scores: list[float] = []
        waiting: list[tuple[int, Callable[[], float | None]]] = []

        def collect(leave: int) -> None:
            while len(waiting) > leave:
                sample, wait = waiting.pop(0)
                if (score := wait()) is None:
                    raise InputError(
                        f"PESQ finds no speech in {self._samples[sample].name} as it is received. "
                        "Give other --speech, or a higher --wanted level."
                    )
                scores.append(score)
                step()

        for take in range(self.count):
            trial, sample = self._speech_trial(take), take % len(references)
            for du_db in levels:
                audio = trial(self._wanted_dbm, du_db)
                waiting.append((sample, start_pesq(references[sample], audio)))
                collect(leave=16)
        collect(leave=0)
        return np.reshape(scores, (self.count, len(levels)))

    def _speech_trial(self, take: int) -> Trial:
        wanted = self._speech[take % len(self._speech)]
        return self._trial(wanted, take, self.count, self._seed + take)

    def _trial(self, wanted: Wanted, take: int, count: int, seed: int) -> Trial:
        # The same places whatever the bursts' length, so that longer ones only add to the harm.
        delay_s = (take + 0.5) / count * SAMPLE_S
        return self._link.prepare(wanted, replace(self._interference, delay_s=delay_s), seed)


@dataclass(frozen=True, eq=False)
class _ToneTake:
    short_time_db: np.ndarray
    noise_share: float

    @staticmethod
    def of(reading: ToneReading) -> "_ToneTake":
        return _ToneTake(reading.short_time_db(), 10 ** (-reading.sinad_db / 10))
