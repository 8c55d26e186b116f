"""Results in Jupyter: a matplotlib figure, a pandas DataFrame or an HTML fragment."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from burstbench.errors import InputError
from burstbench.report.output import view_of
from burstbench.report.render.figure import to_figure
from burstbench.report.render.html import html_fragment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def plot(result: Any, name: str | None) -> "Figure":
    """The named plot of the result's report, or its first."""
    return to_figure(_named({one.name: one for one in view_of(result).plots}, name, "plot"))


def to_frame(result: Any, name: str | None) -> Any:
    """The named CSV table of the result's report, or its first, as a DataFrame."""
    records = _named(view_of(result).csv, name, "table")
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas. Install it: pip install pandas") from None
    return pandas.DataFrame(list(records))


def html(result: Any) -> str:
    """What a notebook shows for the result."""
    return html_fragment(view_of(result))


def _named(choices: Mapping[str, T], name: str | None, kind: str) -> T:
    if not choices:
        raise InputError(f"This result has no {kind}. Read its fields, or use to_json.")
    if name is not None and name not in choices:
        raise InputError(f"This result has no {kind} {name!r}. Choose from {', '.join(choices)}.")
    return choices[name or next(iter(choices))]
