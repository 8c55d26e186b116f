"""The one loader for TOML presets and users' own files."""

import dataclasses
import difflib
import os
import re
import tomllib
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

import tomli_w
from pydantic import BeforeValidator, ConfigDict, TypeAdapter, ValidationError

from burstbench.configs import preset_names as preset_names
from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.units import parse_db, parse_hz, parse_metres, parse_seconds, parse_share

FORMAT_VERSION = 1
STRICT = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

T = TypeVar("T")


def _typed(parse: Callable[[str], float]) -> BeforeValidator:
    def convert(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("Write a number.")
        return parse(value) if isinstance(value, str) else value

    return BeforeValidator(convert)


Hertz = Annotated[float, _typed(parse_hz)]
Seconds = Annotated[float, _typed(parse_seconds)]
Decibels = Annotated[float, _typed(parse_db)]
Metres = Annotated[float, _typed(parse_metres)]
Share = Annotated[float, _typed(parse_share)]
Lowered = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


def load(
    kind: type[T] | Callable[[dict[str, Any], str], type[T]],
    name_or_path: str | os.PathLike[str],
    folder: str | None = None,
    build: Callable[[type[T], dict[str, Any], str], T] | None = None,
    newest: int = FORMAT_VERSION,
) -> T:
    """A preset from `folder` by name, or a file.

    Where the file itself says what kind it is, `kind` is a function of its fields and its name.
    `build` stands in for `validated`, where some fields are worked out from others.
    Every version up to `newest` is read.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(
            f"A {type(name_or_path).__name__} cannot stand for one of the {folder or 'files'}. "
            "Give a preset's name or a file's path."
        )
    name = os.fspath(name_or_path)
    path = Path(name)
    if folder and name.lower() in preset_names(folder):
        path = Path(__file__).parent / folder / f"{name.lower()}.toml"
    elif folder and not path.exists():
        raise InputError(
            f"{name!r} is neither a file nor one of the {folder}: "
            f"{', '.join(preset_names(folder))}."
        )
    fields = _parse(read_text(path), name)
    version = fields.pop("version", FORMAT_VERSION)
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{name} has version = {version!r}, but this burstbench reads version "
            f"{newest}. Upgrade burstbench."
        )
    kind = kind if isinstance(kind, type) else kind(fields, name)
    keys = [field.name for field in dataclasses.fields(kind)]
    if "name" in keys:
        fields.setdefault("name", path.stem)
    return (build or validated)(kind, fields, name)


def validated(kind: type[T], fields: dict[str, Any], name: str) -> T:
    """The dataclass with these fields, or an InputError that names the file and the key."""
    adapter: TypeAdapter[T] = TypeAdapter(kind)
    try:
        return adapter.validate_python(fields)
    except ValidationError as error:
        raise InputError(f"{name}: {_explain(error, _keys(adapter.core_schema))}") from None


def to_toml(config: Any, version: int = FORMAT_VERSION) -> str:
    """The text from which `load` makes this dataclass again."""
    fields = dataclasses.asdict(config).items()
    return tomli_w.dumps({"version": version} | {k: v for k, v in fields if v is not None})


def _parse(text: str, name: str) -> dict[str, Any]:
    text = re.sub("[\u00a0\u3000]", " ", text)
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1 if where else -1].strip()[:80]
        remedy = 'Write key = value, with text and units in straight quotes, as in "15 kHz".'
        if re.search(r"=\s*[+-]?\d+,\d", line):
            remedy = "Use a decimal point, not a comma."
        raise InputError(f"{name} is not valid TOML: {error}, in {line!r}. {remedy}") from None
    lowered: dict[str, Any] = _lowered(fields, name)
    return lowered


def _lowered(value: Any, name: str) -> Any:
    """Keys, and the kinds of limit, in lower case."""
    if isinstance(value, list):
        return [_lowered(item, name) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.strip().lower(): _lowered(item, name) for key, item in value.items()}
    if len(lowered) < len(value):
        raise InputError(f"{name} has a key twice, in different letter case. Keep one.")
    if isinstance(lowered.get("kind"), str):
        lowered["kind"] = lowered["kind"].strip().lower()
    return lowered


def _keys(schema: Any) -> list[str]:
    """Those of every table that a file of this kind may hold."""
    if isinstance(schema, dict):
        own = [schema["name"]] if schema.get("type") == "dataclass-field" else []
        return own + _keys(list(schema.values()))
    return [key for item in schema for key in _keys(item)] if isinstance(schema, list) else []


def _explain(error: ValidationError, keys: list[str]) -> str:
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    problem = min(error.errors(), key=lambda e: e["type"] != "unexpected_keyword_argument")
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    entry = _entry(problem["loc"])
    if problem["type"] == "unexpected_keyword_argument":
        last = str(problem["loc"][-1])
        others = [known for known in keys if known != last]
        close = difflib.get_close_matches(last, others, 1, 0.75)
        close = close or [known for known in others if known.startswith(f"{last}_")]
        remedy = (
            f"Did you mean {close[0]!r}?"
            if close
            else "Remove it, or check that this is the right kind of file."
        )
        remedy = "It belongs in another table." if last in keys else remedy
        return f"unknown key {key!r}{entry}. {remedy}"
    if problem["type"] == "missing":
        return f"{key}{entry} is missing. Add it."
    cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
    given = "" if isinstance(problem["input"], dict | list) else f" = {problem['input']!r}"
    if given and problem["loc"] and isinstance(problem["loc"][-1], int):
        return f"{key}{_entry(problem['loc'], of_value=False)} holds {problem['input']!r}: {cause}."
    return f"{key}{entry}{given}: {cause}." if key else f"{cause}."


def _entry(location: tuple[int | str, ...], of_value: bool = True) -> str:
    """Where in the file's lists a key stands, as " (entry 3 of limits)", counting from 1.

    Without `of_value`, only the lists that hold the key count, and not the key's own.
    """
    places = [
        f"entry {place + 1} of {name}"
        for name, place in pairwise(location)
        if isinstance(name, str) and isinstance(place, int)
    ]
    places = places if of_value else places[:-1]
    return f" ({', '.join(places)})" if places else ""
