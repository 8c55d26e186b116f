"""Digital up-conversion to 8-bit DAC codes: polyphase interpolation, dither and noise shaping."""

from collections.abc import Iterator

import numpy as np

from burstbench.dsp.jit import compiled

DITHERED_NOISE_LSB2 = 0.5  # Rounding and triangular dither, in I and Q together.
_TAPS = 16


def dac_buffers(
    iq: np.ndarray, factor: int, size: int, shaped: bool = False
) -> Iterator[np.ndarray]:
    """`iq` is in codes. It comes out `factor` times as fast, moved up by half its own rate.

    Dither keeps a signal of a code or two free of spurs. The last buffer is padded. If `shaped`,
    the rounding errors go through 1 - 2 cos(w) z^-1 + z^-2, which has a null where 0 Hz of `iq`
    comes out, and at its image. The codes may then stray by 6.
    """
    time = np.arange(_TAPS * factor) / factor - _TAPS / 2
    taps = np.sinc(time) * np.kaiser(_TAPS * factor + 1, 6.5)[:-1] * np.exp(1j * np.pi * time)
    phases = np.ascontiguousarray(taps.reshape(_TAPS, factor).T[:, ::-1], np.complex64)
    padded = np.zeros(len(iq) + 2 * _TAPS + size // factor, np.complex64)
    padded[_TAPS // 2 - 1 :][: len(iq)] = iq
    padded[1::2] *= -1
    rng = np.random.default_rng(int(shaped))
    dither = rng.triangular(-1, 0, 1, (2 * size, 2)).astype(np.float32)
    feedback = np.array([-2 * np.cos(np.pi / factor), 1], np.float32) * shaped
    errors = np.zeros(2, np.complex64)
    for first in range(0, len(iq) * factor, size):
        codes, noise = np.empty((size, 2), np.int8), dither[rng.integers(size) :][:size]
        _interpolate(padded, phases, first, noise, feedback, errors, codes)
        yield codes


@compiled
def _interpolate(
    iq: np.ndarray,
    phases: np.ndarray,
    first: int,
    dither: np.ndarray,
    feedback: np.ndarray,
    errors: np.ndarray,
    codes: np.ndarray,
) -> None:
    at, phase = divmod(first, len(phases))
    last, older = errors[0], errors[1]
    for n in range(len(codes)):
        total, taps, window = np.complex64(0), phases[phase], iq[at : at + _TAPS]
        for k in range(_TAPS):
            total += taps[k] * window[k]
        total += feedback[0] * last + feedback[1] * older
        i, q = np.rint(total.real + dither[n, 0]), np.rint(total.imag + dither[n, 1])
        last, older = np.complex64(complex(i, q)) - total, last
        codes[n, 0], codes[n, 1] = min(max(i, -127), 127), min(max(q, -127), 127)
        phase += 1
        if phase == len(phases):
            at, phase = at + 1, 0
    errors[0], errors[1] = last, older
