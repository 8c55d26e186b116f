"""The routes of the header and the spectrogram."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import flask

from burstbench.errors import InputError
from burstbench.units import counted, format_hz, format_seconds
from burstbench.viewer import picking
from burstbench.viewer.cursors import Reading, cursor_rows, reading
from burstbench.viewer.page_wording import with_buttons
from burstbench.viewer.picture import picture
from burstbench.viewer.session import Session
from burstbench.viewer.spectrogram import Spectrogram, Window, fitted, spectrogram
from burstbench.web.view.request_body import json_body, number_in, optional_number_in

_FEWEST_PIXELS, _MOST_PIXELS = 16, 2048


def add_routes(app: flask.Flask, session: Session) -> None:
    @lru_cache(4)
    def remembered(window: Window, scanned_s: float) -> Spectrogram:
        return spectrogram(session, window)

    def drawn(window: Window) -> Spectrogram:
        return remembered(window, min(session.scanned_s, window.stop_s))

    def window_of(given: Any) -> Window:
        edges = [number_in(given, key) for key in ("start_s", "stop_s", "low_hz", "high_hz")]
        if edges[0] > edges[1] or edges[2] > edges[3]:
            raise InputError("This span ends before it starts. Give the lower end first.")
        width_px, height_px = (
            min(max(int(number_in(given, key)), _FEWEST_PIXELS), _MOST_PIXELS)
            for key in ("width_px", "height_px")
        )
        asked = Window(edges[0], edges[1], edges[2], edges[3], width_px, height_px)
        return fitted(session, asked)

    def read(cursor: Any) -> Reading:
        point = number_in(cursor, "time_s"), number_in(cursor, "offset_hz")
        return reading(session, drawn(window_of(cursor)), *point)

    @app.get("/state")
    def state() -> dict[str, Any]:
        info, revision = session.info, session.revision
        facts = [
            info.center_frequency_hz and format_hz(info.center_frequency_hz),
            format_hz(info.sample_rate_hz, "S/s"),
            format_seconds(session.stop_s - session.start_s),
            info.synthetic and "synthetic",
        ]
        found = counted(len(session.bursts), "burst")
        return {
            "name": Path(info.name).name,
            "facts": " · ".join(fact for fact in facts if isinstance(fact, str)),
            "status": found if revision else f"{found} in the first {session.progress:.0%}",
            "sample_rate_hz": info.sample_rate_hz,
            "center_frequency_hz": info.center_frequency_hz,
            "start_s": session.start_s,
            "stop_s": session.stop_s,
            "unit": session.scale.unit,
            "progress": session.progress,
            "revision": revision,
            "done": revision > 0,
            "error": session.error,
            "burst_count": len(session.bursts),
            "warnings": list(map(with_buttons, session.warnings)),
        }

    @app.post("/look/picture")
    def look() -> dict[str, Any]:
        window = window_of(json_body())
        with session.ahead_of_scan():
            return picture(session, window, drawn(window))

    @app.post("/look/cursors")
    def cursors() -> dict[str, Any]:
        a, b = (read(cursor) if cursor else None for cursor in map(json_body().get, "ab"))
        return {"rows": cursor_rows(a, b, session.scale.unit)}

    @app.post("/look/pick")
    def pick() -> dict[str, Any]:
        """By a step, at a point of a window, or else the window itself."""
        body = json_body()
        if "by" in body:
            from_s = optional_number_in(body, "from_s")
            burst = None if body.get("burst") is None else int(number_in(body, "burst"))
            by = min(max(int(number_in(body, "by")), -1), 1)
            picked = picking.stepped(session, from_s, burst, by)
        elif "time_s" in body:
            point = number_in(body, "time_s"), number_in(body, "offset_hz")
            picked = picking.at_point(session, window_of(body), *point)
        else:
            numbers = body.get("bursts")
            if numbers is not None and not (
                isinstance(numbers, list) and all(type(number) is int for number in numbers)
            ):
                raise InputError("bursts must be a list of burst numbers.")
            picked = picking.in_box(session, window_of(body), numbers)
        return {"selection": picked and vars(picked)}
