"""The web page of `monitor --web`: waterfall, channel powers, bursts and marks."""

from typing import Any

import flask

from burstbench.analysis.bursts import Burst
from burstbench.capture.course.marks import FIELDS
from burstbench.errors import InputError
from burstbench.live.logbook import Logbook
from burstbench.live.state import LiveState
from burstbench.report.live_terminal import headline
from burstbench.report.render.json_csv import plain_data
from burstbench.report.view import fixed, percent
from burstbench.report.views.analysis_bursts import burst_remarks, frequency_cell
from burstbench.web.server import new_app


def monitor_app(state: LiveState, logbook: Logbook) -> flask.Flask:
    """The app that serves the page and the capture's state, and takes marks."""
    app = new_app()

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("monitor.html")

    @app.post("/mark")
    def mark() -> dict[str, Any]:
        # JSON only: another site's page can send a form here, but not that.
        typed = flask.request.get_json(silent=True)
        if not isinstance(typed, dict) or not all(
            name in FIELDS and isinstance(text, str) for name, text in typed.items()
        ):
            raise InputError(f"A mark is a JSON object of texts. Give any of {', '.join(FIELDS)}.")
        return {"mark": logbook.mark(typed).label}

    @app.get("/state")
    def current() -> dict[str, Any]:
        now = state.snapshot(12)
        line_count, lines = state.lines_since(flask.request.args.get("lines", 0, int))
        first = now.burst_count - len(now.bursts) + 1
        # A burst from before the mark is another device's, or was at another distance.
        last = now.bursts[-1] if now.bursts_since_mark else None
        return {
            "headline": headline(state),
            "unit": state.reader.scale.unit,
            "center_frequency_hz": state.info.center_frequency_hz,
            "band_hz": state.band_hz,
            "channel_width_hz": state.reader.settings.channel_width_hz,
            "line_count": line_count,
            "lines": lines,
            "elapsed_s": now.elapsed_s,
            "burst_count": now.burst_count,
            "bursts_since_mark": now.bursts_since_mark,
            "duty": percent(now.duty_cycle),
            "clipping": now.clipping,
            "clipped_s": now.clipped_s,
            "drops": now.drops,
            "sinad_db": now.sinad_db,
            "channels": plain_data(now.channels),
            "eirp_dbm": last.eirp_dbm if last else None,
            "eirp_clipped": bool(last and last.clipped),
            "eirp_needs": _eirp_needs(state, logbook, last),
            "mark": {"label": logbook.current.label, **plain_data(logbook.current)},
            "mark_count": len(logbook.log.marks),
            "next_point": logbook.next_point(),
            "recording": logbook.recorder is not None,
            "recording_status": _recording_status(state, logbook),
            "distance_warning": logbook.distance_warning,
            "gps": logbook.gps,
            "messages": now.messages[-4:],
            "warnings": now.warnings,
            "bursts": [
                [
                    str(number),
                    fixed(burst.start_s, 3),
                    fixed(burst.duration_s, 1, 1e-3),
                    fixed(burst.power_20khz_db),
                    frequency_cell(burst.peak_frequency_hz, burst.peak_offset_hz),
                    fixed(burst.eirp_dbm),
                    ", ".join(burst_remarks(burst)),
                ]
                for number, burst in enumerate(now.bursts, first)
            ][::-1],
        }

    return app


def _recording_status(state: LiveState, logbook: Logbook) -> str:
    if not (recorder := logbook.recorder):
        return "Not recording: samples and marks are not kept"
    what = "bursts to " if recorder.bursts_only else ""
    stored_s = recorder.stored / state.info.sample_rate_hz
    return f"Recording {what}{recorder.meta_path.stem}: {stored_s:.1f} s stored"


def _eirp_needs(state: LiveState, logbook: Logbook, last: Burst | None) -> list[str]:
    placed = logbook.current.distance_m is not None or logbook.log.locates_transmitter
    there = {
        "a calibration": state.reader.scale.unit == "dBm",
        "antenna gain": state.reader.settings.antenna_gain_dbi is not None,
        "a distance": last.distance_m is not None if last else placed,
    }
    return [name for name, known in there.items() if not known]
