"""`HarmSettings`, and the CSV table of each device's stated EIRP, period and count."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Literal

from burstbench.capture.recordings import PathLike
from burstbench.errors import InputError
from burstbench.tabular import Column, CsvRow, Unit, errors_located_at, read_rows, units_from_scales
from burstbench.units import SECONDS, plain, require_between, require_floats, require_int

DeviceKind = Literal["sensor", "fob"]
MOST_DISTANCES = 20
MOST_DEVICES = 2000
_KINDS: dict[str, DeviceKind] = {
    **dict.fromkeys(("sensor", "tpms", "tyre sensor", "tire sensor", "センサー"), "sensor"),
    **dict.fromkeys(("fob", "key fob", "keyfob", "rke", "キーレス"), "fob"),
}
_LEVEL = {"dbm": Unit(), "dbw": Unit(offset=30)}
_COLUMNS = {
    "device": Column(
        ("device", "dut", "file", "filename", "recording", "input", "name", "機器", "ファイル"),
        qualifiers=("id|under test|名",),
    ),
    "eirp": Column(
        ("eirp", "e.i.r.p", "等価等方輻射電力"),
        _LEVEL,
        ("in[- ]burst|measured|stated",),
        kind="an EIRP",
        remedy="Give the in-burst mean EIRP in dBm or dBW, and not an ERP or a peak.",
    ),
    "every": Column(
        ("every", "period", "interval", "repetition", "周期", "送信間隔"),
        units_from_scales(SECONDS),
        ("sends|transmission|repeat",),
        kind="a time",
        remedy="Give the time from one transmission to the next, such as 60s or 5min.",
    ),
    "count": Column(
        ("count", "devices", "quantity", "qty", "number of devices", "台数", "個数"),
        kind="a number of devices",
        remedy="Give how many such devices send, each by itself, such as 4 for a car's wheels.",
    ),
    "kind": Column(("kind", "種別")),
}
_FACTS = tuple(name for name in _COLUMNS if name != "device")
_BLANKS = ("", "-", "n/a")


@dataclass(frozen=True, kw_only=True)
class StatedFigures:
    """The figures that a user states for one device. None is not stated."""

    eirp_dbm: float | None = None
    every_s: float | None = None
    count: int | None = None
    kind: DeviceKind | None = None

    def __post_init__(self) -> None:
        require_between("The EIRP", self.eirp_dbm or 0, -100, 80, "dBm")
        if self.every_s is not None:
            require_between("The time between transmissions", self.every_s, 0.01, 86_400, "s")
        if self.count is not None:
            require_between("The count of devices", require_int("The count", self.count), 1, 1000)
        if self.kind not in (None, "sensor", "fob"):
            raise InputError(f"{self.kind!r:.60} is no kind of device. Write sensor or fob.")


@dataclass(frozen=True, kw_only=True)
class HarmSettings:
    """How often the devices send, and where their harm is asked for.

    Attributes:
        every_s: from one transmission to the next. None takes a device file's period, or a
            recording's if it is long enough to show one.
        count: how many such devices send, each by itself. None is one.
        at_m: distances at which to give the merit. They need the EIRP.
        kind: "sensor" or "fob", for the comparison with MIC's field test. None goes by the frames.
        devices: a CSV file that gives each device its own `eirp`, `every`, `count` and `kind`.
    """

    every_s: float | None = None
    count: int | None = None
    at_m: Sequence[float] = ()
    kind: DeviceKind | None = None
    devices: PathLike | None = None

    def __post_init__(self) -> None:
        StatedFigures(every_s=self.every_s, count=self.count, kind=self.kind)
        object.__setattr__(self, "at_m", require_floats("The distances", self.at_m))
        require_between("The number of distances", len(self.at_m), 0, MOST_DISTANCES)
        for distance_m in self.at_m:
            require_between("A distance", distance_m, 0.1, 1e5, "m")
        for key, kind in (("every_s", float), ("count", int), ("devices", os.fspath)):
            if (value := getattr(self, key)) is not None:
                object.__setattr__(self, key, kind(value))


def read_device_table(path: PathLike) -> dict[str, StatedFigures]:
    """The CSV file's rows, by the device's name or its file's, as typed."""
    table: dict[str, StatedFigures] = {}
    seen: set[str] = set()
    for row in read_rows(Path(path), _COLUMNS, _FACTS, one_of=_FACTS, most_rows=MOST_DEVICES):
        with errors_located_at(row.where):
            if not (name := row.cells["device"]) or _key(name) in seen:
                raise InputError("Each row must name a device or a file that no other row does.")
            if doubtful := [heading for heading in row.unread if not _is_note(heading)]:
                raise InputError(
                    f"The column {doubtful[0]!r:.60} is unknown. Head it {', '.join(_FACTS)} or "
                    "note, or remove it."
                )
            table[name] = _stated(row)
            seen.add(_key(name))
    if not table:
        raise InputError(f"{path} lists no device. Add a row for each.")
    return table


def row_for(table: Mapping[str, StatedFigures], path: str, marked: str | None) -> str | None:
    """The name of the table's row for an input, if it has one.

    The marked name counts first; then the file's path, its name, and its stem.
    """
    file = PureWindowsPath(path)  # Which takes either kind of slash.
    tails = ["/".join(file.parts[first:]) for first in range(len(file.parts))]
    names = {_key(name): name for name in table}
    keys = map(_key, (marked or "", path, *tails, file.stem))
    return next((names[key] for key in keys if key in names), None)


def _key(name: str) -> str:
    return plain(name).casefold().replace("\\", "/")


def _is_note(heading: str) -> bool:
    return heading.lower().startswith(("note", "comment", "remark", "memo", "メモ", "備考"))


def _stated(row: CsvRow) -> StatedFigures:
    def number(name: str) -> float | None:
        return None if row.cells[name].lower() in _BLANKS else row.number(name)

    count, kind = number("count"), row.cells["kind"].lower()
    if count is not None and not count.is_integer():
        raise InputError(f"The count {count:g} is not a whole number of devices.")
    if kind not in (*_KINDS, *_BLANKS):
        raise InputError(f"{kind!r:.60} is no kind of device. Write sensor or fob.")
    return StatedFigures(
        eirp_dbm=number("eirp"),
        every_s=number("every"),
        count=None if count is None else int(count),
        kind=_KINDS.get(kind),
    )
