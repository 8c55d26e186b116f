"""The report of `merit --reference --degraded`: the merit of recorded audio."""

from functools import partial
from typing import TYPE_CHECKING

from burstbench.evaluation.merit.pair import PairResult
from burstbench.report.render.figure import BLUE
from burstbench.report.render.json_csv import record
from burstbench.report.view import Answer, KeyFigure, Plot, Section, Table, View, fixed
from burstbench.report.views import key_warnings
from burstbench.report.views.header import digests
from burstbench.report.views.merit_answer import MERIT_WARNINGS, SCALE, mapping_line, with_error
from burstbench.text import short_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: PairResult) -> View:
    table = Table(
        "Merit",
        ("from, s", "merit", "lost, ms", "PESQ", "PESQ loss", "SINAD, dB", "worst 20 ms, dB"),
        [
            (
                *(fixed(value) for value in (point.start_s, point.merit)),
                fixed(point.speech_lost_ms, 0),
                *(fixed(value, 2) for value in (point.pesq, point.pesq_loss)),
                *(fixed(value) for value in (point.sinad_db, point.lowest_sinad_db)),
            )
            for point in result.points
        ],
        text_columns=(),
    )
    plot = Plot("merit", "Estimated merit of each stretch.", partial(_draw, result=result), 2.8)
    return View(
        title="Merit of recorded audio",
        inputs=partial(digests, [result.reference, result.degraded]),
        answer=_answer(result),
        sections=[Section("Each 8 s", plots=[plot], tables=[table])],
        warnings=result.warnings,
        settings={"delay_s": result.delay_s, "mapping": result.mapping},
        csv={"merit": [record(point, input=result.degraded) for point in result.points]},
    )


def _answer(result: PairResult) -> Answer:
    points, merit = result.points, with_error(result.merit, result.error)
    worst = min(points, key=lambda point: point.merit)
    lost = f"{sum(point.speech_lost_ms for point in points):.0f} ms"
    heard_s = sum(point.duration_s for point in points)
    (name,) = short_names([result.degraded])
    sentences = [f"This estimates the merit that listeners would give {name}."]
    if len(points) > 1:
        sentences.append(f"The worst stretch, from {worst.start_s:.0f} s, gets {worst.merit:.1f}.")
    kinds = (*MERIT_WARNINGS, "out of step", "clipped", "a burst counts for more")
    return Answer(
        figures=key_warnings.attach_warnings(
            result.warnings,
            (KeyFigure(merit, "merit, of 5"), kinds),
            (KeyFigure(lost, f"of speech lost in {heard_s:.0f} s"), ()),
        ),
        sentences=sentences,
        assumptions=[
            f"It is compared with {result.reference}, taken to be the same link undisturbed.",
            SCALE,
            mapping_line(result.mapping),
        ],
    )


def _draw(figure: "Figure", result: PairResult) -> None:
    axes, points = figure.subplots(), result.points
    halves_s = [point.duration_s / 2 for point in points]
    centers_s = [point.start_s + point.duration_s / 2 for point in points]
    grades = [point.merit for point in points]
    axes.errorbar(centers_s, grades, result.error, halves_s, fmt="o", color=BLUE, lw=0.8)
    axes.set(xlabel="Time, s", ylabel="Merit (estimated)", ylim=(0.8, 5.2), yticks=range(1, 6))
