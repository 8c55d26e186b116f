"""Parsing, range checks and formatting of quantities with units: Hz, s, m, dB, ppm."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from burstbench.errors import InputError, WrongType

_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII)
_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}  # No one means millihertz here.
_HERTZ = {p + u: f for p, f in _PREFIXES.items() for u in ("", "hz", "sps", "s/s")}
SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "秒"), "1"),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "分"), "60"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "3600"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "1e-3"),
    **dict.fromkeys(("us", "μs"), "1e-6"),
}
METRES = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters", "メートル"), "1"),
    **dict.fromkeys(("ft", "foot", "feet", "フィート"), "0.3048"),
    **dict.fromkeys(("yd", "yds", "yard", "yards", "ヤード"), "0.9144"),
    **dict.fromkeys(("in", "inch", "inches"), "0.0254"),
    "mm": "1e-3",
    "cm": "0.01",
    "km": "1e3",
}
_DECIBELS = dict.fromkeys(("", "db", "dbm", "dbi"), "1")


def parse_hz(text: str) -> float:
    return parse_quantity(text, _HERTZ, "a frequency or rate", "433.92M, 250k or 2.4e6")


def parse_seconds(text: str) -> float:
    return parse_quantity(text, SECONDS, "a time", "10ms, 2s or 1h")


def parse_metres(text: str) -> float:
    return parse_quantity(text, METRES, "a distance", "3m or 1.5km")


def parse_db(text: str) -> float:
    # Data sheets give a sensitivity in µV, and seldom say which of two voltages they mean.
    voltage = re.fullmatch(r"(\d{0,6}\.?\d{1,6}) *[uμ]v", plain(text).lower())
    if voltage and float(voltage[1]):
        dbm = 20 * math.log10(float(voltage[1])) - 106.99
        raise InputError(
            f"{text!r} is a voltage. Write {dbm:.1f} (dBm) if it is across 50 ohms, or "
            f"{dbm - 6.02:.1f} if it is an EMF."
        )
    return parse_quantity(text, _DECIBELS, "a level", "-109.8 or 6dB")


def parse_degrees(text: str) -> float:
    return parse_quantity(text, {"": "1", "°": "1", "deg": "1"}, "an angle", "-12.5")


def parse_share(text: str) -> float:
    """A fraction, from "0.03" or "3%"."""
    return parse_quantity(text, {"": "1", "%": "0.01"}, "a share", "0.03 or 3%")


def parse_ppm(text: str) -> float:
    return parse_quantity(text, {"": "1", "ppm": "1"}, "a frequency error", "-1.5 or 32ppm")


def plain(text: str) -> str:
    """Full-width digits and typographic minus signs as their ASCII forms."""
    return re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text)).strip()


def parse_quantity(text: str, units: dict[str, str], kind: str, examples: str) -> float:
    """A number times its unit's scale in `units`. `kind` and `examples` word the error."""
    match = _QUANTITY.fullmatch(plain(text))
    if not match or match[2].lower() not in units or sum(map(match[1].count, ".,")) > 1:
        raise InputError(f"{text!r:.60} is not {kind}. Write it like {examples}.")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(
            f"The comma in {text!r} could mark decimals or thousands. Use a point, or leave it out."
        )
    value = float(Decimal(match[1].replace(",", ".")) * Decimal(units[match[2].lower()]))
    if not math.isfinite(value):
        raise InputError(f"{text!r:.60} is too large. Write it like {examples}.")
    return value


def require_between(name: str, value: float, low: float, high: float, unit: str = "") -> float:
    """Return `value` if low <= value <= high. Otherwise raise InputError, NaN included."""
    if not isinstance(value, Real):
        raise WrongType(f"{name} is {value!r:.40}, not a number. Give one such as {low:g}.")
    if not low <= value <= high:
        raise InputError(
            f"{name} is {_exact(value)} {unit}".rstrip()
            + f", but must lie between {_exact(low)} and {_exact(high)} {unit}".rstrip()
            + ". Check the value and its unit."
        )
    return value


def require_floats(name: str, values: Any) -> tuple[float, ...]:
    """The argument `name` as floats, from a list, a range, an array or one number."""
    values = values.tolist() if hasattr(values, "tolist") else values
    try:
        listed = (
            values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        )
        return tuple(map(float, listed))
    except (TypeError, ValueError):
        raise WrongType(f"{name} is {values!r:.40}. Give a list of numbers.") from None


def require_int(name: str, value: object) -> int:
    """The argument `name` as an int. WrongType for anything else, 2.0 included."""
    if not isinstance(value, Integral):
        raise WrongType(f"{name} is {value!r:.40}. Give a whole number.")
    return int(value)


def _exact(value: float) -> str:
    """With enough digits that a value just past its limit does not print as the limit."""
    return str(value) if isinstance(value, int) and abs(value) < 1e30 else f"{value:.15g}"


def format_hz(value: float, unit: str = "Hz") -> str:
    for scale, prefix in ((1e6, "M"), (1e3, "k")):
        if abs(value) >= scale:
            return f"{round(value / scale, 4 if prefix == 'M' else 1):.10g} {prefix}{unit}"
    return f"{value:.0f} {unit}"


def format_seconds(value: float) -> str:
    return f"{value * 1e3:.4g} ms" if abs(value) < 1 else f"{round(value, 2):.10g} s"


def format_metres(value: float) -> str:
    if 0 < value < 0.01:
        return f"{value * 1e3:.2g} mm"
    if 1e7 <= value < 1e10:  # Four digits, without an exponent.
        return f"{float(f'{value / 1e3:.4g}'):,.0f} km"
    return f"{value / 1e3:.4g} km" if value >= 1e3 else f"{value:.4g} m"


def significant(value: float, digits: int = 5) -> float | None:
    """Round to `digits` significant digits. None for infinity and NaN."""
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 gap" or "3 gaps"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
