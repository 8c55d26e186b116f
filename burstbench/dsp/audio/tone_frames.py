"""SINAD, amplitude and residual noise of a received test tone, in frames of 20 ms."""

from dataclasses import dataclass

import numpy as np

from burstbench.dsp.audio.sinad import SHORT_TIME_S, fit_tone, read_tone
from burstbench.dsp.smoothing import whole_frames

RATE_HZ = 8000
FRAME = round(SHORT_TIME_S * RATE_HZ)
NO_TONE_DB = 6.0


@dataclass(frozen=True, eq=False)
class ToneFrames:
    """The least-squares fit of a test tone in each 20 ms."""

    sinad_db: np.ndarray
    amplitude: np.ndarray
    residual: np.ndarray
    """By frame and sample."""

    def __len__(self) -> int:
        return len(self.sinad_db)

    def __getitem__(self, index: np.ndarray | slice) -> "ToneFrames":
        return ToneFrames(self.sinad_db[index], self.amplitude[index], self.residual[index])

    def __add__(self, other: "ToneFrames") -> "ToneFrames":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return ToneFrames(*map(np.concatenate, pairs))

    def with_speech(self, speech: np.ndarray, clean_amplitude: float) -> np.ndarray:
        """What speech would have sounded like: it fades as the tone did, under the same noise.

        `speech` is scaled so that the tone would have had amplitude 1.
        """
        left = np.minimum(self.amplitude / max(clean_amplitude, 1e-12), 1)
        left = np.interp((np.arange(len(speech)) + 0.5) / FRAME - 0.5, np.arange(len(self)), left)
        return np.asarray(speech * left * clean_amplitude + self.residual.ravel()[: len(speech)])


def tone_frames(audio: np.ndarray, tone_hz: float) -> tuple[ToneFrames, float]:
    """The frames, and a better `tone_hz`. Medians keep a burst from pulling the frequency."""
    frames = whole_frames(audio - audio.mean(), FRAME)
    phasors, total, residual = fit_tone(frames, tone_hz / RATE_HZ)
    turns = phasors[1:] * phasors[:-1].conj() * np.exp(-2j * np.pi * tone_hz * SHORT_TIME_S)
    clear = (total > 4 * residual)[1:] & (total > 4 * residual)[:-1]
    if clear.sum() >= 5:
        tone_hz += float(np.median(np.angle(turns[clear]))) / (2 * np.pi * SHORT_TIME_S)
    elif (anew := read_tone(audio, RATE_HZ, "flat", tone_hz)).sinad_db > NO_TONE_DB:
        tone_hz = anew.tone_hz
    phasors, total, residual = fit_tone(frames, tone_hz / RATE_HZ)
    fitted = (phasors[:, None] * np.exp(2j * np.pi * tone_hz / RATE_HZ * np.arange(FRAME))).real
    sinad_db = 10 * np.log10((total + 1e-30) / (residual + 1e-30))
    return ToneFrames(sinad_db, np.abs(phasors), frames - fitted), tone_hz
