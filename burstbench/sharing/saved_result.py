"""Opens the JSON result of another command, at the part that a study needs."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from burstbench.configs.study import Station
from burstbench.errors import InputError
from burstbench.files import read_text
from burstbench.version import RESULT_SCHEMA

PACKAGED = Path(__file__).parents[1] / "data" / "results"
"""scripts/make_results.py makes them."""
_MAX_BYTES = 2**28


@dataclass(frozen=True)
class SavedResult:
    """A result file, and which of its recordings and receivers is meant."""

    path: Path
    recording: int | None = None
    """From 1, where the file holds several."""
    receiver: int | None = None

    @staticmethod
    def named_by(
        station: Station, folder: Path, name: str, receiver: int | None = None
    ) -> "SavedResult":
        """`name` is a file in `folder`, or a packaged result."""
        packaged = {path.stem: path for path in PACKAGED.glob("*.json")}
        path = folder / name
        if not os.path.isfile(path) and not (path := packaged.get(name.lower(), path)).suffix:
            raise InputError(
                f"{name!r} is no file, nor a packaged result ({', '.join(sorted(packaged))}). "
                "Name the report.json that `burstbench evaluate FILE --out DIR` writes."
            )
        return SavedResult(path, station.recording, receiver or station.receiver)

    @contextmanager
    def opened(self, part: str | None, command: str) -> Iterator[Any]:
        """The result itself, or that part of an `evaluate` result. None is all parts.

        A key that the caller misses, or a value that it cannot use, is put down to the file.
        """
        text = read_text(self.path, _MAX_BYTES)
        try:
            document = json.loads(text)
            if document["schema"] > RESULT_SCHEMA:
                raise InputError(f"{self.path} was made by a newer burstbench. Upgrade burstbench.")
            recordings = document.get("recordings", [document])
            one = self._chosen("recording", recordings, [r.get("path") for r in recordings])
            if part != "analysis":
                every = one.get("results") or [one, *(one.get("other_receivers") or ())]
                names = [each.get("du", each).get("receiver", {}).get("name") for each in every]
                one = one | self._chosen("receiver", every, names)
            yield one if part is None else one.get(part, one)
        except InputError:
            raise
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            RecursionError,
            ArithmeticError,
        ):
            raise InputError(f"{self.path} is not the JSON of burstbench {command}.") from None

    def _chosen(self, key: str, items: list[Any], names: list[str | None]) -> Any:
        number = getattr(self, key) or (1 if len(items) == 1 else 0)
        if not 1 <= number <= len(items):
            listed = ", ".join(f"{at} for {name}" for at, name in enumerate(names[:20], 1))
            raise InputError(
                f"{self.path} holds {len(items)} {key}s. Give the station {key} = {listed}."
            )
        return items[number - 1]


def number(value: float, most: float = 400) -> float:
    """Refuses a value that is not finite or under `most` in size. Use inside `opened`."""
    if not (math.isfinite(value) and abs(value) < most):
        raise ValueError(value)
    return float(value)
