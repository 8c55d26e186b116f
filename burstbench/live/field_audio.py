"""Feeds `monitor`'s SINAD meter with audio: a sound card, a WAV file, or IQ demodulated as FM."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from burstbench.analysis.analysis import analyze
from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.capture.audio.field_audio import (
    AudioRecorder,
    TimedAudio,
    read_timed_audio,
    timeline_path,
)
from burstbench.capture.audio.sound_card import SOUND_RATE_HZ, sound_input, sound_output
from burstbench.capture.passband import usable_share
from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.source import Block, IqSource, SourceInfo
from burstbench.configs.mapping import load_mapping
from burstbench.configs.receiver import AnyReceiver
from burstbench.errors import InputError
from burstbench.evaluation.field.field import FieldMeter, FieldResult
from burstbench.live.field_settings import FieldSettings
from burstbench.live.monitor import Monitor
from burstbench.progress import Progress, no_progress
from burstbench.replay.modes.fm import Fm, StreamingFmReceiver
from burstbench.replay.modes.table import load_receiver, mode_of
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.units import format_hz

_SOUND_SLACK_S = 0.35
_TUNER_SLACK_S = 0.01


class _ModelReceiver:
    """Demodulates IQ with the modelled FM receiver, which restarts after each gap."""

    def __init__(self, info: SourceInfo, receiver: AnyReceiver, listen_hz: float) -> None:
        self.name = f"{receiver.name}, modelled, at {format_hz(listen_hz)}"
        self._rate_hz, self._receiver, self._listen_hz = info.sample_rate_hz, receiver, listen_hz
        if not isinstance(mode := mode_of(receiver), Fm):
            raise InputError(f"--listen is for FM, which {receiver.name} is not. Choose another.")
        self._mode, self._usable_hz = mode, usable_share(info) * info.sample_rate_hz
        self._last: Block | None = None
        self._tuner, self._next_s = self._tuned(info.center_frequency_hz), 0.0

    def hear(self, block: Block) -> TimedAudio:
        last, self._last = self._last, block
        anew = not block.follows(last)
        if anew:
            self._tuner = self._tuned(block.center_frequency_hz)
            self._next_s = block.index / self._rate_hz
        audio, start_s = self._tuner.audio(block.samples.to_complex()), self._next_s
        self._next_s += len(audio) / AUDIO_RATE_HZ
        return TimedAudio(audio, AUDIO_RATE_HZ, start_s, anew and last is not None)

    def _tuned(self, center_hz: float | None) -> StreamingFmReceiver:
        if center_hz is None:
            raise InputError("--listen needs the recording's frequency. Give --freq.")
        reach_hz = (self._usable_hz - self._receiver.bandwidth_6db_hz) / 2
        if abs(self._listen_hz - center_hz) > reach_hz:
            raise InputError(
                f"{format_hz(self._listen_hz)} is outside the band, "
                f"{format_hz(center_hz - reach_hz)} to {format_hz(center_hz + reach_hz)}. Check "
                "--listen."
            )
        return StreamingFmReceiver(self._mode, self._rate_hz, self._listen_hz - center_hz)


def listen_live(
    watch: Monitor, settings: FieldSettings, stem: Path | None, stack: ExitStack
) -> Callable[[], FieldResult]:
    """Add audio metering to a monitor that is about to run. Returns a getter for the result."""
    state, capture, receiver = watch.state, watch.capture, load_receiver(settings.receiver)
    mapping = load_mapping(settings.mapping)
    slack_s = _SOUND_SLACK_S if settings.listen_hz is None else _TUNER_SLACK_S
    meter = FieldMeter(receiver, mapping, slack_s, state.numbered_bursts, state.tell)
    if settings.listen_hz is not None:
        listener = _ModelReceiver(capture.info, receiver, settings.listen_hz)
        name, play = listener.name, settings.play and stack.enter_context(sound_output(None))
        speaker = soxr.ResampleStream(AUDIO_RATE_HZ, SOUND_RATE_HZ, 1, "float32")

        def hear(block: Block) -> None:
            meter.feed(piece := listener.hear(block), may_clip=False)
            if play:
                play(0.5 * speaker.resample_chunk(piece.audio))

    else:
        recorder = stem and AudioRecorder(Path(f"{stem}.wav"))
        if recorder:
            stack.callback(recorder.close)
        sound = stack.enter_context(sound_input(settings.audio_in or None, settings.channel or 1))
        name = f"sound input {sound.name}"

        def hear(block: Block) -> None:
            for heard in sound.read():
                start_s = heard.start_s - (capture.start_s or np.inf)
                if start_s >= 0:
                    piece = TimedAudio(heard.audio, SOUND_RATE_HZ, start_s, heard.after_gap)
                    if recorder:
                        recorder.add(piece)
                    meter.feed(piece)

    def on_block(block: Block) -> None:
        hear(block)
        state.sinad_db = meter.finder.sinad_db

    watch.block_hook = on_block
    return lambda: meter.result(capture.info.name, name, state.reader.scale.unit, ())


def listen_to_recording(
    source: IqSource,
    settings: FieldSettings,
    detection: AnalysisSettings,
    progress: Progress = no_progress,
) -> FieldResult:
    """Detect a recording's bursts, and match them to the SINAD dips in the receiver's audio."""
    receiver, mapping = load_receiver(settings.receiver), load_mapping(settings.mapping)
    analysis = analyze(source, detection, progress=progress)
    numbered, warnings = list(enumerate(analysis.bursts, 1)), list(analysis.warnings)
    if settings.listen_hz is not None:
        if source.info.watched:
            raise InputError(f"{analysis.path} holds only the bursts, so there is no tone to hear.")
        source, _ = with_true_frequency(source, detection.ppm, analysis.settings.loaded_calibration)
        listener = _ModelReceiver(source.info, receiver, settings.listen_hz)
        name, slack_s = listener.name, _TUNER_SLACK_S
        pieces = (listener.hear(block) for block in source.blocks(lambda warning: None))
    else:
        path = Path(name := settings.audio_in or "")
        slack_s = _SOUND_SLACK_S
        pieces = (
            replace(piece, start_s=piece.start_s + settings.audio_offset_s)
            for piece in read_timed_audio(path, settings.channel)
        )
        if not timeline_path(path).exists():
            warnings.append(
                f"{name} has no timeline, and was taken to start at {settings.audio_offset_s:g} s "
                "of the IQ. If not, give --audio-offset."
            )
    meter = FieldMeter(receiver, mapping, slack_s, lambda: numbered)
    for piece in pieces:
        meter.feed(piece, may_clip=settings.listen_hz is None)
        progress("Listening", min(piece.start_s, analysis.duration_s), analysis.duration_s)
    return meter.result(analysis.path, name, analysis.level_unit, warnings)
