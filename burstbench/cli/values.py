"""Parsing option values: quantities with units, lists, sweeps, bands and gains."""

import re
from collections.abc import Callable
from typing import Any

import click

from burstbench import units
from burstbench.cli.console import warn
from burstbench.errors import InputError

_LONGEST_LIST = 10_000


class ParsedType(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A click type made of a parser, whose errors name the option."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except InputError as error:
            raise InputError(f"{param.opts[0]}: {error}" if param else str(error)) from None


def _items(text: str) -> list[str]:
    """Between semicolons a comma is a decimal comma."""
    text = units.plain(text)
    items = [item.strip() for item in text.split(";" if ";" in text else ",")]
    return [item for item in items if item] or [text]


def series(parse: Callable[[str], float]) -> Callable[[str], list[float]]:
    """A parser of lists, in which an item is a value or a sweep first:last:step."""

    def parse_series(text: str) -> list[float]:
        values = []
        for item in _items(text):
            if item.count(":") != 2:
                values.append(parse(item))
                continue
            first, last, step = map(parse, item.split(":"))
            if not step or abs((last - first) / step) > _LONGEST_LIST:
                raise InputError(f"{item!r} has too many steps. Write first:last:step.")
            step = abs(step) if last >= first else -abs(step)
            count = int((last - first) / step + 1e-9) + 1
            values += [round(first + n * step, 6) for n in range(count)]
        return values

    return parse_series


def parse_numbers(text: str) -> list[int]:
    """Burst numbers, such as 1,3-5."""
    numbers: list[int] = []
    for item in _items(text):
        match = re.fullmatch(r"([0-9]{1,9})(?: *- *([0-9]{1,9}))?", item)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) <= _LONGEST_LIST:
            raise InputError(f"{item!r} is not a burst number. Write it like 1,3-5.")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def parse_band(text: str) -> tuple[float, float]:
    """The two edges in Hz, such as of 433.795M:434.045M."""
    edges = re.split(r"[:;]|(?<![eE])-", units.plain(text))
    edges = edges if len(edges) > 1 else _items(text)
    if len(edges) != 2:
        raise InputError(f"{text!r} is not a band. Write it like 433.795M:434.045M.")
    return units.parse_hz(edges[0]), units.parse_hz(edges[1])


def parse_gains(text: str) -> dict[str, float]:
    """Gains in dB by stage, such as LNA=16,VGA=20. A lone figure gets the name ""."""
    named = [item.rpartition("=") for item in (_items(text) if "=" in text else [text])]
    gains = {name.strip().upper(): units.parse_db(value) for name, _, value in named}
    if len(gains) < len(named) or ("" in gains and len(gains) > 1):
        raise InputError(f"{text!r} must name each element once, like LNA=16,VGA=20.")
    return gains


def _parse_offset(text: str) -> float:
    offset_hz = units.parse_hz(text)
    if 0 < abs(offset_hz) < 500 and not text.strip()[-1].isalpha():
        warn(f"An offset of {text} is in Hz. For kHz, write {text}k.")
    return offset_hz


def choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


HZ = ParsedType("HZ", units.parse_hz)
DB = ParsedType("DB", units.parse_db)
PPM = ParsedType("PPM", units.parse_ppm)
SECONDS = ParsedType("TIME", units.parse_seconds)
METRES = ParsedType("DISTANCE", units.parse_metres)
OFFSET = ParsedType("HZ", _parse_offset)
OFFSETS = ParsedType("HZ,...", series(_parse_offset))
DB_LIST = ParsedType("DB,...", series(units.parse_db))
DISTANCES = ParsedType("DISTANCE,...", series(units.parse_metres))
NUMBERS = ParsedType("N,...", parse_numbers)
BAND = ParsedType("LOW:HIGH", parse_band)
GAINS = ParsedType("GAIN", parse_gains)
