import errno
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, analyze, open_recording
from burstbench.capture.formats.sample_types import sample_type
from burstbench.capture.live import recorder
from burstbench.capture.live.burst_gate import BurstGate
from burstbench.capture.radios import drivers
from burstbench.capture.radios.doctor import diagnose
from burstbench.capture.radios.drop_detection import Overflow, timed_blocks
from burstbench.capture.source import Block, SourceInfo
from burstbench.configs.calibration import load_calibration
from burstbench.dsp.detect.spectrogram import grid_for
from tests.signals import ask, carrier, encode, noise, save

CU8, INFO, SIZE = sample_type("cu8"), SourceInfo("radio", 100e3, 433.92e6, "cu8"), 2000


def gaps_s(arrivals):
    """`arrivals` are (time, read) pairs; a read of True is 20 ms of samples."""
    clock = [0.0]

    def reads():
        for clock[0], read in arrivals:
            yield bytes(2 * SIZE) if read is True else read

    blocks = list(filter(None, timed_blocks(reads(), CU8, INFO, lambda: clock[0])))
    jumps = [b.index - a.stop for a, b in zip(blocks, blocks[1:], strict=False)]
    return [jump / 100e3 for jump in jumps if jump]


def steady(start_s, stop_s, ppm=0):
    times_s = np.arange(start_s, stop_s - 1e-9, 0.02) * (1 + ppm * 1e-6)
    jitter_s = np.random.default_rng(0).exponential(0.002, len(times_s))
    return [(time_s, True) for time_s in times_s + jitter_s]


@pytest.mark.parametrize("ppm", [-150, 150])
def test_jitter_and_a_drifting_crystal_are_no_loss(ppm):
    assert gaps_s(steady(0, 1200, ppm)) == []


@pytest.mark.parametrize("speed", [1.5, 4, 1000])
def test_samples_that_come_late_and_catch_up_are_no_loss(speed):
    late = [(max(at, 4 + (at - 2) / speed), True) for at, _ in steady(2, 15)]
    assert gaps_s(steady(0, 2) + late) == []


@pytest.mark.parametrize(("lost_s", "told"), [(0.02, True), (1, True), (0.1, False), (2, False)])
def test_a_loss_is_measured_by_the_clock(lost_s, told):
    arrivals = steady(0, 2) + [(2 + lost_s, Overflow())] * told + steady(2 + lost_s, 6)
    assert gaps_s(arrivals) == pytest.approx([lost_s], abs=0.003)


@given(
    st.lists(st.tuples(st.integers(0, 3000), st.integers(1, 300)), max_size=8),
    st.integers(50, 9000),
)
def test_the_gate_passes_each_sample_once_and_keeps_activity_with_its_margin(active, size):
    grid, passed = grid_for(100e3), []
    gate, row = (
        BurstGate(grid, 0.02, 0.005, lambda b, keep: passed.append((b, keep))),
        grid.row_samples,
    )
    stretches = [(start * row, (start + length) * row) for start, length in active]
    total, searched = 3400 * row, 0
    for index in range(0, total, size):
        gate.add(Block(index, CU8.decode(bytes(2 * min(size, total - index))), None))
        while searched + 72 * row <= index:
            begun, searched = searched, searched + 64 * row
            now = [(a, min(b, searched)) for a, b in stretches if a < searched and b > begun]
            gate.on_activity(now, searched)
    gate.finish()
    assert [block.index for block, _ in passed] == [0, *(block.stop for block, _ in passed[:-1])]
    expected, margin = np.arange(total) < grid.rows(1.5) * row, grid.rows(0.02) * row
    for start, stop in stretches:
        expected[max(start - margin, 0) : stop + margin] = True
    kept = np.concatenate([np.full(len(block.samples), keep) for block, keep in passed])
    assert (kept == expected).all()


def test_a_full_disk_while_the_metadata_grow_leaves_them_true(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_FLUSH_S", 0)
    samples = CU8.decode(encode(noise(0.1, 100e3, -30), "cu8"))
    writer = recorder.Recorder(tmp_path / "a", INFO, CU8, bursts_only=False)
    writer.add(Block(0, samples, 433.92e6), True)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        writer.add(Block(50_000, samples, 433.92e6), True)
    with pytest.raises(InputError, match="No space"):
        writer.close("full")
    assert analyze(tmp_path / "a.sigmf-meta").recorded_s == 0.1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]


def test_bursts_only_metadata_that_ran_ahead_of_the_samples(tmp_path):
    samples = CU8.decode(encode(noise(0.1, 100e3, -30), "cu8"))
    writer = recorder.Recorder(tmp_path / "a", INFO, CU8, bursts_only=True)
    for n in range(6):
        writer.add(Block(n * 10_000, samples, 433.92e6), n % 2 == 0)
    writer.close("done")
    assert open_recording(writer.meta_path).info.watched == ((0, 60_000),)
    with (tmp_path / "a.sigmf-data").open("r+b") as file:
        file.truncate(2 * 15_000)
    assert analyze(writer.meta_path).duration_s == 0.25


FLAGS = ("--level", "-50", "--recorded-with", "my dongle", "--gain", "30", "--carrier", "434M")


def test_calibrating_from_a_file_then_corrects_levels_and_frequencies(run, tmp_path):
    seen_hz = 434e6 / (1 - 40e-6) - 433.92e6
    path = save(tmp_path, noise(1, 250e3) + carrier(1, 250e3, seen_hz, -12), 250e3, "cu8")
    assert run("calibrate", path, *FLAGS).status == 0
    made = load_calibration(tmp_path / "calibration.toml")
    assert (made.offset_db, made.ppm, made.uncertainty_db) == pytest.approx((-38, -40, 1), abs=0.03)
    (result,) = run("analyze", path, "--calibration", "calibration.toml", "--json").json[
        "recordings"
    ]
    assert result["carriers"][0]["power_db"] == pytest.approx(-50, abs=0.1)
    assert result["carriers"][0]["frequency_hz"] == pytest.approx(434e6, abs=300)
    assert run("calibrate", path, *FLAGS).refused("never overwritten")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: carrier(1, 250e3, 80e3, 3), "clips"),
        (lambda: carrier(1, 250e3, 80e3, -40), "No carrier"),
        (lambda: ask(1, 250e3, 80e3, -10), "not a steady carrier"),
        (lambda: carrier(1, 250e3, 80e3, -10) * np.linspace(0.5, 1, 250_000), "AGC"),
    ],
)
def test_what_is_no_clean_carrier_is_refused(run, tmp_path, make, words):
    path = save(tmp_path, noise(1, 250e3) + make(), 250e3, "cu8")
    assert run("calibrate", path, *FLAGS).refused(words)


@pytest.mark.real_time
def test_without_drivers_doctor_gives_remedies_and_the_demo_radio_works(run, monkeypatch):
    monkeypatch.setattr(drivers, "_SYSTEM_FOLDERS", ())
    for module in ("SoapySDR", "rtlsdr", "sounddevice"):
        monkeypatch.setitem(sys.modules, module, None)
    remedies = {piece.name: piece.detail for piece in diagnose().pieces if not piece.ok}
    assert "apt install python3-soapysdr" in remedies["SoapySDR"]
    assert "pyrtlsdr[lib]" in remedies["pyrtlsdr"]
    assert run("monitor").refused("No radio", "--device demo")
    assert run("monitor", "-d", "demo", "--duration", "0.5", "--json").json["burst_count"] == 3
