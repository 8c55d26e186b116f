"""The `burstbench:` SigMF extension: radio, gain, calibration, drops. See docs/formats.md."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from burstbench.capture.formats.layout import Capture
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.source import Provenance
from burstbench.configs.calibration import Calibration
from burstbench.errors import InputError

SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "burstbench", "version": "1.1.0", "optional": True}
MOST_CAPTURES = 100_000
RECORDING = "still recording"
PREFIX = "burstbench:"
_Count = Annotated[int, Field(ge=0, lt=2**62)]


@dataclass(frozen=True)
class Drop:
    """A run of samples lost between radio and computer. `estimated` if sized by the clock."""

    global_index: _Count
    count: _Count
    estimated: bool


@dataclass(frozen=True, kw_only=True, config=ConfigDict(allow_inf_nan=False))
class Extension:
    """The extension's global keys, without their prefix."""

    synthetic: bool = False
    device: str | None = None
    route: str | None = None
    gains_db: dict[str, float] = Field(default_factory=dict)
    ppm: Annotated[float, Field(ge=-500, le=500)] | None = None
    calibration: Calibration | None = None
    path: dict[str, float] = Field(default_factory=dict)
    notes: dict[str, str] = Field(default_factory=dict)
    drops: tuple[Drop, ...] = ()
    bursts_only: bool = False
    watched_samples: _Count | None = None
    stored_samples: _Count | None = None
    ended: str | None = None
    warnings: tuple[str, ...] = ()

    def as_keys(self) -> dict[str, Any]:
        """With their prefix, leaving out those that are not set."""
        fields = dataclasses.asdict(self).items()
        kept = {k: v for k, v in fields if v not in (None, {}, ()) and v is not False}
        return {PREFIX + k: v for k, v in kept.items()}


def read_extension(
    fields: Mapping[str, Any],
    name: str,
    size_bytes: int | None,
    kind: SampleType,
    captures: Sequence[Capture],
) -> tuple[Provenance, tuple[str, ...]]:
    """Validate the extension's keys. Returns the recording's provenance, and warnings."""
    _check_version(fields.get("core:extensions"), name)
    own = {key.removeprefix(PREFIX): v for key, v in fields.items() if key.startswith(PREFIX)}
    try:
        stated = TypeAdapter(Extension).validate_python(own)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        raise InputError(f"{name}: {PREFIX}{key}: {problem['msg']}. Mend it.") from None

    warnings = list(stated.warnings)
    if stated.ended == RECORDING:
        warnings.append("The recording was never closed; all that reached the disk was read.")
    if any(drop.estimated for drop in stated.drops):
        warnings.append("Gaps were estimated from the clock, so times after them are less exact.")
    watched = None
    if stated.bursts_only:
        stop, promised = stated.watched_samples or 0, stated.stored_samples or 0
        stored = promised if size_bytes is None else size_bytes // kind.bytes_per_sample
        last = [capture for capture in captures if capture.sample_start <= stored][-1]
        stored_stop = last.index + stored - last.sample_start
        # The metadata are written ahead of the samples, and may promise some that never came.
        watched = between_drops(stated.drops, stored_stop if stored < promised else stop)
        if not watched or stored_stop > stop:
            raise InputError(f"{name}: {PREFIX}watched_samples does not fit the captures. Mend it.")
    provenance = Provenance(
        synthetic=stated.synthetic,
        device=stated.device,
        route=stated.route,
        gains_db=stated.gains_db,
        ppm=stated.ppm,
        calibration=stated.calibration,
        path=stated.path,
        notes=stated.notes,
        watched=watched,
    )
    return provenance, tuple(warnings)


def _check_version(extensions: Any, name: str) -> None:
    for entry in extensions if isinstance(extensions, list) else ():
        ours = isinstance(entry, dict) and entry.get("name") == EXTENSION["name"]
        if ours and not str(entry.get("version")).startswith("1."):
            raise InputError(f"{name} was made by a newer burstbench. Upgrade burstbench.")


def between_drops(drops: Sequence[Drop], stop: int) -> tuple[tuple[int, int], ...]:
    """The (start, stop) sample indices of each unbroken run from 0 to `stop`."""
    ordered = sorted(drops, key=lambda drop: drop.global_index)
    starts = [0, *(drop.global_index + drop.count for drop in ordered)]
    stops = [*(min(drop.global_index, stop) for drop in ordered), stop]
    return tuple((start, end) for start, end in zip(starts, stops, strict=True) if start < end)
