"""One take round the bench: out through the SDR, and back through the sound card."""

import time
from itertools import chain

import numpy as np
import soxr
from scipy import signal

from burstbench.capture.audio.files import SILENT_RMS
from burstbench.capture.audio.sound import SOUND_RATE_HZ, SoundInput
from burstbench.capture.radios.transmitter import BUFFER_SAMPLES, Transmitter
from burstbench.configs.bench import BASE_RATE_HZ, Bench
from burstbench.dsp import fm
from burstbench.dsp.detect.clipping import CLIPPED_AUDIO_SHARE, clipped_audio_share
from burstbench.dsp.upconvert import dac_buffers
from burstbench.errors import InputError
from burstbench.replay.wanted import AUDIO_RATE_HZ

LO_OFFSET_HZ = BASE_RATE_HZ / 2
"""The LO is this far below the channel, and the image twice as far."""
_OPENING_S, _CHIRP_S, _CLOSING_S = 0.1, 0.15, 0.05
_LONGEST_DELAY_S = 1.5
_CHIRP_MATCH = 0.45
_ATTEMPTS = 4


def _chirp(rate_hz: int) -> np.ndarray:
    time_s = np.arange(round(_CHIRP_S * rate_hz)) / rate_hz
    return np.asarray(signal.chirp(time_s, 500, _CHIRP_S, 2500))


class Loop:
    """Every take opens with a chirp. Finding it in the audio gives that take's own delay."""

    def __init__(
        self, bench: Bench, deviation_hz: float, transmitter: Transmitter, sound: SoundInput
    ) -> None:
        self.delay_s = 0.2
        self.repeats = 0
        self.name = f"{transmitter.name} and {sound.name}"
        self._bench, self._transmitter, self._sound = bench, transmitter, sound
        opening = np.concatenate([np.zeros(round(_OPENING_S * BASE_RATE_HZ)), _chirp(BASE_RATE_HZ)])
        self._opening = fm.modulate(deviation_hz * opening, BASE_RATE_HZ)
        next(dac_buffers(self._opening, 2, 16))  # Compiled now, and not while the queue drains.

    def take(self, codes: np.ndarray, chirp_codes: float, gain_db: int) -> np.ndarray:
        """`codes` is periodic, so its own end can lead in while the radio settles."""
        settle, closing = (round(s * BASE_RATE_HZ) for s in (self._bench.settle_s, _CLOSING_S))
        looped = codes.take(np.arange(-settle, len(codes) + closing), mode="wrap")
        sent = np.concatenate([self._opening * np.float32(chirp_codes), looped])
        for _ in range(_ATTEMPTS):
            if (audio := self._attempt(sent, len(codes) / BASE_RATE_HZ, gain_db)) is not None:
                return audio
            self.repeats += 1
        raise InputError(
            f"{_ATTEMPTS} takes in a row were broken by a transmit underflow or an audio overflow. "
            "Close other programs, or lower sample_rate_hz."
        )

    def _attempt(self, sent: np.ndarray, duration_s: float, gain_db: int) -> np.ndarray | None:
        factor = round(self._bench.sample_rate_hz / BASE_RATE_HZ)
        buffers = dac_buffers(sent, factor, BUFFER_SAMPLES)
        first = next(buffers)
        self._sound.read()
        unbroken = self._transmitter.send(chain([first], buffers), gain_db)
        heard = self._sound.read()

        def listen(until_s: float) -> np.ndarray:
            while sum(len(block.audio) for block in heard) < until_s * SOUND_RATE_HZ:
                time.sleep(0.02)
                heard.extend(self._sound.read())
            return np.concatenate([block.audio for block in heard])

        lead_s = _OPENING_S + _CHIRP_S
        searched_s = _LONGEST_DELAY_S + lead_s
        self._find_delay(listen(searched_s)[: round(searched_s * SOUND_RATE_HZ)])
        start_s = self.delay_s + lead_s + self._bench.settle_s
        audio = listen(start_s + duration_s + _CLOSING_S)
        if not unbroken or any(block.after_gap for block in heard):
            return None
        _check(
            audio[round(self.delay_s * SOUND_RATE_HZ) :][
                : len(sent) * SOUND_RATE_HZ // BASE_RATE_HZ
            ]
        )
        slow = soxr.resample(audio, SOUND_RATE_HZ, AUDIO_RATE_HZ)
        return np.asarray(
            slow[round(start_s * AUDIO_RATE_HZ) :][: round(duration_s * AUDIO_RATE_HZ)]
        )

    def _find_delay(self, audio: np.ndarray) -> None:
        """A signal too weak to be heard keeps the delay of the take before."""
        # Differences undo the de-emphasis, and the envelope makes the phase of no account.
        audio = np.diff(soxr.resample(audio, SOUND_RATE_HZ, AUDIO_RATE_HZ).astype(float))
        chirp = signal.hilbert(_chirp(AUDIO_RATE_HZ))
        match = np.abs(signal.correlate(audio, chirp, "valid")) ** 2
        energy = np.convolve(audio**2, np.ones(len(chirp)), "valid")
        likeness = match / ((energy + 1e-3 * energy.max() + 1e-30) * len(chirp) / 2)
        if likeness.max() > _CHIRP_MATCH**2:
            self.delay_s = max(float(likeness.argmax()) / AUDIO_RATE_HZ - _OPENING_S, 0.0)


def _check(audio: np.ndarray) -> None:
    if audio.std() < SILENT_RMS:
        raise InputError(
            "The radio's audio is silent. Open its squelch, turn its volume up, and check that "
            "audio_device and audio_channel are the input it is plugged into."
        )
    if clipped_audio_share(audio) > CLIPPED_AUDIO_SHARE:
        raise InputError(
            "The radio's audio clips. Turn its volume down until its noise without a signal "
            "does not."
        )
