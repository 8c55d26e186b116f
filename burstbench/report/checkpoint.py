"""Checkpoints for resuming a batch: a result stored as JSON, less its arrays.

Only the code that wrote one reads it, since its fingerprint covers the package's own files.
"""

import dataclasses
import json
import os
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

_VERSION = 1
_PACKAGE = "burstbench"


def checkpoint_text(result: Any, fingerprint: str) -> str:
    """The result as checkpoint JSON, valid for this fingerprint only."""
    return json.dumps({"version": _VERSION, "fingerprint": fingerprint, "result": _packed(result)})


def from_checkpoint(text: str | bytes, fingerprint: str) -> Any:
    """The result in a checkpoint. None if it has another fingerprint, or cannot be read."""
    try:
        document = json.loads(text)
        return _unpacked(document["result"]) if document["fingerprint"] == fingerprint else None
    except (ValueError, KeyError, TypeError, AttributeError, ImportError):
        return None


def _packed(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        kind = type(value)
        kept = (f.name for f in dataclasses.fields(value) if f.repr or not _is_heavy(value, f))
        fields = {name: _packed(getattr(value, name)) for name in kept}
        return {"class": f"{kind.__module__}:{kind.__name__}", "fields": fields}
    if isinstance(value, Mapping):
        return {"pairs": [[_packed(key), _packed(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_heavy(result: Any, field: dataclasses.Field[Any]) -> bool:
    value = getattr(result, field.name)
    light = isinstance(value, tuple | list) and all(isinstance(item, str) for item in value)
    return not (light or isinstance(value, str | float | int))


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_unpacked, value))
    if not isinstance(value, dict):
        return value
    if "pairs" in value:
        return dict(_unpacked(value["pairs"]))
    module, name = value["class"].split(":")
    if module.partition(".")[0] != _PACKAGE or "__" in module:
        raise TypeError(module)
    kind = getattr(import_module(module), name)
    result = object.__new__(kind)  # Its fields were checked when it was first made.
    for field in dataclasses.fields(kind):
        given = value["fields"].get(field.name, _default(field))
        object.__setattr__(result, field.name, _unpacked(given))
    return result


def _default(field: dataclasses.Field[Any]) -> Any:
    return None if field.default is dataclasses.MISSING else field.default
