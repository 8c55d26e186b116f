"""A short burst stays in the overview. Its row's bins sum to its power, by Parseval's theorem."""

import numpy as np
import pytest

from burstbench.dsp.detect.overview import Overview, overview_grid
from burstbench.dsp.samples import from_complex
from tests.signals import carrier

RATE_HZ = 250e3
ROW = overview_grid(RATE_HZ).row_samples


@pytest.mark.parametrize("span", [None, (0, 64 * ROW)], ids=["widening", "fixed"])
def test_a_row_across_two_blocks_keeps_its_power_and_its_column(span):
    iq = np.zeros(64 * ROW, np.complex64)
    iq[10 * ROW : 11 * ROW] = carrier(ROW / RATE_HZ, RATE_HZ, 40e3, -20)
    overview, cut = Overview(RATE_HZ, 8, span), 10 * ROW + ROW // 2
    for start, stop in ((0, cut), (cut, 16 * ROW), (56 * ROW, 64 * ROW)):
        overview.add(start, from_complex(iq[start:stop]))
    assert overview.column_samples == 8 * ROW
    expected = [0, 0.01, *[np.nan] * 5, 0]
    assert overview.power.sum(axis=1).tolist() == pytest.approx(expected, rel=1e-3, nan_ok=True)
