"""A study in a few figures and sentences, and how it compares with what was published."""

from collections.abc import Sequence
from dataclasses import replace

from burstbench.report.view import Answer, KeyFigure, percent
from burstbench.report.views import study_contact
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.probability import Probability
from burstbench.sharing.separation import Separation
from burstbench.sharing.study import StudyResult
from burstbench.units import counted, format_hz, format_metres

_CLOSE_SHARE, _CLOSE_DB = 0.015, 1.0


def answer(result: StudyResult) -> Answer:
    study, figures, sentences = result.study, [], []
    models = dict.fromkeys(case.model for case in result.cases if case.model)
    frequencies = dict.fromkeys(case.frequency_hz or study.frequency_hz for case in study.cases)
    assumptions = [f"At {', '.join(map(format_hz, frequencies))}."]
    assumptions += [f"Path loss by {', '.join(models)}."] * bool(models)
    if contacts := [case for case in result.cases if isinstance(case, Contact)]:
        # What an operator hears says more than any level, so it is the answer wherever it is there.
        heard = study_contact.answer(contacts, study.criterion)
        return replace(heard, assumptions=[*heard.assumptions, *assumptions])
    if distances := [case for case in result.cases if isinstance(case, Separation)]:
        distances = [case for case in distances if not case.worked_back] or distances
        far = max(distances, key=_farthest_m)
        among = f", the farthest of {len(distances)} cases" * (len(distances) > 1)
        value, ends = distance_text(far), distance_range(far)
        if far.separation_m is None and ends:
            value, said = ends, f"the distance needed cannot be told: it is {ends}"
        elif far.separation_m is None:
            said = "no distance keeps the interference within the limit"
        else:
            said = f"the interference is within the limit from {value} on"
            said += f" ({ends}, within the grade's error)" * bool(ends)
        figures.append(KeyFigure(value, f"to keep apart{among}"))
        by = f" by {far.model}" * (len(models) > 1 and bool(far.model))
        sentences.append(f"For {far.name}{by}{among}, {said}.")
        assumptions.append("A distance is for the median path loss, with the antennas' peak gain.")
    if chances := [case for case in result.cases if isinstance(case, Probability)]:
        chances = [case for case in chances if not case.worked_back] or chances
        worst = max(chances, key=lambda case: case.probability)
        among = f", the worst of {len(chances)} cases" * (len(chances) > 1)
        over = sum(case.probability > study.criterion for case in chances)
        figures.append(KeyFigure(percent(worst.probability), f"chance of exceeding a limit{among}"))
        sentences += [
            f"For {worst.name}{among}, the interference exceeds the limit "
            f"{percent(worst.probability)} of the time.",
            f"The limit is exceeded more often than the accepted {percent(study.criterion)} of "
            f"the time in {over} of {counted(len(chances), 'Monte Carlo case')}.",
        ]
        assumptions.append(
            f"A chance is from {study.trials:,} trials, with the interferers placed at random."
        )
    return Answer(figures, sentences, assumptions=assumptions)


def _farthest_m(case: Separation) -> float:
    far_m = (case.separation_range_m or (None, None))[1]
    return next(m for m in (case.separation_m, far_m, float("inf")) if m is not None)


def distance_text(case: Separation) -> str:
    if case.separation_m is None:
        return "cannot be told" if case.separation_range_m else "none will do"
    return format_metres(case.separation_m)


def distance_range(case: Separation) -> str:
    if case.separation_range_m is None or case.separation_range_m == (0, 0):
        return ""
    near_m, far_m = case.separation_range_m
    near = format_metres(near_m or 0)
    return f"{near} or more" if far_m is None else f"{near} to {format_metres(far_m)}"


def published_lines(distances: Sequence[Separation], chances: Sequence[Probability]) -> list[str]:
    """Cases whose input was worked back from the published answer are counted apart."""
    lines = []
    apart = [
        abs(case.separation_m / case.published_m - 1)
        for case in distances
        if case.separation_m and case.published_m and not case.worked_back
    ]
    if apart:
        lines.append(
            f"Of {counted(len(apart), 'published distance')}, ours is within "
            f"{percent(_CLOSE_SHARE)} for {sum(one <= _CLOSE_SHARE for one in apart)}, and the "
            f"farthest is {percent(max(apart))} off."
        )
    off_db = [
        abs(case.difference_db)
        for case in chances
        if case.difference_db is not None and not case.worked_back
    ]
    if off_db:
        lines.append(
            f"Of {counted(len(off_db), 'published improvement')}, ours is within {_CLOSE_DB:g} dB "
            f"for {sum(one <= _CLOSE_DB for one in off_db)}, and the farthest is "
            f"{max(off_db):.1f} dB off."
        )
    for noun, cases in (("distance", distances), ("Monte Carlo case", chances)):
        if count := sum(case.worked_back for case in cases):
            lines.append(
                f"Counted apart, since they are no check: {counted(count, noun)} with an input "
                "that was worked back from the published answer."
            )
    return lines
