"""Plays an IQ file, or the demo signal, in real time as if it were a radio."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from burstbench.capture.formats.layout import Recording
from burstbench.capture.formats.raw_file import STDIN
from burstbench.capture.ppm import with_true_frequency
from burstbench.capture.radios.radio import BLOCK_S, WAIT_S, Radio, Tuning
from burstbench.capture.source import Block, SourceInfo
from burstbench.data import packaged_recordings
from burstbench.errors import InputError


def play_file(path: str, tuning: Tuning) -> Radio:
    recording = _opened(path, tuning)
    source, _ = with_true_frequency(recording, tuning.ppm, None)
    return _paced(recording, source.info, lambda: source.blocks(lambda warning: None))


def play_demo(tuning: Tuning) -> Radio:
    """The synthetic tyre-pressure sensor every two seconds, for ever."""
    if tuning.sample_rate_hz or tuning.sample_format or tuning.gains_db:
        raise InputError("The demo has its own samples. Leave out --rate, --format and --gain.")
    recording = _opened(str(packaged_recordings()[0]), tuning)
    frames = list(recording.blocks(lambda warning: None))
    idle, rng = frames[0].samples, np.random.default_rng(0)

    def blocks() -> Iterator[Block]:
        index = 0
        for frame in itertools.cycle([*frames, *[None] * (4 * len(frames))]):
            samples = frame.samples if frame else replace(idle, pairs=rng.permutation(idle.pairs))
            yield Block(index, samples, recording.info.center_frequency_hz)
            index += len(samples)

    return _paced(recording, replace(recording.info, name="demo"), blocks)


def _opened(path: str, tuning: Tuning) -> Recording:
    if path == STDIN:
        raise InputError("A pipe cannot stand in for a radio. Use analyze for it.")
    recording = tuning.open_file(path)
    if recording.info.watched:
        raise InputError(f"{path} holds only bursts, so it cannot be played. Use analyze.")
    samples = round(BLOCK_S * recording.info.sample_rate_hz)
    return replace(recording, block_bytes=samples * recording.sample_type.bytes_per_sample)


def _paced(recording: Recording, info: SourceInfo, blocks: Callable[[], Iterator[Block]]) -> Radio:
    def paced() -> Iterator[Block | None]:
        start_s = time.monotonic()
        for block in blocks():
            while (early_s := start_s + block.stop / info.sample_rate_hz - time.monotonic()) > 0:
                time.sleep(min(early_s, WAIT_S))
                yield None
            yield block

    warnings: list[str] = []
    next(recording.blocks(warnings.append))
    info = replace(info, sample_count=None, notes={**info.notes, "played from": info.name})
    return Radio(info, recording.sample_type, paced, tuple(warnings))
