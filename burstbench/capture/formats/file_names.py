"""Reads sample rate, frequency, sample type and time from file names (rtl_433, gqrx, URH)."""

import re
from dataclasses import dataclass
from datetime import datetime

from burstbench.capture.formats.sample_types import SampleType, known_type
from burstbench.units import parse_hz

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc", re.IGNORECASE)
_URH = re.compile(r"-(\d+(?:[_.,]\d+)?[kmg]?)hz-(\d+(?:[_.,]\d+)?[kmg]?)sps", re.IGNORECASE)
_TOKEN = re.compile(
    r"(?<![a-z\d.,])(\d{1,12}(?:[.,]\d{1,9})?) ?([kmg]?hz|[kmg]?sps|k|m)(?![a-z\d])", re.IGNORECASE
)
_RTL_433_GRAB = re.compile(r"g\d{3,}_|gfile\d{3,}", re.IGNORECASE)
_LOWEST_TUNING_HZ = 20e6


@dataclass(frozen=True)
class NameHints:
    """What a file's name suggests. `triggered` marks one of rtl_433's signal grabs."""

    rates_hz: tuple[float, ...]
    frequencies_hz: tuple[float, ...]
    """More than one of either means that the name is ambiguous."""
    sample_type: SampleType | None
    triggered: bool


def without_gz(name: str) -> str:
    return re.sub(r"(?i)\.gz$", "", name)


def time_in_name(name: str) -> datetime | None:
    """The start time, only from tools known to write UTC: gqrx, and those that add a Z."""
    match = re.search(r"(?i)gqrx_(\d{8})_(\d{6})_|(?<!\d)(\d{8})[_T](\d{6})Z", name)
    try:
        return match and datetime.fromisoformat("T".join(filter(None, match.groups())) + "Z")
    except ValueError:
        return None


def read_name(name: str) -> NameHints:
    """Parse a name such as g001_433.92M_250k.cu8. It has no folder and no .gz."""
    stem, _, extension = name.rpartition(".")
    words = re.split(r"[_\-. ]", stem)
    kinds = [known_type(extension)] + [known_type(w) for w in words if re.match("(?i)c[suf]", w)]
    kind = next((kind for kind in kinds if kind), None)
    triggered = bool(_RTL_433_GRAB.match(name))
    if match := _GQRX.search(name):
        return NameHints((float(match[2]),), (float(match[1]),), SampleType("f", 32), False)
    if match := _URH.search(name):
        frequency_hz, rate_hz = (_hz(text) for text in match.groups())
        return NameHints((rate_hz,), (frequency_hz,), kind, False)

    rates, frequencies, maybe_metres = [], [], []
    for number, unit in _TOKEN.findall(name):
        value = _hz(number + unit)
        if unit.lower() == "k" or unit.lower().endswith("sps"):
            rates.append(value)
        elif unit == "m":
            maybe_metres.append(value)
        else:
            frequencies.append(value)
    # "10m" is more often a distance, and "2.4M" or "200kHz" a rate or a bandwidth.
    frequencies = frequencies or [f for f in maybe_metres if f >= _LOWEST_TUNING_HZ]
    frequencies = [f for f in frequencies if f >= _LOWEST_TUNING_HZ] or frequencies
    return NameHints(
        tuple(dict.fromkeys(rates)), tuple(dict.fromkeys(frequencies)), kind, triggered
    )


def _hz(text: str) -> float:
    return parse_hz(re.sub("[_,]", ".", text))
