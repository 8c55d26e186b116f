"""The routes of the page's Hear panel: audio, figures and the report."""

import base64
from dataclasses import asdict
from functools import cache
from typing import TYPE_CHECKING, Any

import flask
import numpy as np

from burstbench.errors import InputError
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.report.view import fixed
from burstbench.units import format_hz, parse_db
from burstbench.viewer.reporting import Reporter
from burstbench.viewer.session import Session
from burstbench.web.view.request_body import json_body, optional_number_in

if TYPE_CHECKING:
    from burstbench.viewer.hearing import Hearing, Sound
    from burstbench.viewer.listening_point import ListeningPoint

# A report is one file, with its styles, plots and audio inside it and no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"


def add_routes(app: flask.Flask, session: Session) -> None:
    reporter = Reporter(session.recording.info.name, session.out)

    @cache
    def hearing() -> "Hearing":
        from burstbench.viewer.hearing import Hearing  # Not before the first picture.

        return Hearing(session)

    @app.post("/hear/choices")
    def hear_choices() -> dict[str, Any]:
        from burstbench.evaluation.evaluate.distances import MODELS, OPEN_GROUND

        receivers = [{"name": name, "label": label} for name, label in hearing().receivers.items()]
        choices = {"receivers": receivers, "models": MODELS, "model": OPEN_GROUND}
        try:
            return choices | {"measured_eirp_dbm": hearing().measured_eirp_dbm(), "problem": ""}
        except InputError as error:  # A recording without a device is no fault of the request.
            return choices | {"problem": str(error)}

    @app.post("/hear/audio")
    def hear_audio() -> dict[str, Any]:
        sound = hearing().sound(point := _point())
        return vars(sound) | {
            "with_device": _wav(sound.with_device),
            "without_device": _wav(sound.without_device),
            "where": _where(point, sound),
        }

    @app.post("/hear/figures")
    def hear_figures() -> dict[str, Any]:
        figures = hearing().figures(_point())
        return asdict(figures) if figures else {"superseded": True}

    @app.post("/hear/report")
    def write_report() -> dict[str, Any]:
        number, page = reporter.write(hearing().report_command(_point()))
        return {"path": str(page), "url": f"/hear/report/{number}"}

    @app.get("/hear/report/<int:number>")
    def open_report(number: int) -> flask.Response:
        policy = {"Content-Security-Policy": f"{_REPORT_POLICY}; frame-ancestors 'none'"}
        return flask.Response(reporter.page(number), mimetype="text/html", headers=policy)


def _point() -> "ListeningPoint":
    from burstbench.viewer.listening_point import ListeningPoint

    body = json_body()
    eirp = _text(body, "eirp").strip()
    return ListeningPoint(
        receiver=_text(body, "receiver"),
        channel_hz=round(optional_number_in(body, "channel_hz") or 0),
        du_db=optional_number_in(body, "du_db"),
        distance_m=optional_number_in(body, "distance_m"),
        eirp_dbm=parse_db(eirp) if eirp else None,
        model=_text(body, "model") or ListeningPoint.model,
    )


def _text(body: dict[str, Any], key: str) -> str:
    if not isinstance(text := body.get(key, ""), str):
        raise InputError(f"{key} must be text.")
    return text


def _where(point: "ListeningPoint", sound: "Sound") -> str:
    side = "above" if point.channel_hz > 0 else "below"
    parts = (
        sound.frequency_hz and format_hz(sound.frequency_hz),
        f"{format_hz(abs(point.channel_hz))} {side} the device's peak"
        if point.channel_hz
        else "on the device's peak",
        point.distance_m and f"D/U {fixed(sound.du_db)} dB",
    )
    return ", ".join(part for part in parts if part)


def _wav(audio: np.ndarray | None) -> str | None:
    from burstbench.capture.audio.files import wav_bytes

    return None if audio is None else base64.b64encode(wav_bytes(audio, AUDIO_RATE_HZ)).decode()
