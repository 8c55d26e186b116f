"""Field audio: each dip in a real radio's SINAD, the burst behind it, and the merit it leaves."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.analysis.bursts import Burst
from burstbench.capture.audio.field_audio import TimedAudio
from burstbench.configs.mapping import MeritMapping
from burstbench.configs.receiver import AnyReceiver
from burstbench.dsp.audio.pesq_score import WORST, pesq_installed, start_pesq
from burstbench.dsp.audio.sinad import SHORT_TIME_S
from burstbench.dsp.audio.tone_frames import NO_TONE_DB
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.evaluation.field.dips import DipFinder, Disturbance
from burstbench.evaluation.merit.grade import Damage, Dips, grade, pesq_warnings
from burstbench.replay.modes.mode import voice_of
from burstbench.replay.modes.table import mode_of
from burstbench.replay.speech import SAMPLE_S, load_speech
from burstbench.replay.wanted import TONE_HZ
from burstbench.result import Result

MOST_EVENTS = 5000
AUDIO_CLIPS = "The radio's audio clips, which lowers SINAD. Turn its volume down."
AUDIO_MISSING = "Some audio is missing, so a dip may have gone unseen."
_SAMPLE_FRAMES = round(SAMPLE_S / SHORT_TIME_S)
_WAIT_S = 1.0  # For the search to report the bursts, and for PESQ.
_Scoring = Callable[[], tuple[Damage, float | None]]

Numbered = Sequence[tuple[int, Burst]]


@dataclass(frozen=True, slots=True)
class Dip:
    """One unbroken fall of SINAD, and the number of the burst that caused it."""

    start_s: float
    duration_s: float
    lowest_sinad_db: float
    burst: int | None
    """None if no burst was on the air then: a fade, or something that the SDR did not hear."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FieldEvent:
    """One disturbance: dips that follow each other closely, and the merit that they leave."""

    start_s: float
    duration_s: float
    merit: float
    """Of 8 s of speech with this event in it."""
    pesq: float | None
    pesq_loss: float | None
    """Both are None if the `pesq` package is missing."""
    lowest_sinad_db: float
    usual_sinad_db: float
    bursts: tuple[int, ...]
    burst_power_20khz_db: float | None
    """Of the strongest of them, at the SDR."""
    audio_delay_s: float | None
    dips: tuple[Dip, ...]


@dataclass(frozen=True, kw_only=True)
class FieldResult(Result):
    """The disturbances in a radio's audio, the bursts, and SINAD against time."""

    input: str
    audio: str
    level_unit: str
    median_sinad_db: float | None
    events: tuple[FieldEvent, ...]
    bursts: tuple[Burst, ...]
    first_burst: int
    """The number of the first in `bursts`."""
    trace_s: tuple[float, ...]
    trace_db: tuple[float, ...]
    warnings: tuple[str, ...]
    mapping: MeritMapping
    receiver: AnyReceiver


class FieldMeter:
    """Finds and grades disturbances in streamed audio, and matches them to bursts.

    `slack_s` is how far the audio's timeline may be from the IQ's.
    """

    def __init__(
        self,
        receiver: AnyReceiver,
        mapping: MeritMapping,
        slack_s: float,
        bursts: Callable[[], Numbered],
        tell: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.finder = DipFinder(TONE_HZ)
        self._receiver, self._mapping, self._slack_s = receiver, mapping, slack_s
        self._bursts, self._tell = bursts, tell
        voice = voice_of(mode_of(receiver))
        voice.tone(0.04)  # Refuses a mode that cannot carry the tone.
        self._speech = [voice.ideal_audio(voice.speech(sample.audio)) for sample in load_speech()]
        self._waiting: deque[tuple[Disturbance, _Scoring]] = deque()
        self._events: deque[FieldEvent] = deque(maxlen=MOST_EVENTS)
        self._warnings: dict[str, None] = {}
        self._delay_s = 0.0
        for message in pesq_warnings(mapping):
            self._warn(message)
        if pesq_installed():
            start_pesq(self._speech[0], self._speech[0])  # Its processes take a second to start.

    def feed(self, piece: TimedAudio, may_clip: bool = True) -> None:
        if may_clip and clipped_audio_share(piece.audio) > CLIPPED_AUDIO_SHARE:
            self._warn(AUDIO_CLIPS)
        if piece.after_gap:
            self._warn(AUDIO_MISSING)
        self._waiting += [(found, self._start_scoring(found)) for found in self.finder.feed(piece)]
        while self._waiting and self._waiting[0][0].times_s[-1] < piece.start_s - 2 * _WAIT_S:
            self._conclude()

    def result(
        self, name: str, audio: str, level_unit: str, warnings: Sequence[str]
    ) -> FieldResult:
        self._waiting += [(found, self._start_scoring(found)) for found in self.finder.finish()]
        while self._waiting:
            self._conclude()
        counts, numbered = self.finder.counts, self._bursts()
        median_db = float(np.searchsorted(np.cumsum(counts), counts.sum() / 2)) / 10
        if median_db < NO_TONE_DB:
            self._warn("For most of the time no 1 kHz tone was heard, and dips need one.")
        if len(self._events) == MOST_EVENTS:
            self._warn(f"Only the last {MOST_EVENTS} disturbances are listed.")
        return FieldResult(
            input=name,
            audio=audio,
            level_unit=level_unit,
            median_sinad_db=median_db if counts.any() else None,
            events=tuple(self._events),
            bursts=tuple(burst for _, burst in numbered),
            first_burst=numbered[0][0] if numbered else 1,
            trace_s=tuple(np.round(self.finder.trace_s, 3).tolist()),
            trace_db=tuple(np.round(self.finder.trace_db, 1).tolist()),
            warnings=(*warnings, *self._warnings),
            mapping=self._mapping,
            receiver=self._receiver,
        )

    def _warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings[message] = None
            self._tell(message)

    def _start_scoring(self, found: Disturbance) -> _Scoring:
        """Puts the event into each speech sample, among noise drawn from the clean frames."""
        rng, clean, length = np.random.default_rng(0), found.clean, len(found.frames)
        amplitude, scores = float(np.median(clean.amplitude)), []
        for take, words in enumerate(self._speech):
            reference, calm = (clean[rng.integers(len(clean), size=_SAMPLE_FRAMES)] for _ in "ab")
            at = round((take + 0.7) / (len(self._speech) + 0.4) * (_SAMPLE_FRAMES - length))
            disturbed = calm[:at] + found.frames + calm[at + length :]
            heard = [
                frames.with_speech(words, amplitude) for frames in (reference, calm, disturbed)
            ]
            if pesq_installed():
                scores.append([start_pesq(heard[0], audio) for audio in heard[1:]])
        dips = Dips.of(disturbed.sinad_db), Dips.of(calm.sinad_db)

        def wait() -> tuple[Damage, float | None]:
            if not scores:
                return Damage(0.0, *dips), None
            before, after = np.mean([[score() or WORST for score in pair] for pair in scores], 0)
            return Damage(float(before - after), *dips), float(after)

        return wait

    def _conclude(self) -> None:
        found, wait = self._waiting.popleft()
        damage, pesq = wait()
        spans_s = np.array([found.times_s[dip][[0, -1]] for dip in found.dips]) + (0, SHORT_TIME_S)
        causes, delay_s = self._causes(spans_s)
        dips = tuple(
            Dip(
                round(start_s, 3),
                round(stop_s - start_s, 3),
                round(float(found.frames.sinad_db[dip].min()), 1),
                cause and cause[0],
            )
            for (start_s, stop_s), dip, cause in zip(
                spans_s.tolist(), found.dips, causes, strict=True
            )
        )
        by_number = dict(cause for cause in causes if cause)
        event = FieldEvent(
            start_s=dips[0].start_s,
            duration_s=round(float(spans_s[-1, 1] - spans_s[0, 0]), 3),
            merit=round(grade(damage, self._mapping), 2),
            pesq=None if pesq is None else round(pesq, 2),
            pesq_loss=None if pesq is None else round(damage.pesq_loss, 2) + 0.0,
            lowest_sinad_db=min(dip.lowest_sinad_db for dip in dips),
            usual_sinad_db=round(damage.clean.median_db, 1),
            bursts=tuple(by_number),
            burst_power_20khz_db=max((b.power_20khz_db for b in by_number.values()), default=None),
            audio_delay_s=delay_s,
            dips=dips,
        )
        self._events.append(event)
        self._tell(
            f"SINAD fell to {event.lowest_sinad_db:.0f} dB at {event.start_s:.2f} s "
            f"({cause_text(event)}): merit about {event.merit:.1f}."
        )

    def _causes(self, spans_s: np.ndarray) -> tuple[list[tuple[int, Burst] | None], float | None]:
        """Slides the dips over the bursts, and takes the delay at which they fit best."""
        reach_s = self._slack_s + SHORT_TIME_S
        near = [
            (number, burst)
            for number, burst in self._bursts()
            if burst.stop_s > spans_s[0, 0] - reach_s and burst.start_s < spans_s[-1, 1] + reach_s
        ]
        if not near:
            return [None] * len(spans_s), None
        # A burst spoils every frame that it touches.
        on_s = np.array([(b.start_s, b.stop_s) for _, b in near]) + (-0.01, 0.01)
        delays_s = np.arange(-self._slack_s, self._slack_s + 1e-9, 0.005)
        moved_s = spans_s[None, :, None, :] - delays_s[:, None, None, None]
        shared_s = np.minimum(moved_s[..., 1], on_s[:, 1]) - np.maximum(moved_s[..., 0], on_s[:, 0])
        union_s = np.maximum(moved_s[..., 1], on_s[:, 1]) - np.minimum(moved_s[..., 0], on_s[:, 0])
        likeness = np.maximum(shared_s, 0) / union_s
        fit = (
            likeness.max(axis=2).mean(axis=1)
            - 0.5 * np.abs(delays_s - self._delay_s) * likeness.max()
        )
        best = likeness[int(fit.argmax())]
        if not best.any():
            return [None] * len(spans_s), None
        delay_s = float(delays_s[fit.argmax()])
        self._delay_s += (delay_s - self._delay_s) / 2
        return [near[int(row.argmax())] if row.any() else None for row in best], round(
            delay_s, 3
        ) + 0.0


def cause_text(event: FieldEvent) -> str:
    if not event.bursts:
        return "no burst then"
    return f"burst{'s' * (len(event.bursts) > 1)} {', '.join(map(str, event.bursts))}"
