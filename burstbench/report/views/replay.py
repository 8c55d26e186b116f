"""Shared by the `du` and `merit` reports: the page's frame and the interferer's name."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from burstbench.capture.digest import sha256_of
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.interferer.selection import Replayed
from burstbench.report.view import Answer, Record, Section, View
from burstbench.report.views.header import header
from burstbench.text import short_names

if TYPE_CHECKING:
    from burstbench.evaluation.du.du import DuResult
    from burstbench.evaluation.merit.merit import MeritResult


def replay_view(
    result: "DuResult | MeritResult",
    title: str,
    answer: Answer,
    section: Callable[[str], Section],
    settings: Record,
    csv: Mapping[str, Sequence[Record]],
) -> View:
    """A report with one section. `section` gets the interferer's short name."""
    replayed = result.interferer
    (name,) = short_names([replayed.name])
    link = {"replayed": replayed, "link": result.link, "receiver": result.receiver}
    return View(
        title=title,
        header=header([replayed.setup], [replayed.started], name),
        inputs=lambda: sha256_of(replayed.name),
        answer=answer,
        sections=[section(name)],
        warnings=result.warnings,
        settings={**link, **settings},
        csv=csv,
    )


def interferer_label(replayed: Replayed) -> str:
    """The interferer's short name, with its emitter's number if the recording holds others."""
    (name,) = short_names([replayed.name])
    mixed = replayed.emitter and replayed.other_emitters
    return f"emitter {replayed.emitter} of {name}" if mixed else name


def limit_cell(limited_by: str | None) -> str:
    """Why a point is only a bound. Empty if it is a value."""
    return LIMIT_TEXT[limited_by] if limited_by else ""
