"""The cases in the folders of test recordings. Their values are model-labelled."""

import csv
import json
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.judge.truth import Case, Device, Fault, off, signals
from burstbench import Analysis, analyze, open_recording


def plain(root: Path) -> Iterator[Case]:
    folder = root / "corpus/plain"
    for name, label in json.loads((folder / "labels.json").read_text()).items():
        device = Device(label["modulation"], on_s=label["on_s"])
        yield Case(name.split("_433")[0], partial(_analyze, folder / name), [device], alone=False)


def recordings(root: Path) -> Iterator[Case]:
    folder = root / "recordings"
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for name in dict.fromkeys(row["file"] for row in rows):
        listed = partial(_listed_bursts, [row for row in rows if row["file"] == name])
        alone = "mixed" not in name
        yield Case(
            name.split("_")[0], partial(_analyze, folder / name), [Device()], alone, more=listed
        )


def hard(root: Path) -> Iterator[Case]:
    case = _cases_in(root / "corpus/hard")
    three = Device("fsk", 3, (20e3, 3e3), on_time_s=(0.03, 0.002))
    yield case("drifting", Device("ask", 6, on_time_s=(0.409, 0.02)))
    yield case("two-messages", Device("ask", 4))
    yield case("long-spaces", Device("ask", 3))
    yield case("leaky-oscillator", Device("ask"), more=_frame_period(0.0872))
    yield case("offset-rail", Device("ask", clipped=True), alone=False)
    yield case("clipping-products", Device(frames=1, clipped=True))
    yield case("wide-fsk", Device("fsk", deviation_hz=(56e3, 8e3)))
    yield case("impulse-noise")
    yield case("many-channels", Device("ask"), alone=False, more=_separate_packets)
    signed = Device("fsk", on_power_db=(-8.5, 1), deviation_hz=(75e3, 8e3), clipped=False)
    yield case("strong-signed", signed, more=_read_as("cs8"))
    yield case("clean-fsk", Device("fsk", deviation_hz=(50e3, 8e3)), alone=False)
    yield case("clean-ook_304", Device("ask"))
    yield case("clean-ook_433", Device("ask"))
    yield case("chirping-ook", Device("ask", 1))
    yield case("dense-clicks", three)
    yield case("ask-then-fsk", Device(frames=4))
    yield case("back-to-back", *(Device("ask", 1, (hz, 20e3)) for hz in (-200e3, 200e3)))
    yield case("text-header", three, refusal="header|text", more=_read_as("cu8"))
    yield case("real-samples", alone=False, refusal="real", more=_says("be real"))
    yield case("nan-first", three, more=_gap(553 / 250e3))


def awkward(root: Path) -> Iterator[Case]:
    case = _cases_in(root / "awkward")
    sensor = Device("fsk", 3, (40e3, 3e3), (-12, 0.5), on_time_s=(0.06, 0.002))
    yield case("filler-first", Device("ask", 15, (-84e3, 5e3)), more=_gap(0.058))
    yield case("spur-and-agc", Device("ask", 28, (-91e3, 5e3)), more=_says("AGC"))
    yield case("sparse-ook-in-noise", Device("ask"))
    yield case("pulsed-spurs", Device("ask", 3, on_time_s=(0.12, 0.005)))
    yield case("tight-trim", Device("fsk", 1, on_time_s=(0.0158, 6e-4)))
    yield case("trimmed", Device("fsk", 1, on_power_db=(-10, 0.5), on_time_s=(0.016, 6e-4)))
    yield case("zero-fill", sensor, more=_gap(0.2))
    yield case("clicks", Device("fsk", 3, on_time_s=(0.06, 0.002)))
    yield case("dc-tail", Device("fsk", 2, on_time_s=(0.05, 0.003)))
    yield case("dc-wander", Device("fsk", 3, on_time_s=(0.06, 0.003)))
    yield case("lead-pulse", Device("ask", 4))
    yield case("clean-ook", Device("ask", 3), more=_bandwidth(32e3))
    yield case("clipped-12-bit", Device("fsk", 3, clipped=True))
    yield case("too-wide", alone=False, more=_says("edge of the recording's band"))
    yield case("wide-fsk", Device("fsk", 2, on_power_db=(-12, 0.5), deviation_hz=(250e3, 15e3)))
    yield case("two-close", Device("fsk", 3, (-22e3, 3e3)), Device("ask", 2, (22e3, 3e3)))
    yield case("audio-not-iq", refusal="I and Q|I equals Q")
    yield case("sdrangel", sensor)
    yield case("compressed", alone=False, refusal="URH")


def _analyze(path: Path) -> Analysis:
    return analyze(open_recording(path, sample_rate_hz=1e6 if path.suffix == ".coco" else None))


def _cases_in(folder: Path) -> Callable[..., Case]:
    paths = [*folder.iterdir(), *_made_by(folder / "make_cases.py").iterdir()]

    def case(stem: str, *devices: Device, **truth: Any) -> Case:
        (path,) = (path for path in paths if path.name.startswith(stem))
        return Case(stem, partial(_analyze, path), devices, **truth)

    return case


def _made_by(script: Path) -> Path:
    """The folder that the script writes, which is kept for the next run."""
    kept = Path(tempfile.gettempdir(), f"burstbench-cases-{zlib.crc32(script.read_bytes()):08x}")
    if not kept.exists():
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run([sys.executable, script, Path(scratch, "cases")], check=True)
            if not kept.exists():
                Path(scratch, "cases").rename(kept)
    return kept


def _listed_bursts(rows: list[dict[str, str]], result: Analysis) -> Iterator[Fault]:
    if len(result.bursts) != len(rows):
        yield "missed", f"{len(result.bursts)} bursts, not {len(rows)}"
        return
    for row, burst in zip(rows, result.bursts, strict=True):
        yield from off("other", "start", burst.start_s, (float(row["start_s"]), 3e-4))
        yield from off("other", "length", burst.duration_s, (float(row["duration_s"]), 6e-4))
        yield from off("level", "power", burst.power_db, (float(row["power_dbfs"]), 0.3))
        in_20khz = float(row["power_20khz_dbfs"]), 0.3
        yield from off("level", "power in 20 kHz", burst.power_20khz_db, in_20khz)
        share = float(row["clipped_fraction"]), 0.02
        yield from off("clipping", "clipped share", burst.clipped_fraction, share)
        if burst.modulation != row["modulation"]:
            yield "keying", f"{burst.modulation}, not {row['modulation']}"


def _separate_packets(result: Analysis) -> Iterator[Fault]:
    for emitter in signals(result):
        bursts = [result.bursts[number - 1] for number in emitter.burst_numbers]
        at_hz = [burst.middle_offset_hz for burst in bursts]
        if emitter.modulation == "fsk" or max(at_hz) - min(at_hz) > 100e3:
            yield "grouping", f"{emitter.label} joins channels"
    for burst in result.bursts:
        if (width_hz := burst.occupied_bandwidth_hz or 0) > 700e3 or burst.duration_s > 0.009:
            yield "grouping", f"a burst of {burst.duration_s:.4f} s and {width_hz / 1e3:.0f} kHz"


Check = Callable[[Analysis], list[Fault]]


def _says(words: str) -> Check:
    return lambda r: [] if words in " ".join(r.warnings) else [("other", f"no word of {words}")]


def _read_as(name: str) -> Check:
    return lambda r: [] if r.sample_format == name else [("format", f"read as {r.sample_format}")]


def _gap(true_s: float) -> Check:
    return lambda r: off("other", "gap", sum(gap.duration_s for gap in r.gaps), (true_s, 1e-3))


def _frame_period(true_s: float) -> Check:
    return lambda r: off("frames", "frame period", r.emitters[0].frame_period_s, (true_s, 0.003))


def _bandwidth(true_hz: float) -> Check:
    true = true_hz, true_hz / 4
    return lambda r: off("other", "bandwidth", r.emitters[0].occupied_bandwidth_hz, true)
