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
# The prefix in place of the point, as in 2M4.
_INFIX = re.compile(r"(?<![a-z\d.,])(\d{1,4})([kmg])(\d{1,6})(hz|sps)?(?![a-z\d])", re.IGNORECASE)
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
    rate_is_unsure: bool = False
    """The name's only figure was taken for the rate, though it may be the frequency."""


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
    # A serial number can look like these, so they count only where nothing plainer does.
    infix_rates, infix_frequencies, unsure = _read_infixes(name)
    frequencies = frequencies or infix_frequencies
    unsure = unsure and not rates and max(frequencies) < _LOWEST_TUNING_HZ
    rates = rates or infix_rates
    return NameHints(
        tuple(dict.fromkeys(rates)), tuple(dict.fromkeys(frequencies)), kind, triggered, unsure
    )


def _read_infixes(name: str) -> tuple[list[float], list[float], bool]:
    """Rates and frequencies such as 2M4, 62k5 and 433M92, and whether one may be either."""
    rates, tunings, either = [], [], []
    for whole, prefix, fraction, unit in _INFIX.findall(name):
        value = _hz(f"{whole}.{fraction}{prefix}")
        if unit.lower() == "sps" or (prefix in "kK" and not unit):
            rates.append(value)
        elif unit or value >= _LOWEST_TUNING_HZ:
            tunings.append(value)
        elif prefix == "M":  # 2m4 is a distance.
            either.append(value)
    return rates or either, tunings or either, bool(either and not rates)


def _hz(text: str) -> float:
    return parse_hz(re.sub("[_,]", ".", text))
