"""A listening test's folder: test.json, which is never changed, and the clips."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from burstbench.capture.audio.files import wav_bytes
from burstbench.errors import InputError
from burstbench.evaluation.merit.grade import CLEAN_SINAD_DB, Damage
from burstbench.files import read_text, write_atomically
from burstbench.replay.wanted import AUDIO_RATE_HZ

VERSION = 1
_FINITE = ConfigDict(allow_inf_nan=False)
Code = Annotated[str, Field(pattern="^[A-Z]{4}$")]


@dataclass(frozen=True, kw_only=True, config=_FINITE)
class Condition:
    """An interferer at one D/U, the hidden reference or the hidden anchor, and its clips."""

    name: str
    kind: Literal["test", "reference", "anchor"] = "test"
    interferer: str | None = None
    du_db: float | None = None
    damage: Damage | None = None
    """Measured on the very clips that are heard."""
    clips: Annotated[tuple[Code, ...], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True, config=_FINITE)
class ListeningPlan:
    """The contents of test.json."""

    version: int = VERSION
    salt: str
    """Makes the order of clips this test's own."""
    made_from: dict[str, str]
    training: tuple[Code, ...]
    conditions: tuple[Condition, ...]

    @property
    def clips(self) -> list[str]:
        return [clip for condition in self.conditions for clip in condition.clips]

    def order_for(self, listener: str) -> list[str]:
        """Random, and the same whenever this listener comes back."""
        return sorted(
            self.clips,
            key=lambda clip: hashlib.sha256(f"{self.salt} {listener} {clip}".encode()).digest(),
        )


def clip_path(folder: Path, code: str) -> Path:
    return folder / "clips" / f"{code}.wav"


def require_new(folder: Path) -> None:
    """Refuses a folder that holds a listening test already."""
    if any((folder / name).exists() for name in ("test.json", "ratings.jsonl", "sheet.csv")):
        raise InputError(f"{folder} holds a listening test already. Choose another folder.")


def save_plan(folder: Path, plan: ListeningPlan, audio: Mapping[str, np.ndarray]) -> None:
    """Writes the clips, a blank rating sheet and, last, test.json."""
    require_new(folder)
    for code, clip in audio.items():
        write_atomically(clip_path(folder, code), wav_bytes(clip, AUDIO_RATE_HZ))
    rows = "".join(f",{code},,\r\n" for code in plan.order_for(""))
    write_atomically(folder / "sheet.csv", "listener,clip,merit,noise\r\n" + rows)
    write_atomically(folder / "test.json", TypeAdapter(ListeningPlan).dump_json(plan) + b"\n")


def load_plan(folder: Path) -> ListeningPlan:
    path = folder / "test.json"
    if not path.is_file():
        raise InputError(
            f"{folder} holds no listening test. Make one with: burstbench listen build"
        )
    try:
        fields = json.loads(read_text(path, 2**24))
        if fields["version"] > VERSION:
            raise InputError(f"{path} was made by a newer burstbench. Upgrade burstbench.")
        plan = TypeAdapter(ListeningPlan).validate_python(fields)
        damages = [c.damage for c in plan.conditions if c.damage]
        if all(
            len(d.shares) == CLEAN_SINAD_DB + 1 and min(d.shares) >= 0
            for x in damages
            for d in (x.dips, x.clean)
        ):
            return plan
    except InputError:
        raise
    except (ValidationError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{path} is damaged. Copy it again; the ratings beside it are unharmed.")
