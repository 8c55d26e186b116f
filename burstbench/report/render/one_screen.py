"""Shortening the terminal's answer to one screen of 200 words."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from burstbench.analysis.corrections import CORRECTED, UNMATCHED
from burstbench.report.view import Answer, Table, warnings_containing
from burstbench.units import counted

MOST_WORDS = 200
_CLOSING_WORDS = 24  # For the lines on progress, --verbose and the files that were written.
_FIRST_ROWS = 3


@dataclass(frozen=True)
class AbridgedAnswer:
    """The part of an answer, and of its warnings, that fits on one screen."""

    answer: Answer
    warnings: Sequence[str]
    more: str
    """Says what was left out, and how to see it."""


def abridged(answer: Answer, warnings: Sequence[str], unseen: Collection[str]) -> AbridgedAnswer:
    """Whole sentences, rows and warnings are left out, never a part of one.

    After the figures and sentences come each table's first rows. Warnings and rows share the rest.
    `unseen` are the warnings that stand beside no figure.
    """
    left = MOST_WORDS - _CLOSING_WORDS
    for figure in answer.figures:
        left -= _words([figure.value, figure.label, *figure.warnings]) + len(figure.warnings)
    left -= _words(answer.sentences[:1])
    # That the user's corrections are in the figures, or are not, is never left out.
    below = [warning for warning in warnings if warning in unseen]
    kept = [one for text in (CORRECTED, UNMATCHED) for one in warnings_containing(below, text)[:1]]
    left -= _words(kept) + len(kept)
    answer = replace(answer, tables=[table for table in answer.tables if table.in_terminal])
    counts = [0] * len(answer.tables)

    def fits(words: int) -> bool:
        nonlocal left
        if fitted := words <= left:
            left -= words
        return fitted

    def add_rows(most: int) -> None:
        for at, table in enumerate(answer.tables):
            while counts[at] < min(most, len(table.rows)) and fits(_row_words(table, counts[at])):
                counts[at] += 1

    sentences = [
        *answer.sentences[:1],
        *takewhile(lambda s: fits(_words([s])), answer.sentences[1:]),
    ]
    add_rows(_FIRST_ROWS)
    # A repeat of one that stands beside a figure comes last.
    waiting = sorted(warnings, key=lambda warning: warning not in unseen)
    for spared in (left // 2, 0):
        left -= spared
        kept += [one for one in waiting if one not in kept and fits(_words([one]) + 1)]
        left += spared
        add_rows(MOST_WORDS)
    pairs = list(zip(answer.tables, counts, strict=True))
    tables = [replace(table, rows=table.rows[:count]) for table, count in pairs if count]
    hidden = {
        "more warning": sum(warning in unseen and warning not in kept for warning in warnings),
        "more row": sum(len(table.rows) - count for table, count in pairs),
    }
    parts = ", ".join(counted(count, noun) for noun, count in hidden.items() if count)
    return AbridgedAnswer(
        replace(answer, sentences=sentences, tables=tables),
        kept,
        f"--verbose gives {f'{parts} and ' if parts else ''}the details.",
    )


def _row_words(table: Table, number: int) -> int:
    """The first row brings the title, the headings and the rule under them."""
    head = 0 if number else _words([table.title, *table.headers]) + 1
    return head + _words(table.rows[number])


def _words(texts: Iterable[str]) -> int:
    return sum(len(text.split()) for text in texts)
