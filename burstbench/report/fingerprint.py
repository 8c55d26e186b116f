"""The cache key of a batch result: a SHA-256 over the input, the settings and the program."""

import dataclasses
import hashlib
import json
import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from burstbench.capture.digest import sha256_of
from burstbench.capture.formats.layout import Recording, read_errors_reported
from burstbench.dsp.audio.pesq_score import pesq_installed
from burstbench.errors import InputError
from burstbench.evaluation.evaluate.per_input import EvaluationInput, EvaluationPlan
from burstbench.report.render.json_csv import plain_data


def fingerprint(one: EvaluationInput, plan: EvaluationPlan, hashed: dict[str, Any]) -> str:
    """Changes with the program, any setting, or the content of any file that one of them names.

    No option is listed here, so a new one counts without more ado. Files that were read already,
    such as marks, sidecars and receivers, count by the values that they gave. `hashed` keeps each
    file from being read again for the next input.
    """
    hashed.setdefault(one.path, one.sha256)
    given = one.given
    if isinstance(given, Recording):
        layout = given.layout
        read: Any = given.info, layout.captures, layout.warnings, _sample_digest(given, one, hashed)
    else:
        read = getattr(given, "info", given)
    dependencies = _with_contents((plan, one.path, one.stated, read), hashed)
    text = json.dumps([_source_digest(), pesq_installed(), dependencies], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _with_contents(value: Any, hashed: dict[str, Any]) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _with_contents(item, hashed) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_contents(item, hashed) for item in value]
    if isinstance(value, str | os.PathLike):
        name = os.fspath(value)
        if name not in hashed:
            hashed[name] = sha256_of(name) if os.path.isfile(name) else {}
        return name, hashed[name]
    return plain_data(value)


def _sample_digest(recording: Recording, one: EvaluationInput, hashed: dict[str, Any]) -> str:
    """Metadata may keep its samples in a file of any name, or packed."""
    layout, key = recording.layout, f"\0{one.path}"
    if layout.path and layout.path.name in one.sha256:
        return ""
    if key not in hashed:
        hashed[key] = secrets.token_hex()  # A pipe is never the same twice.
        if one.sha256:
            with suppress(InputError), read_errors_reported(one.path), layout.open() as file:
                digest = hashlib.sha256()
                while block := file.read(2**20):
                    digest.update(block)
                hashed[key] = digest.hexdigest()
    return str(hashed[key])


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*")):
        if path.suffix in (".py", ".toml", ".html", ".flac"):
            digest.update(path.read_bytes())
    return digest.hexdigest()
