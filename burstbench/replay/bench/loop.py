"""One bench take: transmit through the SDRs, record the radio's audio, and align it in time."""

import time
from collections.abc import Sequence
from itertools import chain

import numpy as np
import soxr
from scipy import signal

from burstbench.capture.audio.files import SILENT_RMS
from burstbench.capture.audio.sound_card import SOUND_RATE_HZ, SoundInput
from burstbench.capture.radios.transmitter import (
    BUFFER_SAMPLES,
    MOST_SKEW_S,
    Job,
    Transmitter,
    send,
)
from burstbench.configs.bench import BASE_RATE_HZ, Bench
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.dsp.upconvert import dac_buffers
from burstbench.errors import InputError
from burstbench.replay.bench.preamble import SyncPreamble
from burstbench.replay.wanted import AUDIO_RATE_HZ, frequency_shifted

LO_OFFSET_HZ = BASE_RATE_HZ / 2
"""The LO is this far below the channel, and the image twice as far."""
Drive = tuple[np.ndarray, int]
"""A periodic signal in DAC codes, and the gain to send it at."""
_CLOSING_S = 0.05
_RAMP_S = 0.01
_LONGEST_DELAY_S = 1.5
_ATTEMPTS = 4
_MISTUNED_HZ = 30.0  # More would move the signal within the radio's filter.


class Loop:
    """The path from SDR to sound card. The preamble of each take gives that take's own delay."""

    def __init__(
        self,
        bench: Bench,
        preamble: SyncPreamble,
        transmitters: Sequence[Transmitter],
        sound: SoundInput,
    ) -> None:
        self.delay_s = 0.2
        self.repeats = 0
        self.retuned_hz = 0.0
        """How far the wanted signal is moved, so that the radio hears its pilot in tune."""
        self.name = f"{', '.join(one.name for one in transmitters)} and {sound.name}"
        self._bench, self._preamble = bench, preamble
        self._transmitters, self._sound = transmitters, sound
        next(dac_buffers(preamble.iq, 2, 16))  # Compiled now, and not while the queue drains.

    def take(
        self, codes: np.ndarray, chirp_codes: float, gain_db: int, second: Drive | None = None
    ) -> np.ndarray:
        """Sends IQ in DAC codes, and returns the audio heard during it, at AUDIO_RATE_HZ.

        `codes` is periodic, so its own end can lead in while the radio settles.
        """
        # The second transmitter may be early or late. It must miss the chirp, and fill the take.
        spare_s = MOST_SKEW_S if second else 0.0
        lead_s = self._bench.settle_s + spare_s
        wanted = _looped(codes, lead_s + spare_s, _CLOSING_S)
        drives = [(np.concatenate([self._preamble.iq * np.float32(chirp_codes), wanted]), gain_db)]
        if second:
            other = _looped(second[0], lead_s, _CLOSING_S + spare_s)
            other[: _count(_RAMP_S)] *= np.linspace(0, 1, _count(_RAMP_S))
            quiet = np.zeros(len(self._preamble.iq) + _count(spare_s), np.complex64)
            drives.append((np.concatenate([quiet, other]), second[1]))
        start_s = self._preamble.duration_s + lead_s + spare_s
        for _ in range(_ATTEMPTS):
            if (audio := self._attempt(drives, start_s, len(codes) / BASE_RATE_HZ)) is not None:
                return audio
        raise InputError(
            f"{_ATTEMPTS} takes in a row were broken by a transmit underflow or an audio overflow"
            f"{', or drifted out of tune' if self.retuned_hz else ''}. Close other programs, or "
            "lower sample_rate_hz."
        )

    def _job(self, number: int, codes: np.ndarray, gain_db: int) -> Job:
        if self.retuned_hz and number == 0:
            codes = frequency_shifted(codes, self.retuned_hz, BASE_RATE_HZ)
        factor = round(self._bench.sample_rate_hz / BASE_RATE_HZ)
        buffers = dac_buffers(codes, factor, BUFFER_SAMPLES, shaped=number > 0)
        return self._transmitters[number], chain([next(buffers)], buffers), gain_db

    def _attempt(self, drives: list[Drive], start_s: float, duration_s: float) -> np.ndarray | None:
        jobs = [self._job(number, *drive) for number, drive in enumerate(drives)]
        self._sound.read()
        unbroken = send(jobs)
        heard = self._sound.read()

        def listen(until_s: float) -> np.ndarray:
            while sum(len(block.audio) for block in heard) < until_s * SOUND_RATE_HZ:
                time.sleep(0.02)
                heard.extend(self._sound.read())
            return np.concatenate([block.audio for block in heard])

        searched_s = _LONGEST_DELAY_S + self._preamble.duration_s
        error_hz = self._align(
            _at_audio_rate(listen(searched_s)[: round(searched_s * SOUND_RATE_HZ)])
        )
        sent_s = start_s + duration_s + _CLOSING_S
        audio = listen(self.delay_s + sent_s)
        if not unbroken or any(block.after_gap for block in heard):
            self.repeats += 1
            return None
        _check_audio_level(
            audio[round(self.delay_s * SOUND_RATE_HZ) :][: round(sent_s * SOUND_RATE_HZ)]
        )
        self.retuned_hz -= error_hz
        if abs(error_hz) > _MISTUNED_HZ:
            return None
        first = round((self.delay_s + start_s) * AUDIO_RATE_HZ)
        return _in_tune(_at_audio_rate(audio), error_hz)[first:][
            : round(duration_s * AUDIO_RATE_HZ)
        ]

    def _align(self, audio: np.ndarray) -> float:
        """Returns the tuning error. A signal too weak to be heard keeps the last delay."""
        preamble, error_hz = self._preamble, 0.0
        delay_s = preamble.delay_s(audio)
        if delay_s is not None and preamble.has_pilot:
            error_hz = preamble.tuning_error_hz(audio, delay_s)
            delay_s = preamble.delay_s(_in_tune(audio, error_hz))
        if delay_s is not None:
            self.delay_s = delay_s
        return error_hz


def _count(duration_s: float) -> int:
    return round(duration_s * BASE_RATE_HZ)


def _looped(codes: np.ndarray, before_s: float, after_s: float) -> np.ndarray:
    return codes.take(np.arange(-_count(before_s), len(codes) + _count(after_s)), mode="wrap")


def _at_audio_rate(audio: np.ndarray) -> np.ndarray:
    return np.asarray(soxr.resample(audio, SOUND_RATE_HZ, AUDIO_RATE_HZ))


def _in_tune(audio: np.ndarray, error_hz: float) -> np.ndarray:
    if not error_hz:
        return audio
    return frequency_shifted(signal.hilbert(audio), -error_hz, AUDIO_RATE_HZ).real


def _check_audio_level(audio: np.ndarray) -> None:
    if audio.std() < SILENT_RMS:
        raise InputError(
            "The radio's audio is silent. Open its squelch, turn its volume up, and check that "
            "audio_device and audio_channel are the input it is plugged into."
        )
    if clipped_audio_share(audio) > CLIPPED_AUDIO_SHARE:
        raise InputError(
            "The radio's audio clips. Turn its volume down until even its no-signal noise does "
            "not clip."
        )
