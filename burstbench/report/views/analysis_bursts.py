"""The burst table and the rows of bursts.csv."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from burstbench.analysis.analysis import Analysis
from burstbench.analysis.bursts import Burst
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    Record,
    Table,
    fixed,
    offset_cell,
)
from burstbench.units import format_hz

_COURSE_COLUMNS: dict[str, Callable[[Burst], str]] = {
    "clock": lambda burst: (burst.clock_time or "")[11:23],
    "device": lambda burst: burst.device or "",
    "point": lambda burst: burst.point or "",
    "distance, m": lambda burst: fixed(burst.distance_m) if burst.distance_m else "",
}


T = TypeVar("T")


@dataclass(frozen=True)
class LazyRows(Sequence[T]):
    """Rows that are made as they are read. A terminal shows few of a long recording's."""

    length: int
    make: Callable[[int], T]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, at: Any) -> Any:
        chosen = range(self.length)[at]
        return self.make(chosen) if isinstance(chosen, int) else [self.make(k) for k in chosen]


def burst_records(name: str, unit: str, bursts: Sequence[Burst], first: int = 1) -> list[Record]:
    """CSV rows for the bursts of input `name`, numbered from `first`."""
    return [
        record(burst, ("channels",), input=name, burst=number, level_unit=unit)
        for number, burst in enumerate(bursts, first)
    ]


def burst_table(named: Sequence[tuple[str, Analysis]], in_terminal: bool = True) -> Table:
    """A row for each burst of these named recordings."""
    several = len(named) > 1
    units = {analysis.level_unit for _, analysis in named}
    unit = units.pop() if len(units) == 1 else "see notes"
    tuned = all(analysis.center_frequency_hz for _, analysis in named)
    radiated = any(b.eirp_dbm is not None for _, a in named for b in a.bursts)
    mixed = any(len(analysis.emitters) > 1 for _, analysis in named)
    every = [burst for _, analysis in named for burst in analysis.bursts]
    course = {title: cell for title, cell in _COURSE_COLUMNS.items() if any(map(cell, every))}
    headers = [
        *["file"][:several],
        *("#", *["emitter"][:mixed], *course),
        *("start, s", "length, ms", f"power, {unit}", f"in 20 kHz, {unit}"),
        *["EIRP, dBm"][:radiated],
        *("at, MHz" if tuned else "at, kHz", "99% BW, kHz", "notes"),
    ]
    places = [(name, a, at) for name, a in named for at in range(len(a.bursts))]

    def row(index: int) -> list[str]:
        name, analysis, at = places[index]
        b, number = analysis.bursts[at], at + 1
        return [
            *[name][:several],
            *(str(number), *[str(b.emitter)][:mixed], *(cell(b) for cell in course.values())),
            *(fixed(b.start_s, 4), fixed(b.duration_s, 1, 1e-3)),
            *(fixed(b.power_db), fixed(b.power_20khz_db)),
            *[fixed(b.eirp_dbm)][:radiated],
            frequency_cell(b.peak_frequency_hz if tuned else None, b.peak_offset_hz),
            ("≤ " * b.clipped + "≥ " * b.skirts_cut) * bool(b.occupied_bandwidth_hz)
            + fixed(b.occupied_bandwidth_hz, 1, 1e3),
            ", ".join([*[analysis.level_unit][: unit == "see notes"], *burst_remarks(b)]),
        ]

    rows = LazyRows(len(places), row)
    return Table("Bursts", headers, rows, (0, -1) if several else (-1,), in_terminal)


def burst_remarks(burst: Burst) -> list[str]:
    """The burst's modulation and FSK deviation, and its notes in short."""
    kind = keying_name(burst.modulation)
    if burst.fsk_deviation_hz:
        kind += f" ±{format_hz(burst.fsk_deviation_hz)}"
    short = (note.partition(":")[0] for note in burst.notes)
    return [kind, *(note for note in short if note != "no bandwidth")]


def keying_name(modulation: str) -> str:
    return modulation if modulation == "other" else modulation.upper()


def frequency_cell(frequency_hz: float | None, offset_hz: float) -> str:
    """The frequency in MHz or, if that is unknown, the offset in kHz; without the unit."""
    return offset_cell(offset_hz) if frequency_hz is None else fixed(frequency_hz, 4, 1e6)
