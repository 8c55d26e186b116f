"""What the views of required D/U and of merit share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from burstbench.capture.digest import sha256_of
from burstbench.report.view import Answer, Findings, Record, Section, View
from burstbench.report.views.header import header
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
    answer: Answer | None = None,
) -> View:
    """`section` gets the interferer's short name."""
    replayed = result.interferer
    (name,) = short_names([replayed.name])
    link = {"replayed": replayed, "link": result.link, "receiver": result.receiver}
    return View(
        title=title,
        header=header([replayed.setup], [replayed.started], name),
        inputs=lambda: sha256_of(replayed.name),
        answer=answer,
        findings=[Findings(f"{name} into {result.receiver.name}", findings)],
        sections=[section(name)],
        warnings=result.warnings,
        settings={**link, **settings},
        csv=csv,
    )
