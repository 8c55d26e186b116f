"""What identifies a report: device, site, date and operator, and the inputs' SHA-256."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from burstbench.capture.digest import sha256_of
from burstbench.capture.recordings import PathLike
from burstbench.text import listed

_MOST_LISTED = 6
_LABELS = {"dut": "Device", "site": "Site", "point": "Point", "operator": "Operator"}


def header(
    setups: Sequence[Mapping[str, str]], started: Iterable[str | None], name: str = ""
) -> list[tuple[str, str]]:
    """The usual header. `started` are ISO times; `name` is the device if no setup names one."""
    values = {label: noted(setups, key, _MOST_LISTED) for key, label in _LABELS.items()}
    values["Device"] = values["Device"] or name
    values["Date"] = listed(sorted(time[:10] for time in started if time), _MOST_LISTED)
    return header_rows(values | {"Report made": today()})


def header_rows(values: Mapping[str, str | None]) -> list[tuple[str, str]]:
    """A header with these labels, less those that have no value."""
    return [(label, value) for label, value in values.items() if value]


def noted(setups: Sequence[Mapping[str, str | None]], key: str, most: int | None = None) -> str:
    """The different values that the setups give for `key`: all, or the first `most`."""
    return listed((setup.get(key) for setup in setups), most or len(setups))


def today() -> str:
    """As an ISO date."""
    return date.today().isoformat()


def digests(paths: Iterable[PathLike]) -> dict[str, str]:
    """Each file's SHA-256, by its name."""
    return {name: digest for path in paths for name, digest in sha256_of(path).items()}
