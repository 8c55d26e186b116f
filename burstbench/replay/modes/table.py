"""The table of modes (FM, SSB, CW and digital voice), and the loading of receiver files."""

import os
from dataclasses import is_dataclass
from importlib import import_module
from typing import Any, cast

from burstbench.configs import preset_names
from burstbench.configs.loader import load, validated
from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.configs.rejection import is_figure_key
from burstbench.errors import InputError
from burstbench.replay.modes.mode import Mode

# The module in this folder and its Mode, imported only when a receiver asks for it.
MODES = {
    "fm": "fm.Fm",
    "ssb": "ssb.Ssb",
    "cw": "cw.Cw",
    "d-star": "dstar.DStar",
    "dmr": "dmr.Dmr",
    "m17": "m17.M17",
}
_DEFAULT_MODE = "fm"
_FOR_BLOCK = (
    "{} is a key fob's or sensor's own receiver, which carries no speech. Use it with "
    "`burstbench block`, or choose a voice --receiver."
)

ReceiverLike = AnyReceiver | str | os.PathLike[str]


def mode_type(name: str) -> type[Mode]:
    """The Mode class for a key of MODES."""
    module, kind = MODES[name].split(".")
    return cast(type[Mode], getattr(import_module(f"{__package__}.{module}"), kind))


def load_receiver(receiver: ReceiverLike = DEFAULT_RECEIVER) -> AnyReceiver:
    """A preset by name, or a TOML file."""
    if isinstance(receiver, str) and receiver.lower() in preset_names("packet_receivers"):
        raise InputError(_FOR_BLOCK.format(receiver))
    if getattr(receiver, "mode", None) == "packet":
        raise InputError(_FOR_BLOCK.format(getattr(receiver, "name", "That")))
    if is_dataclass(receiver) and getattr(receiver, "mode", None) in MODES:
        return cast(AnyReceiver, receiver)
    return cast(AnyReceiver, load(_receiver_type, cast(str, receiver), "receivers", _build))


def mode_of(receiver: ReceiverLike = DEFAULT_RECEIVER) -> Mode:
    """The Mode that models a receiver preset, file or dataclass."""
    loaded = load_receiver(receiver)
    return mode_type(loaded.mode)(loaded)


def _build(receiver_type: type, fields: dict[str, Any], file: str) -> Any:
    if not any(map(is_figure_key, fields)):
        return validated(receiver_type, fields, file)
    from burstbench.replay.modes.from_figures import solve_receiver

    name = str(fields.get("mode", _DEFAULT_MODE)).strip().lower()
    return solve_receiver(mode_type(name), fields, file)


def _receiver_type(fields: dict[str, Any], file: str) -> type:
    name = str(fields.get("mode", _DEFAULT_MODE)).strip().lower()
    if name == "packet":
        raise InputError(_FOR_BLOCK.format(file))
    if name not in MODES:
        raise InputError(f"{file}: mode = {fields['mode']!r} is unknown. Use {', '.join(MODES)}.")
    return mode_type(name).receiver_type
