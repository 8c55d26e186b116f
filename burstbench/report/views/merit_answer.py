"""The first screen of `merit`, and the wording of merit that other reports share."""

import math
from collections.abc import Sequence

from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.evaluation.merit.curve import GRADES, LEVELLED_OFF, MeritLimits
from burstbench.evaluation.merit.grade import WITHOUT_PESQ
from burstbench.evaluation.merit.repetition import ALWAYS_ON, RepetitionCurve
from burstbench.evaluation.merit.result import MeritResult
from burstbench.evaluation.merit.settings import NARROW_HZ
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.interferer.built import MODELLED
from burstbench.report.view import (
    MISSING,
    Answer,
    KeyFigure,
    Table,
    fixed,
    lost_text,
    offset_text,
    rounded_s,
    warnings_containing,
)
from burstbench.report.views import key_warnings
from burstbench.report.views.du import ANCHORS, REMEDIES
from burstbench.report.views.replay import interferer_label, limit_cell
from burstbench.units import counted

SCALE = "Merit 5 is clean, 4 is clearly heard through a little noise, 3 still allows a contact."
DU = (
    "D/U is the ratio of the wanted signal's power to the power in the interferer's strongest 20 "
    "kHz."
)
MERIT_WARNINGS = (WITHOUT_PESQ, "checked against listeners only")
_CLEAR_MERIT = 4.3
_REPETITIONS = {
    "once": "one transmission",
    "four_wheels": "four, as from four wheels",
    "held": "no pause, as from a held button",
}


def answer(result: MeritResult) -> Answer:
    """Speech lost, the lowest merit, and the D/U needed for merit 4 and 3."""
    sentences = [graded_sentence(result)]
    assumptions = [conditions(result), DU]
    if result.no_merit:
        sentences.insert(0, no_merit_sentence(result.no_merit))
    else:
        assumptions += [SCALE, mapping_line(load_mapping(result.settings.mapping))]
        if not result.poor_link:
            sentences += [*_verdicts(result), *_repeated(result)]
    tables = [_du_table(result)] if result.settings.du_db else []
    return Answer(_figures(result), sentences, tables, assumptions)


def _figures(result: MeritResult) -> list[KeyFigure]:
    figures = []
    if result.poor_link:
        alone = with_error(result.clean.merit, result.error)
        figures.append(KeyFigure(alone, "merit with no interferer", poor_link_warnings(result)))
    pairs: list[tuple[KeyFigure, Sequence[str]]] = []
    if (lost_ms := most_lost_ms(result)) is not None:
        by = "the replayed bursts" if _user_selected(result) else "one transmission"
        value = lost_text(f"{lost_ms:.0f} ms", result.interferer.cut_off)
        kinds = key_warnings.REPLAY if result.no_merit else key_warnings.INPUT
        figure = KeyFigure(value, f"of speech lost by {by}, at close range")
        pairs.append((figure, key_warnings.of_speech_lost(*kinds, *key_warnings.LENGTH)))
    if not result.no_merit:
        pairs.append((_merit_figure(result), (*MERIT_WARNINGS, *key_warnings.REPLAY)))
    elif not pairs:
        pairs.append((KeyFigure("none", "merit for this receiver"), ()))
    figures += key_warnings.attach_warnings(result.warnings, *pairs)
    needed = [key for key in GRADES if result.required_du_verdict[key] == "needs"]
    return figures + [_du_figure(result, key) for key in needed if not result.poor_link]


def _merit_figure(result: MeritResult) -> KeyFigure:
    last = result.curve[-1]
    if result.events_in_8s is None or result.interferer.duty_cycle >= ALWAYS_ON:
        label = "lowest merit, of 5, with the interferer always on"
    elif abs(result.events_in_8s - 1) < 0.05:
        label = "merit, of 5, of the 8 s of speech around it"
    else:
        label = f"lowest merit, of 5, if that comes {result.events_in_8s:.3g} times in 8 s"
    if result.floor is None:
        label += f"; still falling at a D/U of {fixed(last.du_db, 0)} dB"
    lowest = last.merit if result.floor is None else result.floor
    return KeyFigure(with_error(lowest, result.error), label, limit_warnings(result))


def limit_warnings(result: MeritResult) -> list[str]:
    """A warning if the recording's noise or bandwidth may have set the lowest merit."""
    last, unlimited = result.curve[-1], [point for point in result.curve if not point.limited_by]
    if not (unlimited and last.limited_by in REMEDIES):
        return []
    if (unlimited[-1].merit or 0.0) - (last.merit or 0.0) < LEVELLED_OFF:
        return []
    limit = last.limited_by or ""
    return [
        f"Below merit {fixed(unlimited[-1].merit)}, {LIMIT_TEXT[limit]} may be to "
        f"blame.{REMEDIES[limit]}"
    ]


def _du_figure(result: MeritResult, key: str) -> KeyFigure:
    limit, label = result.required_du_limited_by[key], f"D/U for merit {key}"
    low_db, high_db = result.required_du_range_db[key]
    if low_db is not None and high_db is not None and result.error is not None:
        label += f" ({fixed(low_db, 0)} to {fixed(high_db, 0)} dB)"
    elif high_db is not None and result.error is not None:
        label += f" (at most {fixed(high_db, 0)} dB)"
    elif low_db is not None and result.error is not None:
        label += f" (at least {fixed(low_db, 0)} dB)"
    label += f", limited by {LIMIT_TEXT[limit]}" if limit else ""
    return KeyFigure(f"{'≤ ' * bool(limit)}{fixed(result.required_du_db[key])} dB", label)


def poor_link_warnings(result: MeritResult) -> list[str]:
    """A warning, with a wanted level to try, if the link is poor with no interferer."""
    if not result.poor_link:
        return []
    clear_dbm = [one.wanted_dbm for one in result.clean_by_level if one.merit >= _CLEAR_MERIT]
    remedy = f", such as --wanted {math.ceil(min(clear_dbm))}" if clear_dbm else " with --wanted"
    return [
        f"At {result.settings.wanted_dbm:g} dBm the link is poor with no interferer, so the device "
        f"is not to blame. Give a stronger signal{remedy}."
    ]


def _verdicts(result: MeritResult) -> list[str]:
    """For the grades that have no figure."""
    verdicts = result.required_du_verdict
    holding = [key for key in GRADES if verdicts[key] == "holds"]
    lines = []
    for key in GRADES:
        high_db = result.required_du_range_db[key][1]
        if verdicts[key] == "cannot_tell":
            lines.append(
                f"Merit {key} may or may not hold."
                if high_db is None
                else f"Merit {key} holds above a D/U of {fixed(high_db, 0)} dB; below that, it may "
                "not."
            )
        elif verdicts[key] == "not_reached":
            lines.append(f"Merit {key} is {result.required_du_notes[key]}.")
        elif [key] == holding[:1]:
            lines.append(f"Merit {key} holds at every level tried.")
    return [" ".join(lines)] if lines else []


def _repeated(result: MeritResult) -> list[str]:
    lowest = {one.name: fixed(one.curve[-1].merit) for one in result.rhythms}
    if not lowest:
        return []
    four = "Four times that" if _user_selected(result) else "Four transmissions"
    return [f"{four} in 8 s: merit {lowest['four_wheels']}. With a button held: {lowest['held']}."]


def _user_selected(result: MeritResult) -> bool:
    """Whether the user's choice of bursts or timing took the place of one transmission."""
    recorded = result.interferer.bursts and not warnings_containing(result.warnings, MODELLED)
    return bool(recorded) and result.interferer.transmission is None


def graded_sentence(result: MeritResult, victim: str = "") -> str:
    """Which transmission was graded, and how the others differ."""
    replayed, into = result.interferer, f"into {victim or f'the {result.receiver.name}'}"
    name = interferer_label(replayed)
    if result.events_in_8s is None:
        return f"This is {name} {into}."
    on_air = f"{rounded_s(replayed.on_time_s)} on the air"
    if _user_selected(result):
        return f"This is {counted(len(replayed.bursts), 'burst')} of {name}, {on_air}, {into}."
    which = "one transmission" if replayed.transmission is None else "the only transmission"
    if (replayed.transmissions or 0) > 1:
        which = f"transmission {replayed.transmission} (typical of {replayed.transmissions})"
    if (replayed.transmission_s or 0) > 1.05 * replayed.on_time_s:
        on_air = f"{rounded_s(replayed.on_time_s)} of its {rounded_s(replayed.transmission_s or 0)}"
        on_air += " on the air"
    text = f"This is {which} from {name}, {on_air}, {into}."
    if replayed.transmission_range_s:
        shortest, longest = map(rounded_s, replayed.transmission_range_s)
        text += f" They range from {shortest} to {longest}."
    return text


def _du_table(result: MeritResult) -> Table:
    headers = ["D/U, dB", "merit", "lost, ms"]
    limited = any(point.limited_by for point in result.points)
    rows = [
        [
            *(fixed(point.du_db), fixed(point.merit), fixed(point.speech_lost_ms, 0)),
            *[limit_cell(point.limited_by)][:limited],
        ]
        for point in result.points
    ]
    return Table("At each D/U", [*headers, *["limited by"][:limited]], rows, (-1,) * limited)


def no_merit_sentence(reason: str) -> str:
    return f"No merit can be given: {reason.rstrip('.')}."


def conditions(result: MeritResult) -> str:
    """The wanted level and the interferer's offset, in words."""
    settings, alone = result.settings, result.clean.merit
    where = "on the channel" if not settings.offset_hz else f"at {offset_text(settings.offset_hz)}"
    line = f"The {result.receiver.name} gets speech at {settings.wanted_dbm:g} dBm"
    line += "" if alone is None else f", which has merit {alone:.1f} with no interferer"
    narrow = settings.align == "peak" and result.receiver.bandwidth_6db_hz < NARROW_HZ
    anchor = "strongest part" if narrow else ANCHORS[settings.align]
    return f"{line}. The interferer's {anchor} is {where}."


def mapping_line(mapping: MeritMapping) -> str:
    """Which mapping estimated the merit, and its cross-validated RMS error."""
    line = f"Merit is an estimate, by the mapping {mapping.name!r}"
    if mapping.cross_validated_error is None:
        return f"{line}, whose error on unseen ratings is not known."
    return (
        f"{line}: its RMS error is {mapping.cross_validated_error:.2f} on listeners' ratings that "
        "it was not fitted to."
    )


def repetition_name(repetition: RepetitionCurve) -> str:
    return _REPETITIONS[repetition.name]


def repetition_table(result: MeritResult) -> Table:
    """Merit and speech lost for one transmission, for four, and for a held button."""
    return Table(
        "By repetition",
        (
            "repetition",
            "transmissions in 8 s",
            "lowest merit",
            "speech lost, ms",
            "D/U for 4, dB",
            "for 3, dB",
        ),
        [
            (
                repetition_name(repetition),
                f"{repetition.events_in_8s:.0f}",
                fixed(repetition.curve[-1].merit),
                fixed(max(point.speech_lost_ms or 0 for point in repetition.curve), 0),
                *(du_cell(repetition, key) for key in GRADES),
            )
            for repetition in result.rhythms
        ],
        text_columns=(0,),
    )


def du_cell(limits: MeritLimits, key: str) -> str:
    """The D/U in dB that keeps merit `key`, with its range; or the verdict if there is none."""
    verdict = limits.required_du_verdict[key]
    if verdict != "needs":
        return MISSING if verdict == "no_grade" else verdict.replace("_", " ")
    ends = ("?" if end is None else fixed(end, 0) for end in limits.required_du_range_db[key])
    return f"{fixed(limits.required_du_db[key])} ({' to '.join(ends)})"


def with_error(merit: float | None, error: float | None) -> str:
    return fixed(merit) + ("" if error is None else f" (±{error:.1f})")


def most_lost_ms(result: MeritResult) -> float | None:
    """The most speech lost at any D/U tried."""
    lost_ms = [point.speech_lost_ms for point in result.curve if point.speech_lost_ms is not None]
    return max(lost_ms, default=None)
