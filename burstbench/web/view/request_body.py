"""Reads the JSON object that the page posts, and the numbers in it."""

from typing import Any

import flask

from burstbench.errors import InputError

_LARGEST = 1e12


def json_body() -> dict[str, Any]:
    body = flask.request.get_json(silent=True)
    if not isinstance(body, dict):
        raise InputError("The request must be a JSON object. Load the page again.")
    return body


def number_in(given: Any, key: str) -> float:
    value: Any = given.get(key) if isinstance(given, dict) else None
    if type(value) not in (int, float) or not abs(value) <= _LARGEST:
        raise InputError(f"{key} must be a number between {-_LARGEST:g} and {_LARGEST:g}.")
    return float(value)


def optional_number_in(given: dict[str, Any], key: str) -> float | None:
    return None if given.get(key) is None else number_in(given, key)
