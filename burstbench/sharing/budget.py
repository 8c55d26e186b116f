"""A case's link budget: one running sum in dB, from the EIRP to the margin."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from burstbench.sharing.propagation import RadioPath

Operation = Literal["start", "add", "subtract", "total", "margin"]


@dataclass(frozen=True)
class BudgetLine:
    """One term or sum of a link budget."""

    item: str
    operation: Operation
    """A "total" is the sum so far, and the "margin" is that sum with its sign turned."""
    value: float
    unit: str
    bandwidth_hz: float | None = None
    """In which the line's power is counted. None is the whole emission."""


@dataclass(frozen=True, kw_only=True)
class LinkBudget:
    """One interferer's link budget."""

    interferer: str
    distance_m: float | None
    """Along the ground. None if the budget ends before the path loss."""
    basis: str
    """At which distance it is taken, and with which losses."""
    margin_db: float | None
    """Positive is under the limit."""
    lines: tuple[BudgetLine, ...]


class BudgetSum:
    """Adds up a link budget, and keeps each term as a line.

    A line has the bandwidth of the one before it, until `bandwidth_hz` is changed.
    """

    def __init__(self, interferer: str, item: str, dbm: float, bandwidth_hz: float | None) -> None:
        self.value, self.bandwidth_hz = dbm, bandwidth_hz
        self._interferer = interferer
        self._lines: list[BudgetLine] = []
        self._line(item, "start", dbm, "dBm")

    def add(self, item: str, value: float, unit: str = "dB") -> None:
        self.value += value
        self._line(item, "add", value, unit)

    def subtract(self, item: str, value: float, unit: str = "dB") -> None:
        self.value -= value
        self._line(item, "subtract", value, unit)

    def total(self, item: str, unit: str) -> float:
        self._line(item, "total", self.value, unit)
        return self.value

    def subtract_path_loss(self, path: RadioPath, distance_m: float) -> None:
        loss_db = float(path.loss_db(np.array([distance_m]))[0])
        self.subtract(f"Median path loss, {path.model}", loss_db)

    def with_margin(self, basis: str, distance_m: float) -> LinkBudget:
        """The budget, once the sum is the interference over the limit."""
        self._line("Margin", "margin", -self.value, "dB")
        return self._budget(basis, distance_m, round(-self.value, 2) + 0.0)

    def without_margin(self, basis: str) -> LinkBudget:
        return self._budget(basis, None, None)

    def _budget(self, basis: str, distance_m: float | None, margin_db: float | None) -> LinkBudget:
        return LinkBudget(
            interferer=self._interferer,
            distance_m=None if distance_m is None else float(f"{distance_m:.6g}"),
            basis=basis,
            margin_db=margin_db,
            lines=tuple(self._lines),
        )

    def _line(self, item: str, operation: Operation, value: float, unit: str) -> None:
        assert math.isfinite(value), item
        bandwidth_hz = self.bandwidth_hz and round(float(self.bandwidth_hz), 1)
        self._lines.append(
            BudgetLine(item, operation, round(float(value), 4) + 0.0, unit, bandwidth_hz)
        )
