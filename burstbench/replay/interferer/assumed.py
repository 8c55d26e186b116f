"""The warning that goes with every result from a device file whose values are partly assumed."""

from collections.abc import Iterable

from burstbench.configs.device import Device

SPECTRUM_ASSUMED = "The spectrum is assumed"
_MEANINGS = {
    "deviation_hz": "the FSK deviation",
    "frame_s": "the frames' length",
    "gap_s": "the gaps between frames",
}
ALSO_ASSUMED = "Assumed in the device file"


def assumed_warnings(device: Device) -> list[str]:
    assumed, warnings = device.assumed or (), []
    if "spectrum" in assumed:
        warnings.append(
            f"{SPECTRUM_ASSUMED}, not measured: only pulse widths were recorded. "
            "Record IQ to measure it."
        )
    if keys := [f"{meaning} ({key})" for key, meaning in _MEANINGS.items() if key in assumed]:
        warnings.append(f"{ALSO_ASSUMED}: {' and '.join(keys)}. Enter the true values there.")
    if span_hz := device.checked_span_hz:
        warnings.append(
            f"This twin was checked against its recording only from {span_hz[0] / 1e3:+g} to "
            f"{span_hz[1] / 1e3:+g} kHz. Results at other offsets are unchecked."
        )
    return warnings


def assumed_among(warnings: Iterable[str]) -> tuple[str, ...]:
    """Those of a saved result's warnings that a study made from it repeats, as its notes."""
    own = (str(text) for text in warnings if str(text).startswith((SPECTRUM_ASSUMED, ALSO_ASSUMED)))
    return tuple(text[0].lower() + text[1:].rstrip(".") for text in own)
