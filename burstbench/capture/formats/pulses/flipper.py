"""Reads a Flipper Zero's RAW .sub file. No message quotes its data, which may be a key."""

import re

import numpy as np

from burstbench.capture.formats.pulses.train import PulseFile, PulseTrain
from burstbench.errors import InputError

_RESOLUTION_S = 36e-6  # The CC1101's edges fall on a raster of about 33 µs.
_DEVIATIONS_HZ = {
    "ook270async": None,
    "ook650async": None,
    "2fskdev238async": 2380.0,
    "2fskdev12kasync": 12e3,
    "2fskdev476async": 47.6e3,
}
# CC1101 registers, with their values after a reset.
_MDMCFG2, _DEVIATN = 0x12, 0x15
_AFTER_RESET = {_MDMCFG2: 0x02, _DEVIATN: 0x47}
_FSK_FORMATS, _OOK_FORMAT = (0, 1), 3
_DEVIATION_STEP_HZ = 26e6 / 2**17
_AGAIN = "Record it again with Read RAW, and AM650 for on-off keying or FM476 for FSK."
_WIDTHS = re.compile(r"(?:[\s,]*+[-+]?[0-9]{1,10}+(?![^\s,]))*+[\s,]*+")


def read_flipper(text: str, name: str) -> PulseFile:
    """Positive values are pulses and negative ones pauses, in microseconds."""
    fields: dict[str, str] = {}
    rows: list[str] = []
    for number, line in enumerate(text.rstrip("\0\x1a").splitlines(), 1):
        key, colon, value = (part.strip() for part in line.partition(":"))
        # The format's own manual spells Custom with a Cyrillic letter.
        key = key.lower().replace("\u0441", "c")
        if key.startswith("#") or not line.strip():
            continue
        if key == "raw_data" or (rows and not colon):
            value = value if colon else line  # An editor may have wrapped the line.
            if not _WIDTHS.fullmatch(value):
                raise InputError(
                    f"Line {number} of {name} holds more than whole microseconds, as RAW_Data "
                    "must. Copy the file from the Flipper again."
                )
            rows.append(value.replace(",", " "))
        elif colon and fields.setdefault(key, value) != value and key in ("preset", "frequency"):
            raise InputError(f"{name} names more than one {key}. Give one recording at a time.")
    _check_header(fields, name, bool(rows))
    signed = np.array(" ".join(rows).split(), dtype=float)
    signed = signed[signed != 0]
    if not (signed > 0).any() or not (signed < 0).any():
        raise InputError(f"{name} holds no pulses with pauses between them. {_AGAIN}")
    # A long level is written as several values of one sign.
    widths = np.add.reduceat(signed, np.flatnonzero(np.diff(np.sign(signed), prepend=0)))
    widths = np.abs(widths[int(widths[0] < 0) :])
    stated = fields.get("frequency", "")
    train = PulseTrain(
        np.pad(widths, (0, len(widths) % 2)) * 1e-6,
        _deviation_hz(fields, name),
        float(stated) if re.fullmatch("[0-9]{8,10}", stated) else None,
    )
    return PulseFile("flipper", (train,), _RESOLUTION_S)


def _check_header(fields: dict[str, str], name: str, has_widths: bool) -> None:
    if "subghz" not in fields.get("filetype", "").lower():
        raise InputError(
            f"{name} is no Flipper Zero Sub-GHz file: it lacks the line "
            '"Filetype: Flipper SubGhz RAW File". Check that it is the right file.'
        )
    if fields.get("version", "1") != "1":
        raise InputError(f"{name} is not of version 1, the only one known. {_AGAIN}")
    if not has_widths and fields.get("protocol", "raw").lower() != "raw":
        raise InputError(
            f"{name} holds a decoded key, and none of the pulses that the device sent. "
            "Record it again with Sub-GHz, Read RAW."
        )


def _deviation_hz(fields: dict[str, str], name: str) -> float | None:
    """The deviation that the Flipper was set to, or None for on-off keying."""
    preset = fields.get("preset", "").lower().removeprefix("furihalsubghzpreset")
    if preset in _DEVIATIONS_HZ:
        return _DEVIATIONS_HZ[preset]
    if preset != "custom":
        what = f"the unknown preset {fields['preset'][:50]!r}" if preset else "no preset"
        raise InputError(f"{name} names {what}, so its modulation is not known. {_AGAIN}")
    try:
        data = bytes.fromhex(fields.get("custom_preset_data", ""))
    except ValueError:
        data = b""
    addresses = data[: len(data) // 2 * 2 : 2]
    if 0 not in addresses[1:] or fields.get("custom_preset_module", "").upper() != "CC1101":
        raise InputError(f"The custom preset of {name} is no list of CC1101 registers. {_AGAIN}")
    registers = _AFTER_RESET | dict(zip(addresses[: addresses.index(0)], data[1::2], strict=False))
    modulation, deviation = registers[_MDMCFG2] >> 4 & 7, registers[_DEVIATN]
    if modulation == _OOK_FORMAT:
        return None
    if modulation not in _FSK_FORMATS:
        raise InputError(f"The custom preset of {name} is neither OOK nor two-level FSK. {_AGAIN}")
    return _DEVIATION_STEP_HZ * (8 + (deviation & 7)) * (1 << (deviation >> 4 & 7))
