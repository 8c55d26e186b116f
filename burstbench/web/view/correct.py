"""The routes of the Emitters panel."""

from typing import Any

import flask

from burstbench.errors import InputError
from burstbench.viewer import editing
from burstbench.viewer.session import Session
from burstbench.web.view.request_body import json_body


def add_routes(app: flask.Flask, session: Session) -> None:
    @app.get("/emitters")
    def emitters() -> dict[str, Any]:
        return editing.listing(session)

    @app.post("/correct")
    def correct() -> dict[str, Any]:
        """The answer names the emitter that the `selected` bursts are now in."""
        body = json_body()
        action, revision = body.get("action"), _number(body, "revision")
        selected = _numbers(body, "selected")
        if action == "device":
            editing.choose_device(session, revision, _number(body, "emitter"))
        elif action == "join":
            editing.join(session, revision, _number(body, "emitter"), _number(body, "to"))
        elif action == "move":
            editing.move(session, revision, _numbers(body, "bursts"), _optional(body, "to"))
        elif action == "not-device":
            bursts, emitter = _numbers(body, "bursts"), _optional(body, "emitter")
            editing.mark_not_device(session, revision, bursts, emitter)
        elif action == "undo":
            editing.undo(session, revision)
        else:
            raise InputError("The action must be device, join, move, not-device or undo.")
        return {"emitter": editing.emitter_of(session, selected)}


def _number(body: dict[str, Any], key: str) -> int:
    if type(body.get(key)) is not int:
        raise InputError(f"{key} must be a whole number.")
    return int(body[key])


def _optional(body: dict[str, Any], key: str) -> int | None:
    return None if body.get(key) is None else _number(body, key)


def _numbers(body: dict[str, Any], key: str) -> list[int]:
    given = body.get(key, [])
    if not isinstance(given, list) or any(type(number) is not int for number in given):
        raise InputError(f"{key} must be a list of burst numbers.")
    return given
