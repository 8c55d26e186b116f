"""What a merit result supports, in words."""

from burstbench.configs.mapping import WORST, MeritMapping, load_mapping
from burstbench.evaluation.merit.curve import GRADES, Limits
from burstbench.evaluation.merit.result import MeritResult
from burstbench.evaluation.merit.rhythms import ALWAYS_ON, Rhythm
from burstbench.evaluation.merit.settings import NARROW_HZ
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.report.view import MISSING, Answer, KeyFigure, Table, fixed, offset_text
from burstbench.report.views.du import ANCHORS
from burstbench.units import counted, format_seconds

SCALE = "Grade 5 is clean, 4 is clearly heard through a little noise, 3 still allows a contact."
DU = "D/U is the wanted signal's power over the interferer's, in its strongest 20 kHz."
_RHYTHMS = {
    "once": "one event in 8 s",
    "four_wheels": "four transmissions, as from four wheels",
    "held": "frames that never stop, as from a held button",
}


def answer(result: MeritResult) -> Answer:
    often = [_how_often(result)] if result.rhythms and not result.no_merit else []
    grades = (_grade_figure(result, key) for key in GRADES)
    figures = [key_figure(result), *grades, _lost_figure(result)]
    return Answer(
        figures=[figure for figure in dict.fromkeys(figures) if figure],
        sentences=[headline(result), *_grades_sentence(result), *often],
        tables=[rhythm_table(result)] if often else [],
        assumptions=[conditions(result), DU]
        + ([] if result.no_merit else [SCALE, mapping_line(load_mapping(result.settings.mapping))]),
    )


def findings(result: MeritResult) -> list[str]:
    lines = [conditions(result), headline(result), *_grades_sentence(result)]
    if result.no_merit:
        return lines
    often = [_how_often(result)] if result.rhythms else []
    return [*lines, *often, mapping_line(load_mapping(result.settings.mapping))]


def key_figure(result: MeritResult) -> KeyFigure:
    """The one figure that goes with `headline`."""
    if result.no_merit:
        return _lost_figure(result) or KeyFigure("none", "listening grade for this receiver")
    if result.floor is not None and result.floor > WORST:
        return KeyFigure(with_error(result.floor, result.error), "lowest listening grade, of 5")
    lowest = with_error(result.curve[-1].merit, result.error)
    return _grade_figure(result, "4") or KeyFigure(lowest, "lowest listening grade found, of 5")


def headline(result: MeritResult) -> str:
    """One sentence: how bad it gets, and how much speech goes."""
    last, lost = result.curve[-1], most_lost_ms(result)
    cost = "" if lost is None else f"An event costs up to {lost:.0f} ms of speech"
    if result.no_merit:
        return f"No grade can be given: {result.no_merit.rstrip('.')}." + (cost and f" {cost}.")
    cost = cost and f"; {cost[0].lower()}{cost[1:]}"
    subject = f"{_when(result).capitalize()}, this {'device' if result.events_in_8s else 'signal'}"
    if result.floor is None:
        lowest = with_error(last.merit, result.error)
        return (
            f"{subject} takes the grade to {lowest} at a D/U of {fixed(last.du_db, 0)} dB, the "
            f"lowest tried, and may take it lower{cost}."
        )
    if result.floor <= WORST:
        return f"{subject} can make speech unusable (grade 1){cost}."
    return f"{subject} never takes the grade below {with_error(result.floor, result.error)}{cost}."


def verdict_text(result: MeritResult, key: str) -> str:
    """A clause that begins "grade 4"."""
    verdict, du_db = result.required_du_verdict[key], result.required_du_db[key]
    if verdict == "holds":
        return (
            f"grade {key} holds at every level tried, down to {fixed(result.curve[-1].du_db, 0)} dB"
        )
    if verdict == "cannot_tell":
        high_db, off_db = result.required_du_range_db[key][1], result.levels_off_du_db
        remarks = [
            *([] if high_db is None else [f"it holds above a D/U of {fixed(high_db, 0)} dB"]),
            *([] if off_db is None else [f"the harm levels off at {fixed(off_db, 0)} dB"]),
        ]
        return f"grade {key} is within the error of the lowest grade, so it cannot be told " + (
            "whether it is lost" + (f" ({', and '.join(remarks)})" if remarks else "")
        )
    if du_db is None:
        return f"grade {key} is {result.required_du_notes[key]}"
    limit = result.required_du_limited_by[key]
    remarks = [_range_text(result, key), *([f"limited by {LIMIT_TEXT[limit]}"] if limit else [])]
    bound = "at most " if limit else ""
    return f"grade {key} needs a D/U of {bound}{fixed(du_db)} dB ({'; '.join(remarks)})"


def conditions(result: MeritResult) -> str:
    settings, alone = result.settings, result.clean.merit
    where = "on the channel" if not settings.offset_hz else f"at {offset_text(settings.offset_hz)}"
    line = f"The {result.receiver.name} gets speech at {settings.wanted_dbm:g} dBm"
    line += "" if alone is None else f", with merit {alone:.1f} alone"
    narrow = settings.align == "peak" and result.receiver.bandwidth_6db_hz < NARROW_HZ
    anchor = "strongest part" if narrow else ANCHORS[settings.align]
    line += f". The interferer's {anchor} is {where}."
    if result.events_in_8s:
        line += f" An event is {format_seconds(result.interferer.on_time_s)} on the air"
        bursts = len(result.interferer.bursts)
        line += f", in {counted(bursts, 'burst')}." if bursts else "."
    return line


def mapping_line(mapping: MeritMapping) -> str:
    line = f"Merit is an estimate, by the mapping {mapping.name!r}"
    if mapping.cross_validated_error is None:
        return f"{line}, whose error on unseen ratings is not known."
    return (
        f"{line}: its RMS error is {mapping.cross_validated_error:.2f} of a grade on ratings that "
        "it was not fitted to."
    )


def rhythm_name(rhythm: Rhythm) -> str:
    return _RHYTHMS[rhythm.name]


def rhythm_table(result: MeritResult) -> Table:
    return Table(
        "How often it sends",
        (
            "rhythm",
            "events in 8 s",
            "lowest grade",
            "speech lost, ms",
            "D/U for 4, dB",
            "for 3, dB",
        ),
        [
            (
                rhythm_name(rhythm),
                f"{rhythm.events_in_8s:.0f}",
                fixed(rhythm.curve[-1].merit),
                fixed(max(point.speech_lost_ms or 0 for point in rhythm.curve), 0),
                *(_cell(rhythm, key) for key in GRADES),
            )
            for rhythm in result.rhythms
        ],
        text_columns=(0,),
    )


def _cell(limits: Limits, key: str) -> str:
    verdict = limits.required_du_verdict[key]
    if verdict != "needs":
        return MISSING if verdict == "no_grade" else verdict.replace("_", " ")
    ends = ("?" if end is None else fixed(end, 0) for end in limits.required_du_range_db[key])
    return f"{fixed(limits.required_du_db[key])} ({' to '.join(ends)})"


def _range_text(result: MeritResult, key: str) -> str:
    if result.error is None:
        return "its range is not known"
    low_db, high_db = result.required_du_range_db[key]
    low = "the lowest tried" if low_db is None else f"{fixed(low_db, 0)} dB"
    high = "the highest tried" if high_db is None else f"{fixed(high_db, 0)} dB"
    return f"{low.removesuffix(' dB') if high_db is not None else low} to {high} within the error"


def _grades_sentence(result: MeritResult) -> list[str]:
    text = "; ".join(verdict_text(result, key) for key in GRADES)
    return [] if result.no_merit else [f"G{text[1:]}."]


def _how_often(result: MeritResult) -> str:
    parts = (
        f"{fixed(rhythm.curve[-1].merit)} with {rhythm_name(rhythm)}"
        for rhythm in result.rhythms[1:]
    )
    return f"Sending more often, it takes the grade down to {', and '.join(parts)}."


def _when(result: MeritResult) -> str:
    if result.events_in_8s is None or result.interferer.duty_cycle >= ALWAYS_ON:
        return "always on"
    count = round(result.events_in_8s)
    return f"with {'one event' if count == 1 else counted(count, 'event')} in 8 s"


def with_error(merit: float | None, error: float | None) -> str:
    return fixed(merit) + ("" if error is None else f" (±{error:.1f})")


def most_lost_ms(result: MeritResult) -> float | None:
    lost_ms = [point.speech_lost_ms for point in result.curve if point.speech_lost_ms is not None]
    return max(lost_ms, default=None)


def _lost_figure(result: MeritResult) -> KeyFigure | None:
    lost_ms = most_lost_ms(result)
    return None if lost_ms is None else KeyFigure(f"{lost_ms:.0f} ms", "of speech lost per event")


def _grade_figure(result: MeritResult, key: str) -> KeyFigure | None:
    if result.required_du_verdict[key] != "needs":
        return None
    label = f"D/U for grade {key} ({_range_text(result, key)})"
    return KeyFigure(f"{fixed(result.required_du_db[key])} dB", label)
