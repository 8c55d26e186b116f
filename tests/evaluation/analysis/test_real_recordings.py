"""Off-air recordings, against an independent script's measurements and a prototype's D/U."""

import csv

import pytest

from burstbench import DuSettings, analyze, required_du
from tests import needs


def test_every_listed_burst_is_found_and_measured():
    folder = needs.real_recordings()
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    results = {path.name: analyze(path) for path in folder.glob("*.cu8")}
    assert len(results) == 12
    assert sum(len(result.bursts) for result in results.values()) == len(rows)
    for row in rows:
        start_s = float(row["start_s"])
        burst = min(results[row["file"]].bursts, key=lambda b: abs(b.start_s - start_s))
        assert burst.start_s == pytest.approx(start_s, abs=3e-4), row
        assert burst.duration_s == pytest.approx(float(row["duration_s"]), abs=6e-4), row
        assert burst.power_db == pytest.approx(float(row["power_dbfs"]), abs=0.3), row
        assert burst.power_20khz_db == pytest.approx(float(row["power_20khz_dbfs"]), abs=0.3), row
        assert burst.modulation == row["modulation"], row
        assert burst.truncated == (row["truncated"] == "true"), row
        assert burst.clipped_fraction == pytest.approx(float(row["clipped_fraction"]), abs=0.02)


def test_the_tuners_gain_step_is_reported():
    result = analyze(needs.real_recordings() / "tpms-gain-step_433.92M_250k.cu8")
    assert [abs(step.change_db) for step in result.noise_steps] == pytest.approx([7], abs=1)


@pytest.mark.parametrize(
    ("name", "prototype_db"),
    [
        ("tpms-clean", 6.0),
        ("tpms-three-frames", 6.0),
        ("rke-fsk-clipped", 6.4),
        ("rke-ask-long", 6.5),
    ],
)
def test_co_channel_du_agrees_with_the_prototype(name, prototype_db):
    path = needs.real_recordings() / f"{name}_433.92M_250k.cu8"
    on, beside = required_du(path, DuSettings(offsets_hz=[0, 20e3], align="peak")).points
    assert on.required_du_db == pytest.approx(prototype_db, abs=1.5)
    assert on.limited_by is None
    assert -14 - 1.5 < beside.required_du_db < -8 + 1.5
