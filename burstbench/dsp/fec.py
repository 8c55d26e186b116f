"""Error-control codes: CRC-16, Golay (24, 12), and convolutional coding with Viterbi decoding.

Bits are uint8, one word to a row, the first sent on the left.
"""

import numpy as np

from burstbench.dsp.jit import compiled

GOLAY_CORRECTS = 3
_GOLAY_POLYNOMIAL = 0xC75


def bits_of(value: int, count: int) -> np.ndarray:
    """The lowest `count` bits of `value`, the most significant first."""
    return np.array([value >> shift & 1 for shift in reversed(range(count))], np.uint8)


def crc16(data: bytes, polynomial: int, initial: int) -> int:
    """CRC-16, most significant bit first, with nothing reflected or inverted."""
    register = initial
    for byte in data:
        register ^= byte << 8
        for _ in range(8):
            register = (register << 1 ^ polynomial * (register >> 15)) & 0xFFFF
    return register


def golay24(data: np.ndarray) -> np.ndarray:
    """Extended Golay (24, 12) code words: 12 data bits, 11 check bits, and even parity."""
    rows = []
    for power in reversed(range(11, 23)):
        remainder = 1 << power
        while remainder >> 11:
            remainder ^= _GOLAY_POLYNOMIAL << (remainder.bit_length() - 12)
        word = 1 << power | remainder
        rows.append(bits_of(word << 1 | word.bit_count() & 1, 24))
    return np.asarray(data @ np.array(rows) & 1, np.uint8)


def convolutional_encode(data: np.ndarray, taps: tuple[int, int]) -> np.ndarray:
    """Rate-1/2 convolutional code, flushed. Bit n of a tap is the coefficient of D^n."""
    memory = max(taps).bit_length() - 1
    coded = np.zeros((len(data), data.shape[1] + memory, 2), np.uint8)
    for output, tap in enumerate(taps):
        for delay in range(memory + 1):
            coded[:, delay : delay + data.shape[1], output] ^= data * (tap >> delay & 1)
    return coded.reshape(len(data), -1)


def viterbi(soft: np.ndarray, taps: tuple[int, int]) -> np.ndarray:
    """Soft-decision Viterbi decoding of `convolutional_encode`.

    Soft bits are positive for 1, and 0 where punctured.
    """
    memory = max(taps).bit_length() - 1
    signs = [[(path & tap).bit_count() % 2 * 2 - 1 for tap in taps] for path in range(2 << memory)]
    columns = np.ascontiguousarray(soft.T, np.float32)
    return _viterbi(columns, np.array(signs, np.float32))[:, :-memory]


@compiled
def _viterbi(soft: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The words run side by side, along the last axis, so that each step is vectorised."""
    steps, words, states = len(soft) // 2, soft.shape[1], len(signs) // 2
    score, new = np.full((states, words), -1e9, np.float32), np.empty((states, words), np.float32)
    score[0] = 0
    oldest = np.empty((steps, states, words), np.uint8)
    for step in range(steps):
        for state in range(states):
            low, high = state >> 1, (state + states) >> 1
            a0, a1 = signs[state, 0], signs[state, 1]
            b0, b1 = signs[state + states, 0], signs[state + states, 1]
            for word in range(words):
                first, second = soft[2 * step, word], soft[2 * step + 1, word]
                by_low = score[low, word] + a0 * first + a1 * second
                by_high = score[high, word] + b0 * first + b1 * second
                oldest[step, state, word] = by_high > by_low
                new[state, word] = by_high if by_high > by_low else by_low
        score, new = new, score
    data, at = np.empty((words, steps), np.uint8), np.zeros(words, np.int64)
    for step in range(steps - 1, -1, -1):
        for word in range(words):
            data[word, step] = at[word] & 1
            at[word] = (at[word] + states * oldest[step, at[word], word]) >> 1
    return data
