"""Who measured what, where and when, for the head of a page."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from burstbench.text import listed

_MOST_LISTED = 6
_LABELS = {"dut": "Device", "site": "Site", "point": "Point", "operator": "Operator"}


def header(
    setups: Sequence[Mapping[str, str]], started: Iterable[str | None], name: str = ""
) -> list[tuple[str, str]]:
    """`started` are ISO times. `name` stands for the device if no recording names one."""
    values = {
        label: listed((setup.get(key) for setup in setups), _MOST_LISTED)
        for key, label in _LABELS.items()
    }
    values["Device"] = values["Device"] or name
    values["Date"] = listed(sorted(time[:10] for time in started if time), _MOST_LISTED)
    values["Report made"] = date.today().isoformat()
    return [(label, value) for label, value in values.items() if value]
