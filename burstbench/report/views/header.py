"""Who measured what, where and when, for the head of a page."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

_MOST_LISTED = 6
_LABELS = {"dut": "Device", "site": "Site", "point": "Point", "operator": "Operator"}


def header(
    setups: Sequence[Mapping[str, str]], started: Iterable[str | None], name: str = ""
) -> list[tuple[str, str]]:
    """`started` are ISO times. `name` stands for the device if no recording names one."""
    values = {label: _listed(setup.get(key) for setup in setups) for key, label in _LABELS.items()}
    values["Device"] = values["Device"] or name
    values["Date"] = _listed(sorted(time[:10] for time in started if time))
    values["Report made"] = date.today().isoformat()
    return [(label, value) for label, value in values.items() if value]


def _listed(values: Iterable[str | None]) -> str:
    unique = list(dict.fromkeys(filter(None, values)))
    more = len(unique) - _MOST_LISTED
    return ", ".join(unique[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
