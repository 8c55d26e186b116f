"""What the views of required D/U and of merit share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from burstbench.report.view import Findings, Record, Section, View
from burstbench.text import short_names

if TYPE_CHECKING:
    from burstbench.evaluation.du.du import DuResult
    from burstbench.evaluation.merit.merit import MeritResult


def replay_view(
    result: "DuResult | MeritResult",
    title: str,
    findings: Sequence[str],
    section: Callable[[str], Section],
    settings: Record,
    csv: Mapping[str, Sequence[Record]],
) -> View:
    """`section` gets the interferer's short name."""
    (name,) = short_names([result.interferer.name])
    link = {"replayed": result.interferer, "link": result.link, "receiver": result.receiver}
    return View(
        title=title,
        findings=[Findings(f"{name} into {result.receiver.name}", findings)],
        sections=[section(name)],
        warnings=result.warnings,
        settings={**link, **settings},
        csv=csv,
    )
