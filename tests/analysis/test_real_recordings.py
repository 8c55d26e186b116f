"""Off-air recordings, against an independent script's measurements and GNU Radio's D/U."""

import csv

import numpy as np
import pytest

from burstbench import DuSettings, analyze, required_du
from tests import needs, peer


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


@pytest.mark.parametrize("name", ["tpms-clean", "rke-fsk-clipped", "rke-ask-long"])
def test_du_on_the_strongest_20_khz_agrees_with_gnu_radio(tmp_path, name):
    """The peer gets the listed bursts, cut out and tuned with plain numpy."""
    peer.need_gnuradio()
    path = needs.real_recordings() / f"{name}_433.92M_250k.cu8"
    with (path.parent / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == path.name]
    values = (np.fromfile(path, np.uint8) - 127.5).view(complex)
    spans = [
        [round(float(r[key]) * peer.RATE_HZ) for key in ("start_s", "duration_s")] for r in rows
    ]
    iq = np.concatenate([values[start : start + count] for start, count in spans])
    power = np.abs(np.fft.fftshift(np.fft.fft(iq)) / len(iq)) ** 2
    width, running = round(20e3 / peer.RATE_HZ * len(iq)), np.cumsum(power)
    low = int((running[width:] - running[:-width]).argmax())
    part, at_hz = (
        power[low : low + width],
        np.fft.fftshift(np.fft.fftfreq(len(iq), 1 / peer.RATE_HZ)),
    )
    peak_hz = at_hz[low : low + width] @ part / part.sum()
    iq *= np.exp(-2j * np.pi * peak_hz * np.arange(len(iq)) / peer.RATE_HZ) / part.sum() ** 0.5
    (expected_db,) = peer.gnuradio_du(tmp_path, iq, [0])["required_du_db"]
    (on,) = required_du(path, DuSettings(offsets_hz=[0], align="peak")).points
    assert (on.required_du_db, on.limited_by) == (pytest.approx(expected_db, abs=1), None)


def awkward(stem):
    """Public recordings that once misled the analysis. Their values are model-labelled."""
    found = list((needs.real_recordings().parent / "awkward").glob(f"{stem}_*"))
    return found[0] if found else pytest.skip("needs the awkward folder beside the recordings")


@pytest.mark.parametrize(
    ("stem", "frames", "length_s", "modulation", "made"),
    [
        ("filler-first", 15, 0.048, "ask", ["filler"]),
        ("spur-and-agc", 28, 0.035, "ask", ["spur"]),
        ("pulsed-spurs", 3, 0.040, "ask", []),
        ("tight-trim", 1, 0.0158, "fsk", []),
    ],
)
def test_the_device_in_an_awkward_recording(stem, frames, length_s, modulation, made):
    result = analyze(awkward(stem))
    device = result.emitters[0]
    assert (device.frames, device.modulation) == (frames, modulation)
    assert device.burst_s == pytest.approx(length_s, abs=6e-4)
    assert [artefact.kind for artefact in result.artefacts] == made
    assert [emitter.kind for emitter in result.emitters[1:]] == ["spurs"] * (stem == "pulsed-spurs")


def test_one_ook_device_in_an_overloaded_radio_is_worst_on_its_own_frequency():
    settings = DuSettings(offsets_hz=[-30e3, 0, 30e3], seeds=1)
    below, on, above = required_du(awkward("sparse-ook-in-noise"), settings).points
    assert on.required_du_db == pytest.approx(6, abs=1.5)
    assert max(below.required_du_db, above.required_du_db) < on.required_du_db - 3
