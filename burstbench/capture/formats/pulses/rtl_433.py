"""Reads rtl_433's pulse data (.ook): packages of "pulse pause" lines, with ";" before a header."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from burstbench.capture.formats.pulses.train import PulseFile, PulseTrain
from burstbench.errors import InputError
from burstbench.units import counted

_RESOLUTION_S = 12e-6  # Three samples at rtl_433's usual rate.
_MOST_PACKAGES = 100_000  # Of real length, they would be several times the file's size limit.
_PAIR = re.compile(r"([0-9]{1,10})\s+([0-9]{1,10})")
_ONLY = {"version": "1", "timescale": "1us"}
_AGAIN = "Write it again with rtl_433 -w NAME.ook."


def read_rtl_433(text: str, name: str) -> PulseFile:
    """A package's last pause is how long rtl_433 waited, and not the time to the next package."""
    packages: list[tuple[dict[str, str], list[str]]] = [({}, [])]
    for number, line in enumerate(map(str.strip, text.rstrip("\0\x1a").splitlines()), 1):
        if line.startswith(";"):
            key, value = [*line[1:].lower().split(None, 1), "", ""][:2]
            if key in _ONLY and "".join(value.split()) != _ONLY[key]:
                raise InputError(f"{name} has another {key} than {_ONLY[key]}. {_AGAIN}")
            if packages[-1][1]:
                if len(packages) > _MOST_PACKAGES:
                    raise InputError(
                        f"{name} holds over {_MOST_PACKAGES:,} packages. Give a shorter log."
                    )
                packages.append(({}, []))
            packages[-1][0][key] = value
        elif pair := _PAIR.fullmatch(line):
            packages[-1][1].extend(pair.groups())
        elif line and not line.startswith("#"):
            raise InputError(
                f"Line {number} of {name} is not a pulse and a pause in whole microseconds, as "
                f"in rtl_433's pulse data. {_AGAIN}"
            )
    trains, short = [], 0
    for header, widths in packages:
        if widths:
            trains.append(_train(header, widths, name))
            short += len(widths) / 2 < (_number(header, "fsk") or _number(header, "ook") or 0)
    if not trains:
        raise InputError(
            f"{name} holds no pulses: rtl_433 detected nothing. Record closer to the device, and "
            "check the frequency."
        )
    cut = f"Pulses are missing from {counted(short, 'package')}, so a frame may be too short."
    return PulseFile("rtl_433", tuple(trains), _RESOLUTION_S, (cut,) * bool(short))


def _train(header: dict[str, str], widths: list[str], name: str) -> PulseTrain:
    if ("ook" in header) == ("fsk" in header):
        raise InputError(
            f'A package in {name} does not say whether it is OOK or FSK. Put ";ook" before its '
            "pulses if the device keys its carrier on and off."
        )
    frequency_hz, deviation_hz, received_s = _number(header, "freq1"), None, None
    if "fsk" in header:
        other_hz = _number(header, "freq2")
        if frequency_hz is None or other_hz is None:
            raise InputError(f"An FSK package in {name} lacks its tones, freq1 and freq2. {_AGAIN}")
        frequency_hz, deviation_hz = (frequency_hz + other_hz) / 2, abs(frequency_hz - other_hz) / 2
    with suppress(ValueError):
        received = datetime.fromisoformat(header.get("received", "")[:19].upper())
        received_s = received.replace(tzinfo=UTC).timestamp()
    return PulseTrain(np.array(widths, dtype=float) * 1e-6, deviation_hz, frequency_hz, received_s)


def _number(header: dict[str, str], key: str) -> float | None:
    found = re.match(r"-?[0-9]{1,11}(?=\s|$)", header.get(key, ""))
    return float(found[0]) if found else None
