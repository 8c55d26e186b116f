"""The live monitor's page."""

from typing import Any

import flask

from burstbench.evaluation.live.state import LiveState
from burstbench.report.render.data import plain_data
from burstbench.report.render.live_terminal import headline
from burstbench.report.view import fixed, percent
from burstbench.report.views.analysis import place, remarks
from burstbench.web.server import new_app


def monitor_app(state: LiveState) -> flask.Flask:
    app = new_app()

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("monitor.html")

    @app.get("/state")
    def current() -> dict[str, Any]:
        now = state.snapshot(12)
        line_count, lines = state.lines_since(flask.request.args.get("lines", 0, int))
        first = now.burst_count - len(now.bursts) + 1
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
            "duty": percent(now.duty_cycle),
            "clipping": now.clipping,
            "clipped_s": now.clipped_s,
            "drops": now.drops,
            "sinad_db": now.sinad_db,
            "channels": plain_data(now.channels),
            "messages": now.messages[-4:],
            "bursts": [
                [
                    str(number),
                    fixed(burst.start_s, 3),
                    fixed(burst.duration_s, 1, 1e-3),
                    fixed(burst.power_20khz_db),
                    place(burst.peak_frequency_hz, burst.peak_offset_hz),
                    ", ".join(remarks(burst)),
                ]
                for number, burst in enumerate(now.bursts, first)
            ][::-1],
        }

    return app
