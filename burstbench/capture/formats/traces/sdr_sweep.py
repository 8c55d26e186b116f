"""Reads the CSV of rtl_power and hackrf_sweep. Its levels are in dB over an unknown reference.

Each row is one tuning: date, time, lowest and highest frequency, bin width, samples, and the bins.
"""

import math
import re
from pathlib import Path

import numpy as np

from burstbench.capture.formats.traces.trace import Trace, TraceFile, TraceSettings, held_peaks
from burstbench.errors import InputError

MARK = re.compile(r"\s*\d{4}-\d\d-\d\d, *\d\d:\d\d:\d\d(\.\d+)?(?:, *[\d.]+){4},")
_EXTRA_BINS = 3  # rtl_power repeats its last bin, and rounds its count when it crops.


def read_sweeps(path: Path, text: str, given_rbw_hz: float | None) -> TraceFile:
    """One trace, which holds the highest level of each bin over all the sweeps."""
    # The program is usually stopped in the middle of a row, which then has no line end.
    *lines, last = text.split("\n")
    at_hz: list[float] = []
    levels_db: list[float] = []
    widths_hz = set()
    for number, line in enumerate([*lines, last], 1):
        if row := _row(line):
            low_hz, width_hz, bins = row
            widths_hz.add(width_hz)
            at_hz += [low_hz + (n + 0.5) * width_hz for n in range(len(bins))]
            levels_db += bins
        elif line.strip() and number <= len(lines):
            raise InputError(f"{path}, line {number} is no row of a sweep. Mend or remove it.")
    measured = np.isfinite(levels_db)
    if len(widths_hz) != 1 or not measured.any():
        raise InputError(f"{path} does not hold levels at one bin width. Save one run to a file.")
    rising_hz, highest_db = held_peaks(np.array(at_hz)[measured], np.array(levels_db)[measured])
    # Only hackrf_sweep writes fractions of a second. It takes one FFT, where rtl_power averages.
    hackrf = "." in text.split(",", 2)[1]
    rbw_hz = widths_hz.pop()
    overruled = given_rbw_hz not in (None, rbw_hz)
    trace = Trace(
        path=str(path),
        frequencies_hz=rising_hz,
        levels_db=highest_db,
        is_field=False,
        rbw_hz=rbw_hz,
        settings=TraceSettings(
            instrument="hackrf_sweep" if hackrf else "rtl_power",
            detector="Sample" if hackrf else "Average",
            calibrated=False,
        ),
        warnings=("The sweep states its own bin width, so --rbw was not used.",) * overruled,
    )
    return TraceFile((trace,))


def _row(line: str) -> tuple[float, float, list[float]] | None:
    """The lowest frequency, the bin width and the levels; or None if the row is not whole."""
    try:
        # Windows writes -1.#J or -nan(ind) for a bin without a level.
        cells = re.sub(r"-?1\.#\w+|-?nan\(ind\)", "nan", line).split(",")[2:]
        low_hz, high_hz, width_hz, _, *bins = map(float, cells)
        count = round((high_hz - low_hz) / width_hz)
    except (ValueError, ArithmeticError):
        return None
    sound = 0 <= low_hz < high_hz < 1e12 and not any(level > 200 for level in bins)
    if not sound or not 0 < count <= len(bins) <= count + _EXTRA_BINS:
        return None
    end = max((level for level in bins[count - 1 :] if math.isfinite(level)), default=math.nan)
    return low_hz, width_hz, [*bins[: count - 1], end]
