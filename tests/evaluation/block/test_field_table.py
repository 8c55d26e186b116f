"""MIC's field test of an amateur transmitter against a key fob. `pytest -s` prints every row.

One number is fitted, the fob's level at the car, and only to the rows at 311 m.
"""

import csv
import math
from dataclasses import replace

import pytest

from burstbench.configs import preset_names
from burstbench.evaluation.block.block import block
from burstbench.evaluation.block.settings import BlockSettings
from tests import needs

# The report gives the antenna and the cable. The heights and the ground are the defaults.
FIELD = BlockSettings(
    offsets_hz=[0, -500e3, -800e3, -900e3, -1e6],
    distances_m=[8.2, 311, 360],
    power_w=1,
    blocker_gain_dbi=6.3,
    blocker_loss_db=1.21,
    wanted_dbm=-60,
    frames=10,
)


def field_rows():
    path = needs.real_recordings().parent / "tables" / "blocking.csv"
    if not path.exists():
        pytest.skip("needs tables/blocking.csv beside BURSTBENCH_RECORDINGS")
    with path.open() as file:
        return [
            (float(row["distance_m"]), float(row["offset_hz"]), float(row["power_w"]), row["fob"])
            for row in csv.DictReader(file)
        ]


def seen_w(rows, distance_m):
    """The geometric mean of the powers at which the fob was unstable."""
    logs = [math.log(w) for m, _, w, state in rows if m == distance_m and state == "unstable"]
    return math.exp(sum(logs) / len(logs))


def limits_w(result):
    """By distance and offset: the power up to which it works, and that from which it fails."""
    widths_db = {p.offset_hz: p.press_works_ci_db - p.press_fails_ci_db for p in result.points}
    return {
        (cell.distance_m, cell.offset_hz): (
            cell.works_up_to_w,
            cell.works_up_to_w * 10 ** (widths_db[cell.offset_hz] / 10),
        )
        for cell in result.reach.map
    }


@pytest.mark.parametrize("receiver", preset_names("packet_receivers"))
def test_the_threshold_at_360_m_follows_from_that_at_311_m(receiver):
    rows = field_rows()
    first = limits_w(block("fsk-fob", FIELD, receiver=receiver))
    level_dbm = -60 + 10 * math.log10(seen_w(rows, 311) / math.prod(first[311, 0]) ** 0.5)
    limits = limits_w(block("fsk-fob", replace(FIELD, wanted_dbm=level_dbm), receiver=receiver))
    print(f"\n{receiver}: the fob's level is fitted at {level_dbm:.1f} dBm")
    for distance_m, offset_hz, power_w, seen in rows:
        works_w, fails_w = limits[distance_m, offset_hz]
        state = "works" if power_w <= works_w else "unstable" if power_w <= fails_w else "fails"
        print(
            f"{distance_m:5g} m {offset_hz / 1e3:6g} kHz {power_w:4g} W: seen {seen:8} "
            f"predicted {state:8} (works to {works_w:.3g} W, fails from {fails_w:.3g} W)"
        )
        if distance_m == 311:
            assert state == seen
    error_db = 10 * math.log10(math.prod(limits[360, 0]) ** 0.5 / seen_w(rows, 360))
    print(f"threshold at 360 m: {error_db:+.1f} dB from what was seen")
    assert abs(error_db) < 3
