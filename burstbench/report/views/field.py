"""The field audio report of `monitor`: bursts, SINAD dips and merit on one timeline."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from burstbench.dsp.audio.tone_frames import NO_TONE_DB
from burstbench.evaluation.field.field import AUDIO_CLIPS, AUDIO_MISSING, FieldResult, cause_text
from burstbench.evaluation.merit.grade import WITHOUT_PESQ
from burstbench.report.render.figure import BLUE, GREY, ORANGE
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    Answer,
    KeyFigure,
    Plot,
    Section,
    Table,
    View,
    fixed,
    warnings_containing,
)
from burstbench.report.views.analysis_bursts import burst_records
from burstbench.report.views.header import digests
from burstbench.report.views.merit_answer import SCALE, mapping_line, with_error
from burstbench.units import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 4


def answer(result: FieldResult) -> Answer:
    """The number of disturbances, the usual SINAD, and the merit in the worst one."""
    events, warnings = result.events, result.warnings
    assumptions = [
        "SINAD is (signal + noise + distortion) / (noise + distortion), unweighted, up to 4 kHz."
    ]
    if not events and (result.median_sinad_db or 0) < NO_TONE_DB + 3:
        return Answer(
            sentences=["No steady 1 kHz tone was heard, so nothing can be said about dips."],
            assumptions=assumptions,
        )
    with_burst = f", {sum(bool(event.bursts) for event in events)} with a burst" * bool(events)
    figures = [
        KeyFigure(
            str(len(events)),
            f"disturbance{'s' * (len(events) != 1)} of the tone{with_burst}",
            warnings_containing(warnings, AUDIO_MISSING),
        ),
        KeyFigure(
            f"{fixed(result.median_sinad_db)} dB",
            "SINAD most of the time",
            warnings_containing(warnings, AUDIO_CLIPS),
        ),
    ]
    if not events:
        calm = f"The SDR heard {counted(len(result.bursts), 'burst')} meanwhile."
        return Answer(figures, [calm], assumptions=assumptions)
    worst = min(events, key=lambda event: event.merit)
    merit = KeyFigure(
        with_error(worst.merit, result.mapping.cross_validated_error),
        "merit in the worst disturbance, of 5",
        warnings_containing(warnings, WITHOUT_PESQ),
    )
    cause = cause_text(worst) if len(worst.bursts) <= _MOST_NAMED else f"{len(worst.bursts)} bursts"
    return Answer(
        [merit, *figures],
        [f"The worst is at {worst.start_s:.2f} s ({cause})."],
        assumptions=[*assumptions, SCALE, mapping_line(result.mapping)],
    )


def view(result: FieldResult) -> View:
    events = result.events
    table = Table(
        "Disturbances",
        ("start, s", "length, ms", "merit", "PESQ", "worst SINAD, dB",
         f"burst, {result.level_unit}/20 kHz", "cause"),
        [
            (
                fixed(event.start_s, 2),
                fixed(event.duration_s, 0, 1e-3),
                fixed(event.merit),
                fixed(event.pesq, 2),
                fixed(event.lowest_sinad_db),
                fixed(event.burst_power_20khz_db),
                cause_text(event),
            )
            for event in events
        ],
    )  # fmt: skip
    note = (
        "A disturbance is a group of dips in the SINAD. Its merit is that of 8 s of synthetic "
        "speech given the same fade and noise that the tone had."
    )
    plot = Plot("field", "Bursts, SINAD and merit.", partial(_draw, result=result), 5.4)
    return View(
        title="Field audio",
        inputs=partial(digests, [result.input, result.audio]),
        answer=answer(result),
        sections=[Section(f"Bursts and audio in {result.input}", [note], [plot], tables=[table])],
        warnings=result.warnings,
        settings={key: getattr(result, key) for key in ("input", "audio", "receiver", "mapping")},
        csv={
            "events": [record(event, ("dips",), input=result.input) for event in events],
            "bursts": burst_records(
                result.input, result.level_unit, result.bursts, result.first_burst
            ),
        },
    )


def _draw(figure: "Figure", result: FieldResult) -> None:
    bursts, sinad, merit = figure.subplots(3, sharex=True)
    disturbing = {number for event in result.events for number in event.bursts}
    for caused, colour, label in ((True, ORANGE, "with a dip"), (False, GREY, "without one")):
        chosen = [
            burst
            for number, burst in enumerate(result.bursts, result.first_burst)
            if (number in disturbing) == caused
        ]
        starts_s, powers_db = [b.start_s for b in chosen], [b.power_20khz_db for b in chosen]
        bursts.plot(starts_s, powers_db, "o", color=colour, ms=4, label=f"burst {label}")
    bursts.set_ylabel(f"{result.level_unit} per 20 kHz")
    low_db, high_db = bursts.get_ylim()
    bursts.set_ylim(low_db - 5, high_db + 5)
    steps_s = np.diff(result.trace_s, prepend=result.trace_s[:1])
    missing = steps_s > 3 * np.median(steps_s) + 0.1 if len(steps_s) else []
    sinad.plot(result.trace_s, np.where(missing, np.nan, result.trace_db), color=BLUE, lw=0.9)
    sinad.set(ylabel="SINAD, dB", ylim=(0, None))
    merit.plot([e.start_s for e in result.events], [e.merit for e in result.events], "D", c=BLUE)
    merit.set(ylabel="Merit (estimated)", ylim=(0.8, 5.2), yticks=range(1, 6), xlabel="Time, s")
    figure.legend(loc="outside upper right", ncols=2)
