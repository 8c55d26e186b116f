"""The first screen of `study`: the worst cases, and the match with published figures."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from burstbench.replay.modes.digital import BEST_CASE
from burstbench.report.view import Answer, KeyFigure, Table, percent, percent_within
from burstbench.report.views import study_contact
from burstbench.sharing.contact.contact import Contact
from burstbench.sharing.probability import Probability
from burstbench.sharing.separation import Separation
from burstbench.sharing.study import CaseResult, StudyResult
from burstbench.units import counted, format_hz, format_metres

_CLOSE_SHARE, _CLOSE_DB = 0.015, 1.0
_MOST_CASES = 5
_MOST_NOTES = 2  # Beside one figure.
_MOST_NOTE_WORDS = 40  # More would crowd the other contacts off the screen.


def note_warnings(result: StudyResult) -> dict[str, str]:
    """Each of the cases' notes as a warning, with the number that the tables give it."""
    notes = dict.fromkeys(note for case in result.cases for note in case.notes)
    return {note: f"{_capitalised(note)} (note {number})." for number, note in enumerate(notes, 1)}


def _capitalised(note: str) -> str:
    """A key that starts the note keeps its spelling."""
    return note[0].upper() + note[1:] if note.split()[0].isalpha() else note


def answer(result: StudyResult) -> Answer:
    """The simulated contacts if there are any; otherwise the distances and probabilities."""
    study, warnings = result.study, note_warnings(result)
    models = dict.fromkeys(case.model for case in result.cases if case.model)
    frequencies = dict.fromkeys(case.frequency_hz or study.frequency_hz for case in study.cases)
    assumptions = [f"At {', '.join(map(format_hz, frequencies))}."]
    assumptions += [f"Path loss by {', '.join(models)}."] * bool(models)
    assumptions += [f"Source: {study.source}."] * bool(study.source)
    distances = [case for case in result.cases if isinstance(case, Separation)]
    monte_carlo = [case for case in result.cases if isinstance(case, Probability)]

    def noted(case: CaseResult) -> list[str]:
        return [warnings[note] for note in list(dict.fromkeys(case.notes))[:_MOST_NOTES]]

    parts = []
    if contacts := [case for case in result.cases if isinstance(case, Contact)]:
        # What an operator hears says more than any level, so it is the answer wherever it is there.
        ranked = study_contact.worst_first(contacts)
        # The table has the other cases' speech lost too, so this note stands whichever has it.
        best_case = [warnings[BEST_CASE]] if BEST_CASE in warnings else []
        beside = list(dict.fromkeys([*best_case, *noted(ranked[0])]))[:_MOST_NOTES]
        if len(" ".join(beside).split()) > _MOST_NOTE_WORDS:
            del beside[1:]
        heard = study_contact.answer(ranked, study.criterion, beside)
        parts.append(replace(heard, tables=_first_cases(heard.tables[0])))
    if distances and not contacts:
        parts.append(_distance_answer(distances, len(models) > 1, noted))
    if monte_carlo and not contacts:
        parts.append(_probability_answer(monte_carlo, study.criterion, study.trials, noted))
    victims = [case.victim for case in study.cases if case.limit_dbm is None]
    if not contacts and any(study.stations[name].limit_from for name in filter(None, victims)):
        parts.append(
            Answer(
                sentences=[
                    "A limit from a measured result takes the wanted level at the receiver's input."
                ]
            )
        )
    return Answer(
        [figure for part in parts for figure in part.figures],
        [*(line for part in parts for line in part.sentences), *_published(distances, monte_carlo)],
        [table for part in parts for table in part.tables],
        [*(line for part in parts for line in part.assumptions), *assumptions],
    )


def _first_cases(table: Table) -> list[Table]:
    """A single case is in the figures already."""
    count = len(table.rows)
    title = table.title + f", {_MOST_CASES} of {count}" * (count > _MOST_CASES)
    return [replace(table, title=title, rows=table.rows[:_MOST_CASES])] if count > 1 else []


def _distance_answer(
    cases: Sequence[Separation], several_models: bool, noted: Callable[[CaseResult], list[str]]
) -> Answer:
    def name(case: Separation) -> str:
        return case.name + f" by {case.model}" * (several_models and bool(case.model))

    cases = [case for case in cases if not case.worked_back] or cases
    cases = sorted(cases, key=_farthest_m, reverse=True)
    far = cases[0]
    value, ends, sentences = distance_text(far), distance_range(far), []
    if far.horizon_passed_m and not ends:
        value = "past the horizon"
        sentences = [f"That radio horizon is at {format_metres(far.horizon_passed_m)}."]
    elif far.separation_m is None and ends:
        value, sentences = ends, ["The distance needed is not known more closely."]
    elif far.separation_m is None:
        sentences = ["No distance keeps the interference within the limit."]
    elif ends:
        value, sentences = _with_range(far), ["In brackets: the range within the merit's error."]
    rows = [(name(case), _with_range(case)) for case in cases]
    return Answer(
        [KeyFigure(value, f"to keep apart from one transmitter, for {name(far)}", noted(far))],
        sentences,
        _first_cases(Table("Farthest cases", ("case", "distance"), rows, (0,))),
        ["A distance is for the median path loss, with the antennas' peak gain."],
    )


def _with_range(case: Separation) -> str:
    text = past_horizon(case) or distance_text(case)
    return text + (f" ({ends})" if (ends := distance_range(case)) else "")


def past_horizon(case: CaseResult) -> str:
    """What stands for a line-of-sight distance that the earth's curve cuts short. Else empty."""
    horizon_m = case.horizon_passed_m if isinstance(case, Separation) else None
    return f"past the {format_metres(horizon_m)} horizon" if horizon_m else ""


def _probability_answer(
    cases: Sequence[Probability],
    criterion: float,
    trials: int,
    noted: Callable[[CaseResult], list[str]],
) -> Answer:
    cases = [case for case in cases if not case.worked_back] or cases
    cases = sorted(cases, key=lambda case: case.probability, reverse=True)
    spans = [(*case.interval_95, *(case.probability_range or ())) for case in cases]
    over = sum(min(span) > criterion for span in spans)
    untold = sum(min(span) <= criterion < max(span) for span in spans)
    label = f"of the time over the limit, for {cases[0].name}"
    rows = [
        (case.name, percent_within(case.probability, span))
        for case, span in zip(cases, spans, strict=True)
    ]
    graded = any(case.probability_range for case in cases)
    return Answer(
        [KeyFigure(rows[0][1], label, noted(cases[0]))],
        [
            f"The limit is exceeded more often than the accepted {percent(criterion)} in {over} "
            f"of {counted(len(cases), 'case')}"
            + f", with {untold} too close to call" * bool(untold)
            + ".",
            "In brackets: the trials' 95% interval" + ", or the merit's error" * graded + ".",
        ],
        _first_cases(Table("Worst cases", ("case", "over limit"), rows, (0,))),
        [f"Each probability is from {trials:,} trials, with the interferers placed at random."],
    )


def _farthest_m(case: Separation) -> float:
    far_m = (case.separation_range_m or (None, None))[1]
    return next(m for m in (case.separation_m, far_m, float("inf")) if m is not None)


def distance_text(case: Separation) -> str:
    if case.separation_m is None:
        return "cannot be told" if case.separation_range_m else "none will do"
    return format_metres(case.separation_m)


def distance_range(case: Separation) -> str:
    """The distance's range within the merit's error. Empty if it has none."""
    if case.separation_range_m is None or case.separation_range_m == (0, 0):
        return ""
    near_m, far_m = case.separation_range_m
    near = format_metres(near_m or 0)
    return f"{near} or more" if far_m is None else f"{near} to {format_metres(far_m)}"


def _published(distances: Sequence[Separation], monte_carlo: Sequence[Probability]) -> list[str]:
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
        for case in monte_carlo
        if case.difference_db is not None and not case.worked_back
    ]
    if off_db:
        lines.append(
            f"Of {counted(len(off_db), 'published improvement')}, ours is within {_CLOSE_DB:g} dB "
            f"for {sum(one <= _CLOSE_DB for one in off_db)}, and the farthest is "
            f"{max(off_db):.1f} dB off."
        )
    return lines


def worked_back_lines(
    distances: Sequence[Separation], monte_carlo: Sequence[Probability]
) -> list[str]:
    """How many cases had an input derived from the published answer, and so check nothing."""
    return [
        f"Counted separately, since they are no independent check: {counted(count, noun)} with an "
        "input that was worked back from the published answer."
        for noun, cases in (("distance", distances), ("Monte Carlo case", monte_carlo))
        if (count := sum(case.worked_back for case in cases))
    ]
