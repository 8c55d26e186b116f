"""A burst's levels in time: its mean while on, its peak, clicks, and an oscillator that leaks."""

import numpy as np
from numba import int64, uint64

from burstbench.dsp.detect.modulation import relative_amplitude
from burstbench.dsp.jit import compilable, compiled_brief
from burstbench.dsp.series import cell_powers, kth_smallest, true_runs

LONGEST_CLICK_S, _CLICK_CELLS = 3e-4, 6
_LEAK_CELL_S, _LEAK_CELLS = 2.5e-4, 20


@compiled_brief
def on_energy(
    iq: np.ndarray, rate_hz: float, ask_smoothing: int, peak_samples: int
) -> tuple[float, int, float]:
    """The energy while on, in how many samples, and the highest mean over `peak_samples` of them.

    With `ask_smoothing`, only the middle third of each pulse is on.
    """
    on = np.ones(len(iq), np.bool_)
    if ask_smoothing:
        amplitude = relative_amplitude(iq, rate_hz, ask_smoothing, int64(1))
        for at in range(len(iq)):
            on[at] = amplitude[at] > 0.5
    sums, count, so_far, most = np.zeros(len(iq) + 1), 0, 0.0, 0.0
    for start, stop in true_runs(on):
        third = (stop - start) // 3 if ask_smoothing else 0
        for value in iq[start + third : stop - third]:
            count, so_far = count + 1, so_far + (value.real**2 + value.imag**2)
            sums[uint64(count)] = so_far
    for at in range(count + 1 - peak_samples):
        most = max(most, sums[uint64(at + peak_samples)] - sums[at])
    return so_far, count, most / peak_samples


@compiled_brief
def impulse_shares(iq: np.ndarray, rate_hz: float, noise: float) -> tuple[float, float]:
    """The shares of the energy in the strongest 0.3 ms, and in the strongest quarter of the time.

    Neither need be in one piece.
    """
    cells = cell_powers(iq, max(int(LONGEST_CLICK_S / _CLICK_CELLS * rate_hz + 0.5), 1))
    total = cells.sum() - len(cells) * noise
    few = _strongest(cells, _CLICK_CELLS, noise) if len(cells) > _CLICK_CELLS else total
    many = _strongest(cells, len(cells) // 4, noise) if len(cells) > _CLICK_CELLS else total
    return (few / total, many / total) if total > 0 else (1.0, 1.0)


@compilable
def _strongest(cells: np.ndarray, count: int, noise: float) -> float:
    kth_smallest(cells, len(cells) - count)
    return float(cells[-count:].sum() - count * noise)


@compiled_brief
def leaks(iq: np.ndarray, rate_hz: float, noise: float) -> bool:
    """Whether the power drops abruptly by 6 dB, and then stays level, well over the noise."""
    cells = cell_powers(iq, max(int(_LEAK_CELL_S * rate_hz + 0.5), 1))
    for at in range(2, len(cells) - _LEAK_CELLS if len(cells) >= 4 * _LEAK_CELLS else 0):
        if cells[at - 2] > 4 * cells[at] > 16 * noise:
            low = high = cells[at]
            for power in cells[at : at + _LEAK_CELLS]:
                low, high = min(low, power), max(high, power)
            if high < 2 * low:
                return True
    return False
