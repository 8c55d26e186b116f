"""The noise figure and sensitivity that a result was worked out with."""

from dataclasses import dataclass
from typing import Any

from burstbench.replay.link import Link


@dataclass(frozen=True, kw_only=True)
class ReceiverFigures:
    """The receiver's file states one, and the model gives the other. Both are None on a bench."""

    noise_figure_db: float | None = None
    sensitivity_dbm: float | None = None

    def complete_record(self, record: dict[str, Any]) -> None:
        """Scripts read `receiver.sensitivity_dbm` from the JSON, whichever the file states."""
        if "receiver" in record and record["receiver"]["sensitivity_dbm"] is None:
            record["receiver"]["sensitivity_dbm"] = self.sensitivity_dbm


def figures_of(link: Link) -> dict[str, Any]:
    """The fields of ReceiverFigures."""
    if link.noise_figure_db is None:
        return {}
    return {
        "noise_figure_db": round(link.noise_figure_db, 1),
        "sensitivity_dbm": link.sensitivity_dbm,
    }
