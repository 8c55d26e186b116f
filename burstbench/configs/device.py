"""The device file: a transmitter's modulation, frames and repetition. It holds no payload."""

import os
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from burstbench.configs.loader import (
    STRICT,
    Decibels,
    Hertz,
    Lowered,
    Seconds,
    Share,
    load,
    preset_names,
    to_toml,
)

LineCode = Literal["nrz", "manchester", "pwm"]
Assumed = Literal["spectrum", "deviation_hz", "frame_s", "gap_s"]

MOST_FRAMES = 1000
LONGEST_FRAME_S = 12.0
MOST_RESIDUAL_POINTS = 200
MOST_RESIDUAL_DB = 40.0
_LEAST_SYMBOLS = 4
_VERSION = 2


def _listed(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Write a number.")
    return value


def baud_as_hertz(value: Any) -> Any:
    """Lets a symbol rate be written with Bd or baud."""
    return re.sub(r"(?i)(bd|baud)\s*$", "Hz", value) if isinstance(value, str) else value


Listed, Number = BeforeValidator(_listed), BeforeValidator(_not_a_flag)
_FEW, _MANY = Field(min_length=1, max_length=32), Field(min_length=1, max_length=MOST_FRAMES)
_Widths = Annotated[tuple[Annotated[Seconds, Field(ge=2e-6, le=0.1)], ...], _FEW, Listed]
_Shares = Annotated[tuple[Annotated[Share, Field(gt=0, le=1)], ...], _FEW, Listed]
_Levels = Annotated[tuple[Annotated[Decibels, Field(ge=-60, le=20)], ...], _FEW, Listed]
_Lengths = tuple[Annotated[Seconds, Field(ge=1e-4, le=LONGEST_FRAME_S)], ...]
_Gaps = tuple[Annotated[Seconds, Field(ge=0, le=3600)], ...]
_Rise = Annotated[Seconds, Field(ge=0, le=0.01)]
_Offset = Annotated[Hertz, Field(ge=-10e6, le=10e6)]
_Gain = Annotated[Decibels, Field(ge=-MOST_RESIDUAL_DB, le=MOST_RESIDUAL_DB)]
_POINTS = Field(min_length=2, max_length=MOST_RESIDUAL_POINTS)


class Frame(NamedTuple):
    """One frame of a transmission: its start, its length, and levels spread evenly over it."""

    start_s: float
    duration_s: float
    levels_db: tuple[float, ...]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Device:
    """An FSK, GFSK or ASK transmitter, from which a noise-free signal is built.

    A symbol is the shortest element on the air: a Manchester bit is two, and a PWM bit three.
    A transmission is `frames` frames of `frame_s`, `gap_s` apart, and recurs every `period_s`.
    docs/devices.md explains each key.
    """

    name: str
    source: str = ""
    modulation: Annotated[Literal["fsk", "gfsk", "ask", "ook"], Lowered]
    deviation_hz: Annotated[Hertz, Field(ge=100, le=500e3)] | None = None
    """Half the distance between the two tones."""
    depth: Annotated[Share, Field(ge=0.1, le=1)] | None = None
    """1 less the low amplitude over the high one. None is 100%."""
    symbol_rate_hz: (
        Annotated[Hertz, Field(ge=10, le=500e3), BeforeValidator(baud_as_hertz)] | None
    ) = None
    line_code: Annotated[LineCode, Lowered] | None = None
    """None is NRZ, unless widths are given."""
    preamble_symbols: Annotated[int, Field(ge=0, le=10**6), Number] | None = None
    pulse_widths_s: _Widths | None = None
    """How long the carrier stays high, or on the upper tone."""
    pulse_shares: _Shares | None = None
    pause_widths_s: _Widths | None = None
    pause_shares: _Shares | None = None
    bt: Annotated[float, Field(ge=0.15, le=20), Number] | None = None
    rise_time_s: _Rise | None = None
    """From 10% to 90% of a step between symbols. None is hard keying."""
    phase_step_deg: Annotated[float, Field(ge=0, le=180), Number] | None = None
    """What the phase jumps by at each change of tone, as when a synthesiser overshoots."""
    drift_hz: Annotated[Hertz, Field(ge=0, le=100e3)] | None = None
    """How far a tone moves outwards during its first symbol, as a pulled crystal settles."""
    ramp_s: _Rise | None = None
    """The rise time of an FSK frame's carrier. None is hard switching."""
    frame_s: Annotated[_Lengths, _MANY, Listed]
    frames: Annotated[int, Field(ge=1, le=MOST_FRAMES), Number] | None = None
    """None is as many as `frame_s` lists."""
    gap_s: Annotated[_Gaps, _MANY, Listed] | None = None
    levels_db: Annotated[tuple[_Levels, ...], _MANY, Listed] | None = None
    """For each frame, its level or several that are spread evenly over it: a fade."""
    period_s: Annotated[Seconds, Field(ge=1e-3, le=86_400)] | None = None
    """None for a device that sends only when it is operated, or whose period is not known."""
    eirp_dbm: Annotated[Decibels, Field(ge=-80, le=50)] | None = None
    """The in-burst mean."""
    assumed: Annotated[tuple[Assumed, ...], Listed] | None = None
    """What was not measured. Every result from this device says so."""
    seed: Annotated[int, Field(ge=0, le=2**30), Number] = 0
    residual_offsets_hz: Annotated[tuple[_Offset, ...], _POINTS, Listed] | None = None
    """From the carrier, rising."""
    residual_db: Annotated[tuple[_Gain, ...], _POINTS, Listed] | None = None
    """The spectrum over that of the ideal keying. Past either end the last value holds."""
    checked_span_hz: Annotated[tuple[_Offset, _Offset], Listed] | None = None
    """A twin's lowest and highest offset, as in `du`, at which it agreed with its recording."""

    def __post_init__(self) -> None:
        self._check_modulation()
        self._check_symbols()
        self._check_repetition()
        self._check_residual()

    @property
    def frequency_keyed(self) -> bool:
        return self.modulation in ("fsk", "gfsk")

    @property
    def shaped(self) -> bool:
        return bool(self.bt or self.rise_time_s)

    @property
    def symbol_s(self) -> float:
        """Without a symbol rate, the shortest pulse or pause."""
        return 1 / self.symbol_rate_hz if self.symbol_rate_hz else self.shortest_s

    @property
    def shortest_s(self) -> float:
        """The least time between two edges."""
        widths_s = (*(self.pulse_widths_s or ()), *(self.pause_widths_s or ()))
        return min(widths_s) if widths_s else self.symbol_s

    @property
    def transmission(self) -> tuple[Frame, ...]:
        """The frames of one press or report, the first starting at 0 s."""
        frames, start_s = [], 0.0
        gaps_s, levels_db = self.gap_s or (0.0,), self.levels_db or ((0.0,),)
        for index in range(self.frames or len(self.frame_s)):
            duration_s = self.frame_s[index % len(self.frame_s)]
            frames.append(Frame(start_s, duration_s, levels_db[index % len(levels_db)]))
            start_s += duration_s + gaps_s[index % len(gaps_s)]
        return tuple(frames)

    @property
    def transmission_s(self) -> float:
        """From the start of the first frame to the end of the last."""
        last = self.transmission[-1]
        return last.start_s + last.duration_s

    def _refuse(self, keys: str, reason: str) -> None:
        for key in keys.split():
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no meaning {reason}. Remove it")

    def _check_modulation(self) -> None:
        foreign = {
            "fsk": "depth",
            "gfsk": "depth rise_time_s",
            "ask": "deviation_hz phase_step_deg drift_hz ramp_s",
            "ook": "deviation_hz phase_step_deg drift_hz ramp_s",
        }
        self._refuse(foreign[self.modulation], f"for {self.modulation}")
        if self.frequency_keyed and self.deviation_hz is None:
            raise ValueError("deviation_hz is missing. Give half the distance between the tones")
        if (self.drift_hz or 0) > (self.deviation_hz or 0):
            raise ValueError("drift_hz is more than deviation_hz. Check the value and its unit")
        if (self.modulation == "gfsk") != (self.bt is not None):
            raise ValueError('bt and modulation = "gfsk" go together. Give both, such as bt = 0.5')
        if self.modulation == "ook" and self.depth not in (None, 1):
            raise ValueError('depth is always 100% for ook. Write modulation = "ask"')

    def _check_symbols(self) -> None:
        if (self.pulse_widths_s is None) != (self.pause_widths_s is None):
            raise ValueError("pulse_widths_s and pause_widths_s go together. Give both")
        if self.pulse_widths_s:
            self._refuse("line_code preamble_symbols", "beside pulse_widths_s")
        elif self.symbol_rate_hz is None:
            raise ValueError(
                "symbol_rate_hz is missing. Add it, or pulse_widths_s and pause_widths_s"
            )
        for kind in ("pulse", "pause"):
            shares, widths = getattr(self, f"{kind}_shares"), getattr(self, f"{kind}_widths_s")
            if shares and (len(shares) != len(widths or ()) or abs(sum(shares) - 1) > 0.02):
                raise ValueError(
                    f"{kind}_shares needs one share for each of {kind}_widths_s, adding up to 1"
                )
        if not 0.2 <= self.symbol_s / self.shortest_s <= 20:
            raise ValueError("symbol_rate_hz does not fit the widths. Correct it, or leave it out")
        if (self.rise_time_s or 0) > self.symbol_s:
            raise ValueError("rise_time_s is longer than a symbol. Check the value and its unit")

    def _check_residual(self) -> None:
        if len(self.residual_offsets_hz or ()) != len(self.residual_db or ()):
            raise ValueError("residual_db needs one value for each of residual_offsets_hz")
        for key in ("residual_offsets_hz", "checked_span_hz"):
            if any(low >= high for low, high in pairwise(getattr(self, key) or ())):
                raise ValueError(f"{key} must rise from each value to the next. Sort it")

    def _check_repetition(self) -> None:
        count, shortest_s = self.frames or len(self.frame_s), min(self.frame_s)
        if shortest_s < _LEAST_SYMBOLS * self.symbol_s:
            raise ValueError(
                f"frame_s holds fewer than {_LEAST_SYMBOLS} symbols. Check it, symbol_rate_hz and "
                "their units"
            )
        if (self.preamble_symbols or 0) * self.symbol_s > max(self.frame_s):
            raise ValueError("preamble_symbols is more than fits into frame_s. Check both")
        if (self.ramp_s or 0) > shortest_s / 4:
            raise ValueError("ramp_s is over a quarter of frame_s. Check the value and its unit")
        if count > 1 and self.gap_s is None:
            raise ValueError("gap_s is missing. Give the silence between two frames")
        for key, needed in (("frame_s", count), ("gap_s", count - 1), ("levels_db", count)):
            if (values := getattr(self, key)) and len(values) not in (1, needed):
                raise ValueError(
                    f"{key} lists {len(values)} values, but frames is {count}. Give one value, or "
                    f"one for each {'gap' if key == 'gap_s' else 'frame'}"
                )
        if self.period_s and self.period_s < self.transmission_s - 1e-9:
            raise ValueError(
                f"period_s is shorter than the {self.transmission_s:g} s that the frames and gaps "
                "take. Check the value and its unit"
            )


DeviceLike = Device | str | os.PathLike[str]


def names_device(given: object) -> bool:
    """Whether this is a Device, a preset's name or a TOML file, and so not a recording."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, Device)
    name = os.fspath(given).lower()
    return name.endswith(".toml") or (name in preset_names("devices") and not os.path.isfile(given))


def load_device(device: DeviceLike) -> Device:
    """A transmitter's description: from a device file, or a preset by name.

    The presets are tpms, fsk-fob, ask-fob and jp-433-worst. A wrong value raises an InputError
    that names its key.
    """
    return (
        device if isinstance(device, Device) else load(Device, device, "devices", newest=_VERSION)
    )


def device_text(device: Device) -> str:
    """The device file, with each list on one line, in the oldest version that holds it."""
    newer = device.residual_db or device.checked_span_hz or device.assumed
    text = re.sub(r",\n *\]", "]", to_toml(device, _VERSION if newer else 1))
    return re.sub(r"\[\n +", "[", re.sub(r",\n +", ", ", text))
