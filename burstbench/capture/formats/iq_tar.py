"""Reads Rohde & Schwarz .iq.tar files, whose samples are volts."""

import math
from pathlib import Path

from defusedxml import ElementTree

from burstbench.capture.formats.containers import archive_members
from burstbench.capture.formats.layout import Capture, Layout
from burstbench.capture.formats.sample_types import known_type
from burstbench.capture.source import Provenance
from burstbench.errors import InputError

_DBM_AT_ONE_VOLT = 10 * math.log10(1000 / 50)  # |I + jQ| is the RMS voltage across 50 ohms.


def iq_tar_layout(path: Path) -> Layout:
    """Levels are absolute: dBm = dBFS + 20 log10(full scale in V) + 13.01, across 50 ohms."""
    members = archive_members(path)
    xml = next((m for m in members if m.name.lower().endswith(".xml")), None)
    if xml is None:
        raise InputError(f"{path} holds no XML description. Export it again as iq-tar.")
    text = xml.text()
    try:
        elements = list(ElementTree.fromstring(text.lstrip()).iter())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{xml.name} is not valid XML: {error}. Export it again.") from None
    fields = {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in reversed(elements)}

    def number(key: str) -> float | None:
        if key not in fields:
            return None
        try:
            if 0 <= (value := float(fields[key])) < math.inf:
                return value
        except ValueError:
            pass
        raise InputError(f"{xml.name}: {key} is {fields[key]!r}, not a number. Export it again.")

    kind = known_type(fields.get("DataType", "").replace("int", "ci").replace("float", "cf"))
    if (
        not kind
        or fields.get("Format", "complex") != "complex"
        or (number("NumberOfChannels") or 1) != 1
    ):
        raise InputError(f"{path} is not one channel of complex samples. Export it that way.")
    data = next((m for m in members if Path(m.name).name == fields.get("DataFilename")), None)
    if data is None:
        raise InputError(f"{path} lacks the sample file that its XML names. Export it again.")
    # The format defines a missing ScalingFactor as 1 V.
    full_scale_v = (number("ScalingFactor") or 1) * (
        1 if kind.kind == "f" else 2 ** (kind.bits - 1)
    )
    return Layout(
        data.open,
        kind,
        number("Clock"),
        (Capture(center_frequency_hz=number("CenterFrequency") or None),),
        data.size_bytes,
        provenance=Provenance(dbm_offset_db=20 * math.log10(full_scale_v) + _DBM_AT_ONE_VOLT),
    )
