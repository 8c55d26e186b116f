"""The base class of results, with their notebook methods: plot, to_frame and HTML."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presenter(Protocol):
    """Shows results. The package's `__init__` supplies it, so no result depends on a view."""

    def plot(self, result: Any, name: str | None) -> "Figure": ...
    def to_frame(self, result: Any, name: str | None) -> Any: ...
    def html(self, result: Any) -> str: ...


_presenter: Callable[[], Presenter]


def present_with(load: Callable[[], Presenter]) -> None:
    """Register the Presenter. `load` runs only when a result is shown: views import slowly."""
    global _presenter
    _presenter = load


class Result:
    """The plots, tables and page are those of the result's report."""

    def plot(self, name: str | None = None) -> "Figure":
        """The main plot as a matplotlib figure, or the one that `--out` saves as NAME.png."""
        return _presenter().plot(self, name)

    def to_frame(self, name: str | None = None) -> Any:
        """The main table as a pandas DataFrame, or the one that `--out` saves as NAME.csv."""
        return _presenter().to_frame(self, name)

    def _repr_html_(self) -> str:
        return _presenter().html(self)
