"""The routes of the header and the spectrogram."""

from typing import Any

import flask

from burstbench.viewer.session import Session


def add_routes(app: flask.Flask, session: Session) -> None:
    @app.get("/state")
    def state() -> dict[str, Any]:
        return {
            "name": session.info.name,
            "sample_rate_hz": session.info.sample_rate_hz,
            "center_frequency_hz": session.info.center_frequency_hz,
            "start_s": session.start_s,
            "stop_s": session.stop_s,
            "unit": session.scale.unit,
            "progress": session.progress,
            "revision": session.revision,
            "done": session.analysis is not None,
            "error": session.error,
            "burst_count": len(session.bursts),
            "warnings": session.warnings,
        }
