"""The look that all plots share."""

import io
import logging
import warnings

from burstbench.report.view import Plot

BLUE, ORANGE, GREEN, RED, PURPLE = "#0b63a8", "#c96a00", "#1b7f4b", "#b3261e", "#7b3fa0"
GREY = "#6b7280"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, "#00838f", "#6d4c41", "#c2185b", "#827717", "#000000")
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Yu Gothic", "Meiryo", "Hiragino Sans")


def png(plot: Plot) -> bytes:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    import matplotlib
    from matplotlib import font_manager
    from matplotlib.figure import Figure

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
    buffer = io.BytesIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure = Figure(figsize=(9, plot.height_in), layout="constrained")
        plot.draw(figure)
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def legend_name(name: str, most: int = 44) -> str:
    """Short enough for a legend, and not one that matplotlib would hide."""
    name = name.encode(errors="replace").decode()
    name = name if len(name) <= most else f"{name[: most // 2 - 2]}...{name[2 - most // 2 :]}"
    return f" {name}" if name.startswith("_") else name
