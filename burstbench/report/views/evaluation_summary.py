"""The first screen for many recordings: the worst device, and a table of them all."""

from collections.abc import Sequence
from dataclasses import replace

from burstbench.analysis.warnings import CLIPPED
from burstbench.evaluation.evaluate.distances import FREE_SPACE
from burstbench.evaluation.evaluate.evaluate import Evaluation
from burstbench.evaluation.evaluate.per_input import Evaluated
from burstbench.evaluation.evaluate.speech_harm import NO_EIRP, NO_PERIOD, NOT_ALONE
from burstbench.evaluation.evaluate.summary import EIRP_AGREES_DB, device_names, warnings_of
from burstbench.evaluation.merit.grade import WITHOUT_PESQ
from burstbench.evaluation.merit.merit import ONLY_FM
from burstbench.report.view import Answer, KeyFigure, having
from burstbench.report.views import doubts, evaluation_answer, evaluation_plots, evaluation_tables
from burstbench.report.views.distance import FIELD_TEST
from burstbench.text import listed
from burstbench.units import counted

_KEY = (
    "In the table, “lost” is speech, per transmission and per hour; “for merit 3” is the distance "
    "to keep; “heard within” is the range of the required D/U. ≤ and ≥ mark bounds, and ~ what is "
    "modelled or unsure."
)


def answer(result: Evaluation) -> Answer:
    figures, sentences = [], []
    if result.ranking.devices:
        name = result.ranking.devices[0]
        item = _typical(result, name)
        alone = result.ranking.worst or len(result.ranking.devices) == 1
        own = evaluation_answer.harm_figures(item, f" by {name}" if alone else ", at most")
        if result.ranking.by == "speech_lost_s_per_hour":
            own.append(evaluation_answer.hourly_figure(item))
        figures = doubts.flagged(warnings_of(item), *own)
        sentences = [evaluation_answer.poor_link(item.harms[0]), _ranking(result)]
    warned = sum(bool(shown_warnings(item)) for item in result.recordings)
    error = result.recordings[0].merit.error
    key = _KEY + (f" Merit is good to ±{error:.1f}." if error else "")
    key += f" {warned} of the rows have warnings on their own pages." * bool(warned)
    kinds = {row.kind for row in result.summary}
    compared = " ".join(text for kind, text in FIELD_TEST.items() if kind in kinds)
    return Answer(
        [*figures, _count(result)],
        [sentence for sentence in sentences if sentence],
        [evaluation_tables.summary_table(result)],
        [*([compared] if compared else ()), key, *evaluation_answer.assumptions(result.recordings)],
        [evaluation_plots.first_page(evaluation_plots.clearest(result))],
    )


def warnings(result: Evaluation) -> list[str]:
    """What concerns the table as a whole. Each recording's own are on its page."""
    rows = result.summary
    clipped = listed(row.device for row in rows if row.clipped)
    uneven = listed(row.device for row in rows if (row.eirp_spread_db or 0) > EIRP_AGREES_DB)
    own = dict.fromkeys(warning for item in result.recordings for warning in warnings_of(item))
    return [
        *_skipped(result),
        *result.warnings,
        *[
            f"The EIRP of {uneven} differs by over {EIRP_AGREES_DB:g} dB between points. Check "
            "each point's distance, and for reflections."
        ]
        * bool(uneven),
        *[f"Bursts of {clipped} clipped: {CLIPPED}"] * bool(clipped),
        *having(own, WITHOUT_PESQ, ONLY_FM, NO_EIRP, NO_PERIOD, NOT_ALONE),
    ]


def shown_warnings(item: Evaluated) -> list[str]:
    """The answer uses neither a short recording's duty nor free space. Their sections do."""
    about_duty = item.analysis.duty_warnings if item.analysis else ()
    aside = {*about_duty, *having(warnings_of(item), f"Some {FREE_SPACE} distances")}
    return [warning for warning in warnings_of(item) if warning not in aside]


def _skipped(result: Evaluation) -> Sequence[str]:
    return [f"Not evaluated: {one.reason}" for one in result.skipped]


def _typical(result: Evaluation, device: str) -> Evaluated:
    """Of the device's recordings, the middle one by speech lost."""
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
    return f"By speech lost {per}, {ranking.worst} is the worst{mildest}."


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
