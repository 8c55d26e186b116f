"""The first screen of `evaluate`: speech lost, merit and distance, for one device or many."""

from collections.abc import Sequence
from dataclasses import replace

from burstbench.analysis.corrections import CORRECTION_WARNINGS
from burstbench.analysis.warnings import CLIPPED
from burstbench.evaluation.evaluate.distances import (
    CLIPPED_EIRP,
    FREE_SPACE,
    LINE_OF_SIGHT,
    OPEN_GROUND,
    about,
)
from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.per_input import Evaluated, Harm
from burstbench.evaluation.evaluate.speech_harm import (
    NO_EIRP,
    NO_PERIOD,
    NOT_ALONE,
    AtDistance,
    Repetition,
)
from burstbench.evaluation.evaluate.summary import EIRP_AGREES_DB, device_names, warnings_of
from burstbench.evaluation.merit.grade import WITHOUT_PESQ
from burstbench.evaluation.merit.merit import ONLY_FM
from burstbench.replay.interferer.selection import WEAK
from burstbench.replay.modes.digital import BEST_CASE
from burstbench.report.view import (
    MISSING,
    Answer,
    KeyFigure,
    Table,
    fixed,
    lost_text,
    percent,
    rounded_s,
    table_of,
    warnings_by_input,
    warnings_containing,
)
from burstbench.report.views import analysis_device, evaluation_tables, key_warnings, merit_answer
from burstbench.report.views import check as check_view
from burstbench.report.views import distance as distance_view
from burstbench.report.views import du as du_view
from burstbench.report.views.comparison import noise_sentence
from burstbench.report.views.evaluation_plots import best_recordings, first_page
from burstbench.text import listed, short_names
from burstbench.units import counted, format_metres

_KEY = (
    "In the table, “lost” is the speech lost per transmission and per hour; “for merit 3” is the "
    "distance to keep; “heard within” is how far away a burst can be heard; “in sight” is the "
    "distance to its left, on a line-of-sight path. ≤ and ≥ mark bounds, and ~ a modelled or "
    "unsure value."
)
_MOST_IN_A_FIGURE = 4
_BEYOND_THE_LINK = ", beyond what the poor link loses anyway"

_FigureWithKinds = tuple[KeyFigure, Sequence[str]]
"""A figure, and the kinds of warning that change it."""


def answer(result: Evaluation, name: str) -> Answer:
    """For one recording, called `name`."""
    (item,) = result.recordings
    own, others = item.harms[0], item.other_receivers
    figures = _harm_figures(item, f" on the {_receiver_label(own, others)}" * bool(others))
    tables = [evaluation_tables.summary_table(result)] if others else []
    if item.speech.at and item.distances and not others:  # Their table has the distances.
        few = len(item.speech.at) <= _MOST_IN_A_FIGURE and item.speech.grade is not None
        figures[2:2] = [(_at_figure(item.speech.at), ())] * few
        tables.append(replace(_at_table(own), in_terminal=not few))
    figures += [_hourly_figure(item), _du_figure(item)]
    if 0 < len(others) <= (1 if item.check else 3):  # More would pass the 200 words.
        if not warnings_containing(own.merit.warnings, BEST_CASE):  # It is about one of the others.
            figures = [(one, [k for k in kinds if k != BEST_CASE]) for one, kinds in figures]
        figures.append((_others_figure(others), [BEST_CASE]))
    if item.check:
        figures.append((check_view.key_figure(item.check), ()))
    sentences = [_poor_link_sentence(own) or _verdict(own), _graded(item)]
    sentences.insert(1, noise_sentence(item.hangs_on_noise_figure))
    if item.distances:
        sentences.append(distance_view.which_model(item.distances))
    if own.merit.checked_by_listeners and not own.merit.poor_link:  # The field test was of FM.
        sentences.append(distance_view.FIELD_TEST.get(item.speech.kind, ""))
    return Answer(
        key_warnings.attach_warnings(warnings_of(item), *figures),
        [sentence for sentence in sentences if sentence],
        tables,
        _assumptions([item]),
        [first_page([(name, item)])],
    )


def _harm_figures(item: Evaluated, whose: str = "") -> list[_FigureWithKinds]:
    """Speech lost, merit and the distance for merit 3."""
    speech, merit, of_length = (
        item.speech,
        item.merit,
        (*key_warnings.INPUT, *key_warnings.LENGTH, WEAK),
    )
    if speech.speech_lost_ms is None:
        return [(KeyFigure(_ms(1e3 * speech.transmission_s), "on the air at a time"), of_length)]
    per = f"of speech lost per transmission{whose}" + _BEYOND_THE_LINK * merit.poor_link
    of_lost = key_warnings.of_speech_lost(*of_length)
    figures: list[_FigureWithKinds] = [(KeyFigure(_lost(item.harms[0]), per), of_lost)]
    if speech.grade is None:
        return figures
    of_merit = WITHOUT_PESQ, ONLY_FM
    if merit.poor_link:
        return [
            (KeyFigure(fixed(merit.clean.merit), "merit with no interferer"), of_merit),
            *figures,
        ]
    value = fixed(speech.grade) + (f" ±{merit.error:.1f}" if merit.error else "")
    often = "one transmission in 8 s" if merit.rhythms else "this timing"
    lowest = KeyFigure(
        value, f"lowest merit, of 5, with {often}", merit_answer.limit_warnings(merit)
    )
    figures.append((lowest, of_merit))
    if not item.distances:
        return [*figures, (KeyFigure("not known", "distance for merit 3: give --eirp"), [NO_EIRP])]
    value = distance_view.for_merit_3(item.distances, merit)
    in_sight = distance_view.for_merit_3(item.distances, merit, model=LINE_OF_SIGHT)
    label = "distance to keep for merit 3" + distance_view.in_sight(value, in_sight)
    if held := evaluation_tables.held_text(item.harms[0]):
        label += f"; {held} with the button held"
    return [*figures, (KeyFigure(value, label), [CLIPPED_EIRP])]


def _at_figure(points: Sequence[AtDistance]) -> KeyFigure:
    merits = ", ".join(evaluation_tables.merit_at_text(at, at.grade) for at in points)
    return KeyFigure(merits, f"merit at {', '.join(format_metres(at.distance_m) for at in points)}")


def _receiver_label(harm: Harm, others: Sequence[Harm]) -> str:
    """With more receivers, the noise figures would pass the 200 words. The table has them."""
    return harm.du.receiver.name + f" (NF {fixed(harm.du.noise_figure_db)} dB)" * (len(others) < 3)


def _others_figure(others: Sequence[Harm]) -> KeyFigure:
    """Their table is the first thing that a full screen leaves out."""
    first, *rest = (
        (
            _lost(harm),
            f"on the {_receiver_label(harm, others)}" + " (poor link)" * harm.merit.poor_link,
        )
        for harm in others
    )
    return KeyFigure(first[0], "; ".join([f"lost {first[1]}", *map(" ".join, rest)]))


def _poor_link_sentence(harm: Harm) -> str:
    return "".join(merit_answer.poor_link_warnings(harm.merit))


def _lost(harm: Harm) -> str:
    lost_ms = harm.speech.speech_lost_ms
    return MISSING if lost_ms is None else lost_text(_ms(lost_ms), harm.merit.interferer.cut_off)


def _ms(value_ms: float) -> str:
    return f"{value_ms:.0f} ms" if value_ms < 1e3 else f"{value_ms / 1e3:.3g} s"


def _hourly_figure(item: Evaluated) -> _FigureWithKinds:
    hourly, often = item.speech.hourly, item.speech.repetition
    if not (hourly and often):
        label = "speech lost an hour" + ": give --every" * (not often)
        return KeyFigure("not known", label), [NO_PERIOD, NOT_ALONE]
    lost = lost_text(f"{hourly.speech_lost_s_per_hour:g} s", item.merit.interferer.cut_off)
    return KeyFigure(
        lost, f"of speech lost an hour, {_repetition(often)}{_hourly_shares(item)}"
    ), ()


def _repetition(often: Repetition) -> str:
    own = ", as recorded" * (often.source == "recording")
    every = rounded_s(often.every_s)
    return f"{counted(often.count, 'device')} sending every {every}{own}"


def _du_figure(item: Evaluated) -> _FigureWithKinds:
    value, label = f"{du_view.value_text(item.du.worst)} dB", "required D/U"
    if item.du.worst and item.distances:
        within = distance_view.heard_within(item.distances)
        in_sight = distance_view.heard_within(item.distances, LINE_OF_SIGHT)
        label += f": a burst can be heard within {within}{distance_view.in_sight(within, in_sight)}"
    return KeyFigure(value if item.du.worst else "not found", label), key_warnings.REPLAY


def _verdict(harm: Harm) -> str:
    """Goes by the verdicts, so that it claims no more than the merit's error allows."""
    merit = harm.merit
    if merit.no_merit:
        return merit_answer.no_merit_sentence(merit.no_merit)
    subject = "One transmission" if merit.rhythms else "With this timing, the device"
    if merit.rhythms and merit.interferer.cut_off:
        subject = "The part that was recorded"
    elif merit.rhythms and merit.interferer.transmission_range_s:
        subject = "A typical transmission"
    anywhere = "at any distance" if merit.floor is not None else "at every level tried"
    if merit.required_du_verdict["3"] == "holds":
        if merit.required_du_verdict["4"] == "holds":
            return f"{subject} leaves speech clear (merit 4) {anywhere}."
        return f"{subject} can be heard, but leaves a contact possible (merit 3) {anywhere}."
    if merit.required_du_verdict["3"] == "cannot_tell":
        return f"{subject} can lower merit to about 3, the least for a contact."
    return f"{subject} can lower merit below 3, the least for a contact."


def _graded(item: Evaluated) -> str:
    if item.emitter and item.emitter.kind != "signal":
        return analysis_device.device_sentence(item.emitter)
    others = len(item.merit.interferer.other_emitters)
    left = f" {counted(others, 'other emitter')} left out: see --emitter." * bool(others)
    return merit_answer.graded_sentence(item.merit) + left


def _hourly_shares(item: Evaluated) -> str:
    hourly = item.speech.hourly
    if item.merit.poor_link:
        return _BEYOND_THE_LINK
    if not hourly or hourly.share_under_grade_4 is None:
        return ""
    return (
        f"; {_share(hourly.share_under_grade_4)} of 8 s stretches fall under merit 4, "
        f"{_share(hourly.share_under_grade_3)} under 3"
    )


def _share(share: float | None) -> str:
    if share and share < 0.001:  # Finer than the simulation can count.
        return "less than 0.1%"
    return percent(share and float(f"{share:.2g}"))


def _at_table(harm: Harm) -> Table:
    merit = evaluation_tables.merit_at_text
    points, sensor = harm.speech.at, harm.speech.kind == "sensor"
    columns = {
        "distance": [format_metres(at.distance_m) for at in points],
        "merit": [merit(at, at.grade) for at in points],
        "held": [merit(at, None if sensor else at.held_grade) for at in points],
        "lost, ms": [fixed(at.speech_lost_ms, 0) for at in points],
        "lost, s/h": [fixed(at.speech_lost_s_per_hour) for at in points],
        "D/U, dB": [fixed(at.du_db) for at in points],
    }
    model = harm.distances.settings.model if harm.distances else OPEN_GROUND
    return table_of(distance_view.ground(model).capitalize(), columns, ())


def _assumptions(items: Sequence[Evaluated]) -> list[str]:
    first, synthetic = items[0], sum(bool(i.analysis and i.analysis.synthetic) for i in items)
    victim = f"the {first.du.receiver.name} ({first.du.link})"
    if first.other_receivers:
        victim += "; the table adds the other receivers, and NF is the noise figure"
    apart = next((item.distances for item in items if item.distances), None)
    return [
        f"The victim is {victim}."
        + f" Synthetic recordings: {synthetic} of {len(items)}." * bool(synthetic),
        "A transmission is one press or one report. Merit estimates the grade that listeners "
        "would give 8 s of speech: 5 is clean, 4 clear through a little noise, and 3 still "
        f"allows a contact. The wanted signal is at {first.merit.settings.wanted_dbm:.1f} dBm. "
        "Speech lost and merit are the worst at any D/U tried, as when the device is close.",
        "D/U is the ratio of desired to undesired power; U is the bursts' power in their "
        "strongest 20 kHz. Below the required D/U, a burst breaks into a weak signal of "
        f"{first.du.wanted_dbm:.1f} dBm, at the worst offset. That sets how far away a burst can "
        "be heard, not how much speech is lost.",
        *([distance_view.assumed(apart, with_eirp=len(items) == 1)] if apart else ()),
    ]


def summary_answer(result: Evaluation) -> Answer:
    """For many recordings: the worst device's figures, and a table of them all."""
    figures, sentences = [], []
    if result.ranking.devices:
        name = result.ranking.devices[0]
        item = _typical(result, name)
        alone = result.ranking.worst or len(result.ranking.devices) == 1
        own = _harm_figures(item, f" by {name}" if alone else ", at most")
        if result.ranking.by == "speech_lost_s_per_hour":
            own.append(_hourly_figure(item))
        figures = key_warnings.attach_warnings(warnings_of(item), *own)
        sentences = [_poor_link_sentence(item.harms[0]), _ranking(result)]
        reversals = [pair for one in result.recordings for pair in one.hangs_on_noise_figure]
        sentences.append(noise_sentence(reversals))
        sentences.append(distance_view.which_model(item.distances) if item.distances else "")
    warned = sum(bool(shown_warnings(item)) for item in result.recordings)
    error = result.recordings[0].merit.error
    key = _KEY + (f" Merit's RMS error is {error:.1f}." if error else "")
    key += f" {warned} of the rows have warnings on their own pages." * bool(warned)
    kinds = {row.kind for row in result.summary}
    compared = " ".join(text for kind, text in distance_view.FIELD_TEST.items() if kind in kinds)
    return Answer(
        [*figures, _count(result)],
        [sentence for sentence in sentences if sentence],
        [evaluation_tables.summary_table(result)],
        [*([compared] if compared else ()), key, *_assumptions(result.recordings)],
        [first_page(best_recordings(result))],
    )


def summary_warnings(result: Evaluation) -> list[str]:
    """What concerns the table as a whole. Each recording's own are on its page."""
    rows = result.summary
    clipped = listed(row.device for row in rows if row.clipped)
    uneven = listed(row.device for row in rows if (row.eirp_spread_db or 0) > EIRP_AGREES_DB)
    own = dict.fromkeys(warning for item in result.recordings for warning in warnings_of(item))
    return [
        *_skipped(result),
        *result.warnings,
        *_corrected(result),
        *[
            f"The EIRP of {uneven} differs by over {EIRP_AGREES_DB:g} dB between points. Check "
            "each point's distance, and look for reflections."
        ]
        * bool(uneven),
        *[f"Bursts of {clipped} clipped: {CLIPPED}"] * bool(clipped),
        *warnings_containing(own, BEST_CASE, WITHOUT_PESQ, ONLY_FM, NO_EIRP, NO_PERIOD, NOT_ALONE),
    ]


def shown_warnings(item: Evaluated) -> list[str]:
    """The answer uses neither a short recording's duty nor free space. Their sections do."""
    aside = set(item.analysis.duty_warnings if item.analysis else ())
    if item.distances and item.distances.settings.model != FREE_SPACE:
        aside.update(warnings_containing(warnings_of(item), about(FREE_SPACE)))
    return [warning for warning in warnings_of(item) if warning not in aside]


def _corrected(result: Evaluation) -> list[str]:
    paths = [item.path for item in result.recordings]
    own = (warnings_containing(warnings_of(i), *CORRECTION_WARNINGS) for i in result.recordings)
    return warnings_by_input(list(zip(short_names(paths), own, strict=True)))


def _skipped(result: Evaluation) -> Sequence[str]:
    return [f"Not evaluated: {one.reason}" for one in result.skipped]


def _typical(result: Evaluation, device: str) -> Evaluated:
    """Of the device's recordings, the median one by speech lost."""
    names = device_names(result.recordings, result.skipped)
    own = [item for name, item in zip(names, result.recordings, strict=False) if name == device]
    own = [item for item in own if not item.merit.interferer.cut_off] or own
    return sorted(own, key=lambda item: item.speech.speech_lost_ms or 0)[len(own) // 2]


def _ranking(result: Evaluation) -> str:
    ranking = result.ranking
    if len(ranking.devices) < 2:
        return ""
    per = "an hour" if ranking.by == "speech_lost_s_per_hour" else "per transmission"
    if not ranking.worst:
        first, second = ranking.devices[:2]
        return f"No device is the worst: {first} and {second} cannot be told apart by speech lost."
    mildest = f", and {ranking.mildest} the mildest" if ranking.mildest else ""
    whole = {row.device for row in result.summary if not row.cut_off}
    recorded = "" if whole.issuperset(ranking.devices[1:]) else " as far as was recorded"
    return f"By speech lost {per}{recorded}, {ranking.worst} is the worst{mildest}."


def _count(result: Evaluation) -> KeyFigure:
    """A marked recording is one file, however many points it holds."""
    items = result.recordings
    devices = counted(len({row.device for row in result.summary if not row.reason}), "device")
    files = len({item.path for item in items})
    label = f"in {counted(files, 'input' if any(item.device for item in items) else 'recording')}"
    figure = KeyFigure(devices, label + f", as {len(items)} marked parts" * (len(items) > files))
    if not result.skipped:
        return figure
    label = f"{figure.label}; {len(result.skipped)} more could not be evaluated"
    return replace(figure, label=label, warnings=_skipped(result)[:1])
