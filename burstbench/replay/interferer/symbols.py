"""A synthetic frame's random symbols: NRZ, Manchester, PWM, or given pulse widths."""

import numpy as np

from burstbench.configs.device import Device


def keying_waveform(
    device: Device, count: int, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """For each of a frame's `count` samples, 1 on a pulse or the upper tone, and else 0.

    A frame starts and ends high, so that one of pulses is as long as it is said to be. Shaped
    FSK ends low: far out its switching is all that is left, and must not favour one side.
    """
    last = int(not (device.frequency_keyed and device.shaped))
    time_s = np.arange(count) / rate_hz
    if device.pulse_widths_s:
        edges_s = np.cumsum(_widths_s(device, count / rate_hz, rng))
        lengths = np.diff(np.searchsorted(time_s, edges_s), prepend=0)
        high = np.repeat((1 - np.arange(len(lengths)) % 2).astype(np.int8), lengths)
        high[time_s >= count / rate_hz - device.symbol_s] = last
        return high
    symbol = (time_s / device.symbol_s).astype(np.int32)
    symbols = _coded(device, int(symbol[-1]) + 1, rng)
    symbols[[0, -1]] = 1, last
    return np.asarray(symbols.astype(np.int8)[symbol])


def _coded(device: Device, count: int, rng: np.random.Generator) -> np.ndarray:
    words = {"nrz": ((0,), (1,)), "manchester": ((0, 1), (1, 0)), "pwm": ((1, 0, 0), (1, 1, 0))}
    code = np.array(words[device.line_code or "nrz"])
    bits = rng.integers(0, 2, -(-count // code.shape[1]))
    preamble = 1 - np.arange(device.preamble_symbols or 0) % 2
    return np.concatenate([preamble, code[bits].ravel()])[:count]


def _widths_s(device: Device, duration_s: float, rng: np.random.Generator) -> np.ndarray:
    """Pulses and pauses in turn, for at least `duration_s`."""
    kinds = [
        (np.array(widths_s), np.array(shares or np.ones(len(widths_s))))
        for widths_s, shares in (
            (device.pulse_widths_s or (), device.pulse_shares),
            (device.pause_widths_s or (), device.pause_shares),
        )
    ]
    pairs = int(duration_s / sum(np.average(widths, weights=shares) for widths, shares in kinds))
    rounds: list[np.ndarray] = []
    while sum(widths_s.sum() for widths_s in rounds) <= duration_s:
        # Dealt like cards, not thrown like dice, so that even a short frame has its shares.
        marks = (np.arange(pairs + 1) + rng.random()) / (pairs + 1)
        dealt = [
            rng.permutation(widths[np.searchsorted(np.cumsum(shares)[:-1] / shares.sum(), marks)])
            for widths, shares in kinds
        ]
        rounds.append(np.column_stack(dealt).ravel())
    return np.concatenate(rounds)
