"""What every result can do in a notebook."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The plots, tables and page are those of the result's report."""

    def plot(self, name: str | None = None) -> "Figure":
        """The main plot as a matplotlib figure, or the one that `--out` saves as NAME.png."""
        figure: Figure = _notebook().plot(self, name)
        return figure

    def to_frame(self, name: str | None = None) -> Any:
        """The main table as a pandas DataFrame, or the one that `--out` saves as NAME.csv."""
        return _notebook().to_frame(self, name)

    def _repr_html_(self) -> str:
        return str(_notebook().html(self))


def _notebook() -> ModuleType:
    """The views stand above the results, and are heavy, so they are looked up only when used."""
    return import_module("burstbench.report.notebook")
