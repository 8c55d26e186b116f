"""`BlockSettings`: the blocking test's offsets, levels, antennas and path-loss model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from burstbench.configs.study import Model
from burstbench.errors import InputError, WrongType
from burstbench.evaluation.du.du import MAX_OFFSETS, check_replay
from burstbench.units import require_between, require_floats, require_int

MAX_FRAMES = 20_000
MAX_DISTANCES = 200
LONGEST_FRAME_S = 1.0

# The name for a message, the limits and the unit.
_RANGES = {
    "frame_s": ("A frame's length", 1e-3, LONGEST_FRAME_S, "s"),
    "wanted_dbm": ("The wanted level", -140, 10, "dBm"),
    "eirp_dbm": ("The device's EIRP", -80, 50, "dBm"),
    "device_distance_m": ("The device's distance", 0.1, 1e4, "m"),
    "power_w": ("The blocker's power", 1e-9, 1e5, "W"),
    "extra_loss_db": ("The extra loss", 0, 200, "dB"),
    "blocker_gain_dbi": ("The blocker's antenna gain", -60, 70, "dBi"),
    "blocker_loss_db": ("The blocker's cable loss", 0, 200, "dB"),
    "blocker_height_m": ("The blocker's height", 0.05, 1e4, "m"),
    "car_height_m": ("The height of the car's antenna", 0.05, 1e4, "m"),
    "car_gain_dbi": ("The gain of the car's antenna", -60, 30, "dBi"),
}


@dataclass(frozen=True, kw_only=True)
class BlockSettings:
    """How `block` sweeps, and what turns its C/I into metres and watts.

    Attributes:
        offsets_hz: of the interferer's centre from the device's carrier. None sweeps +-2 MHz
            and the receiver's image.
        timing: of an interferer that sends bursts: "gapless", "recorded", a period such as "2s",
            or a duty such as "10%".
        frames: how many are tried at each offset. None is 150, or fewer if they are long.
        frame_s: cuts a longer burst into frames of about this length, for a device that repeats
            its frame without a gap. None takes each burst as one frame.
        twin: whether a noisy or clipped recording is replaced by its twin, or refused.
        seed: the same seed gives the same numbers.
        wanted_dbm: the device's level at the receiver's input. None takes it from the three keys
            below, or without them 20 dB over the receiver's sensitivity.
        eirp_dbm: the device's in-burst mean. None takes a device file's.
        device_distance_m, extra_loss_db: from the device to the car's antenna in free space, and
            what a hand, a tyre or the car's body adds on that path alone.
        power_w: the blocker's transmitter, as peak envelope power for SSB. It asks for the map.
        blocker_gain_dbi, blocker_loss_db, blocker_height_m: its antenna and cable.
        car_gain_dbi, car_height_m: the receiver's antenna.
        model: for the blocker's path, as in `path_loss_db`.
        distances_m: of the blocker, for the map. None is 1 m to 10 km.
    """

    offsets_hz: Sequence[float] | None = None
    timing: str = "gapless"
    frames: int | None = None
    frame_s: float | None = None
    twin: bool = True
    seed: int = 0
    wanted_dbm: float | None = None
    eirp_dbm: float | None = None
    device_distance_m: float | None = None
    extra_loss_db: float = 0.0
    power_w: float | None = None
    blocker_gain_dbi: float = 0.0
    blocker_loss_db: float = 0.0
    blocker_height_m: float = 1.5
    car_gain_dbi: float = 0.0
    car_height_m: float = 1.5
    model: Model = "extended-hata-open"
    distances_m: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.timing, str):
            raise WrongType(f'timing is {self.timing!r:.40}. Give text, such as "2s".')
        check_replay("center", self.timing, self.seed)
        for key, (name, low, high, unit) in _RANGES.items():
            value = getattr(self, key)
            if value is not None or getattr(BlockSettings, key) is not None:
                object.__setattr__(self, key, float(require_between(name, value, low, high, unit)))
        if self.frames is not None:
            name = "The number of frames"
            require_between(name, require_int(name, self.frames), 10, MAX_FRAMES)
        self._check_list("offsets_hz", "offset", MAX_OFFSETS, -50e6, 50e6, "Hz")
        self._check_list("distances_m", "distance", MAX_DISTANCES, 0.1, 1e6, "m")
        object.__setattr__(self, "model", str(self.model).strip().lower())
        if self.model not in get_args(Model):
            raise InputError(
                f"{self.model!r} is not a path-loss model. Use {', '.join(get_args(Model))}."
            )
        self._check_levels()

    def _check_list(
        self, key: str, noun: str, most: int, low: float, high: float, unit: str
    ) -> None:
        if getattr(self, key) is not None:
            values = require_floats(key, getattr(self, key))
            require_between(f"The number of {noun}s", len(values), 1, most)
            for value in values:
                require_between(f"One {noun}", value, low, high, unit)
            object.__setattr__(self, key, values)

    def _check_levels(self) -> None:
        by_path = self.eirp_dbm is not None or self.extra_loss_db
        if self.wanted_dbm is not None and (by_path or self.device_distance_m):
            raise InputError(
                "--wanted is the device's level at the receiver, and replaces --eirp, "
                "--device-distance and --extra-loss. Give one or the others."
            )
        if by_path and self.device_distance_m is None:
            raise InputError("Add --device-distance: how far the device is from the car's antenna.")
        if self.power_w and self.wanted_dbm is None and self.device_distance_m is None:
            raise InputError(
                "Blocking distances need the device's level at the car. Add --device-distance "
                "and --eirp, or --wanted."
            )
