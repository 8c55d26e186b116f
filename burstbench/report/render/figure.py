"""Drawing plots with matplotlib: the shared colours, markers and fonts, and PNG output."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from burstbench.report.view import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, PURPLE = "#0b63a8", "#c96a00", "#1b7f4b", "#b3261e", "#7b3fa0"
GREY = "#6b7280"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, "#00838f", "#6d4c41", "#c2185b", "#827717", "#000000")
_FAST = {"compress_level": 3}  # Twice as fast as the default, and a tenth larger.
_MARKERS = "osDXP*h"
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Yu Gothic", "Meiryo", "Hiragino Sans")


def png(plot: Plot) -> bytes:
    return _png(to_figure(plot))


def to_figure(plot: Plot) -> "Figure":
    """The plot as a figure. Without pyplot, so it opens no window and a notebook shows it once."""
    with _style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, plot.height_in), layout="constrained")
        plot.draw(figure)
    # IPython only learns to show figures when pyplot is imported.
    figure._repr_png_ = lambda: _png(figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    with _style():
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None}, pil_kwargs=_FAST)
    return buffer.getvalue()


@contextmanager
def _style() -> Iterator[None]:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    import matplotlib
    from matplotlib import font_manager

    installed = font_manager.fontManager.get_font_names()
    style = {
        "text.parse_math": False,  # A $ in a file name is a $.
        "text.usetex": False,
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)],
        "font.size": 9.5,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "grid.color": "#e5e7eb",
        "legend.frameon": False,
        "legend.fontsize": 8.5,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def line_style(index: int) -> dict[str, Any]:
    """Colour and marker for one of many lines. Triangles are kept for bounds, dashes for twins."""
    # Neighbours differ in both, and no pair comes twice among the first seventy.
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def legend_name(name: str, most: int = 44) -> str:
    """Short enough for a legend, and not one that matplotlib would hide."""
    name = name.encode(errors="replace").decode()
    name = name if len(name) <= most else f"{name[: most // 2 - 2]}...{name[2 - most // 2 :]}"
    return f" {name}" if name.startswith("_") else name
