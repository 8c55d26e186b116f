"""A spectrogram as the page draws it: an image, its colour scale, boxes, gaps and retunes."""

import base64
import io
from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image

from burstbench.analysis.timing import merged
from burstbench.units import format_hz, format_seconds
from burstbench.viewer.session import Session
from burstbench.viewer.spectrogram import Spectrogram, Window

# From dark to light, in hues that leave the warm ones to the boxes.
_COLOURS = ("#0a1024", "#15306b", "#1f6cab", "#45b3cf", "#b4ecdf", "#fffff2")
_GAP = 255
_LEAST_RANGE_DB, _MOST_RANGE_DB = 25, 80
_MARGIN_PX = 3
_MOST_LABELS = 8


def picture(session: Session, window: Window, drawn: Spectrogram) -> dict[str, Any]:
    """Ready for JSON. Frequencies are offsets from the tuning of the moment."""
    top_db = float(np.fmax.reduce(drawn.level_db, axis=None, initial=drawn.floor_db))
    low_db = round(max(drawn.floor_db, top_db - _MOST_RANGE_DB))
    high_db = round(max(top_db, low_db + _LEAST_RANGE_DB))
    columns, rows = drawn.level_db.shape
    tunings = session.tunings(window.start_s, window.stop_s)
    center_hz = tunings[0][1] if tunings else session.info.center_frequency_hz
    center = "the tuning" if len(tunings) > 1 else _megahertz(center_hz)
    retunes = {int(at_s / window.pixel_s): (at_s, hz) for at_s, hz in tunings}
    gaps = session.gaps(window.start_s, window.stop_s)
    return {
        "window": vars(window),
        "image": {
            "source": _png((drawn.level_db - low_db) / (high_db - low_db)),
            "start_s": drawn.start_s,
            "duration_s": columns * drawn.column_s,
            "high_hz": drawn.low_hz + rows * drawn.row_hz,
            "width_hz": rows * drawn.row_hz,
        },
        "scale": {"low_db": low_db, "high_db": high_db, "colours": _COLOURS},
        "frequency_title": f"Offset from {center}, kHz",
        "caption": f"{session.scale.unit} in an RBW of {_short(drawn.rbw_hz, format_hz)}, "
        + (
            f"highest in each {_short(drawn.column_s, format_seconds)}"
            if drawn.column_s > drawn.averaged_s
            else f"over {_short(drawn.averaged_s, format_seconds)}"
        ),
        "glimpsed_from_s": drawn.glimpsed_from_s,
        "gaps": merged((a, max(b, a + 2 * window.pixel_s)) for a, b in gaps),
        "tunings": [
            {"start_s": at_s, "label": _megahertz(hz) if len(retunes) <= _MOST_LABELS else ""}
            for at_s, hz in (retunes.values() if len(tunings) > 1 else ())
        ],
        "boxes": boxes(session, window),
    }


def boxes(session: Session, window: Window) -> dict[int, list[list[float]]]:
    """By emitter, or 0 for none: start, stop, low and high, a little outside the bursts.

    Boxes that would overlap on the screen are joined.
    """
    margin_s, margin_hz = _MARGIN_PX * window.pixel_s, _MARGIN_PX * window.pixel_hz
    found: dict[int, list[list[float]]] = {}
    for burst in sorted(session.bursts, key=lambda burst: burst.start_s):
        if burst.stop_s < window.start_s or burst.start_s > window.stop_s:
            continue
        start_s, stop_s = burst.start_s - margin_s, burst.stop_s + margin_s
        low_hz, high_hz = burst.low_offset_hz - margin_hz, burst.high_offset_hz + margin_hz
        own = found.setdefault(burst.emitter, [])
        for box in own[-8:]:  # Several bands may take turns.
            if start_s <= box[1] and low_hz <= box[3] and high_hz >= box[2]:
                box[1:] = max(box[1], stop_s), min(box[2], low_hz), max(box[3], high_hz)
                break
        else:
            own.append([start_s, stop_s, low_hz, high_hz])
    return found


def _png(shares: np.ndarray) -> str:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _COLOURS])
    at = np.linspace(0, len(stops) - 1, 256)
    palette = np.array([np.interp(at, range(len(stops)), part) for part in stops.T], np.uint8)
    steps = np.nan_to_num(np.clip(shares, 0, 1) * (_GAP - 1), nan=_GAP).astype(np.uint8)
    image, file = Image.fromarray(np.ascontiguousarray(steps.T[::-1])), io.BytesIO()
    image.putpalette(palette.T.tobytes())
    image.save(file, "png", transparency=_GAP, compress_level=0)  # It goes no further than here.
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _megahertz(center_hz: float | None) -> str:
    return f"{center_hz / 1e6:.6f}".rstrip("0").rstrip(".") + " MHz" if center_hz else "the centre"


def _short(value: float, written: Callable[[float], str]) -> str:
    return written(float(f"{value:.3g}"))
