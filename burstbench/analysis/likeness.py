"""The distance between two bursts: under 1, they are taken for one transmitter's.

docs/detection.md gives the formula.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from burstbench.analysis.bursts import Burst

SAME_CHANNEL_HZ = 12e3
"""How far a transmitter drifts, and how far apart the sensors of one car lie."""
SAME_CHANNEL_OF_WIDTH = 0.15
"""The same as a share of the width, since a wide burst's centre is less sure."""
DEEPEST_FADE_DB = 25.0
SAME_TRAIN_S = 0.25
SAME_START_S = 1e-3
SAME_DEVIATION_RATIO = 1.15
SAME_WIDTH_RATIO = 2.0
SAME_LENGTH_RATIO = 1.15
HELD_BUTTON_S = 0.1
"""From here on a burst may last as long as a button is held, so its length says nothing."""
CLEAR_SNR_DB = 15.0
"""Under this, in 20 kHz, a burst may lose a tone or break into pieces."""
LONGEST_PULSE_S = 2e-3
UNSURE_WEIGHT = 0.7
_SMEARED_RATIO = 5.0
"""Over the width that its power would fill evenly. Such a width is a click's or an image's."""

Features = Mapping[str, np.ndarray]


def features_of(bursts: Sequence[Burst]) -> Features:
    """What `squared_distance` reads, as an array for each feature."""

    def column(name: str) -> np.ndarray:
        return np.array([getattr(burst, name) or 0 for burst in bursts], float)

    length_s, modulation = column("duration_s"), np.array([burst.modulation for burst in bursts])
    keyed = (column("keying_is_sure") > 0) & (length_s > LONGEST_PULSE_S)
    fsk = keyed & (modulation == "fsk")
    clear, cut = column("snr_20khz_db") >= CLEAR_SNR_DB, column("truncated") > 0
    deviation_hz = column("fsk_deviation_hz") * fsk
    # The core of FSK that rests mostly on one tone may be that tone alone.
    width_hz = np.maximum(column("core_width_hz"), 2 * deviation_hz).clip(SAME_CHANNEL_HZ)
    flat_width_hz = 20e3 * 10 ** ((column("power_db") - column("power_20khz_db")) / 10)
    return {
        "start_s": column("start_s"),
        "stop_s": column("stop_s"),
        "hz": column("middle_offset_hz"),
        "db": column("on_power_db"),
        "width_hz": width_hz,
        "deviation_hz": deviation_hz,
        "log_length": np.log(np.minimum(length_s, HELD_BUTTON_S)),
        "keyed": keyed,
        "fsk": fsk,
        "clear": clear,
        "smeared": (column("clipped") > 0) | (width_hz > _SMEARED_RATIO * flat_width_hz),
        "piece": cut | ~(clear | keyed),  # It may have been longer than it shows.
        "sure": keyed & clear & ~cut,
    }


def squared_distance(a: Features, b: Features) -> np.ndarray:
    """From each burst of `a` to its partner in `b`, which is measured at least as well."""
    silence_s = np.maximum(a["start_s"] - b["stop_s"], b["start_s"] - a["stop_s"])
    near = 1 / (1 + np.square(np.square(silence_s.clip(0) / SAME_TRAIN_S)))
    sure = a["sure"] & b["sure"]
    switched = a["keyed"] & b["keyed"] & (a["fsk"] != b["fsk"])

    # One device may send two lengths, or both keyings in one train. So neither term alone parts
    # two bursts, but each leaves little room for another frequency or level.
    most = 1.3 - 0.4 * near
    longer = a["log_length"] - b["log_length"]
    length = np.minimum(np.square(longer / np.log(SAME_LENGTH_RATIO)), 0.9 - 0.1 * near)
    length *= ~np.where(longer < 0, a["piece"], b["piece"])

    # Noise and fades hide skirts, so an unsure burst may look narrower, but not far wider.
    wider = np.log(a["width_hz"] / b["width_hz"]) / np.log(SAME_WIDTH_RATIO)
    width = np.square(np.where(sure, wider, wider.clip(0) / 2))
    width = np.where(a["keyed"] & b["keyed"], np.minimum(width, most), width)  # A click widens it.
    width *= ~(switched | a["smeared"] | b["smeared"])
    shift = np.log((a["deviation_hz"] + 1) / (b["deviation_hz"] + 1)) / np.log(SAME_DEVIATION_RATIO)
    deviation = np.square(np.where(sure, shift, shift / 2)) * (a["fsk"] & b["fsk"])
    form = np.maximum(np.maximum(switched * most, length), np.maximum(width, deviation))

    channel_hz = np.maximum(
        SAME_CHANNEL_HZ, SAME_CHANNEL_OF_WIDTH * np.minimum(a["width_hz"], b["width_hz"])
    )
    apart_hz, slack = np.abs(a["hz"] - b["hz"]), 1 + near / 4
    frequency = np.square(apart_hz / channel_hz / slack)
    # A lead pulse, or a frame deep in a fade, may show one tone of FSK alone.
    off_tone_hz = apart_hz - a["deviation_hz"] - b["deviation_hz"]
    on_a_tone = (
        np.square(2 * off_tone_hz / channel_hz / slack) + 2 * length * a["keyed"] * b["keyed"]
    )
    frequency = np.where(a["fsk"] != b["fsk"], np.minimum(frequency, on_a_tone), frequency)
    level = np.square((a["db"] - b["db"]) / DEEPEST_FADE_DB / slack)
    # What runs on from ASK unkeyed is its oscillator, however far down.
    level *= ~((np.abs(silence_s) < SAME_START_S) & b["keyed"] & ~b["fsk"] & ~a["keyed"])
    return np.asarray(frequency + level + np.where(sure, 1, UNSURE_WEIGHT) * form)
