"""The `merit` report: plots and tables of merit, speech lost and PESQ against D/U."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from burstbench.configs.mapping import BEST, WORST, load_mapping
from burstbench.evaluation.merit.curve import GRADES
from burstbench.evaluation.merit.repetition import RepetitionPoint
from burstbench.evaluation.merit.result import MeritPoint, MeritResult
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.report.render.figure import GREY, legend_name, line_style
from burstbench.report.render.json_csv import record
from burstbench.report.view import Plot, Record, Section, Sound, Table, View, facts_table, fixed
from burstbench.report.views.header import digests
from burstbench.report.views.merit_answer import (
    SCALE,
    answer,
    conditions,
    du_cell,
    graded_sentence,
    mapping_line,
    no_merit_sentence,
    poor_link_warnings,
    repetition_name,
    repetition_table,
)
from burstbench.report.views.replay import limit_cell, replay_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CAPTION = (
    "Estimated merit as the interferer grows, with the speech lost by one transmission and the "
    "raw PESQ beside it. At hollow points, a flaw of the recording or the receiver's ultimate "
    "rejection adds to the harm."
)
_DU_LABEL = "D/U, dB per 20 kHz (the interferer grows to the right)"
_LOST_LABEL = "Speech lost, ms"
# The header, the point's field and its decimals.
_COLUMNS = (
    ("merit", "merit", 1),
    ("lost, ms", "speech_lost_ms", 0),
    ("frames lost", "voice_frames_lost", 1),
    ("PESQ", "pesq", 2),
    ("PESQ loss", "pesq_loss", 2),
    ("SINAD, dB", "sinad_db", 1),
    ("worst 20 ms, dB", "lowest_sinad_db", 1),
)


def view(result: MeritResult) -> View:
    by_repetition = [
        record(point, input=result.interferer.name, rhythm=one.name, events_in_8s=one.events_in_8s)
        for one in result.rhythms
        for point in one.points
    ]
    shown = replay_view(
        result,
        "Merit against D/U",
        answer(result),
        lambda name: _section(result, name, ""),
        settings={"merit": result.settings, "speech": result.speech},
        csv={"merit": records(result), **({"rhythms": by_repetition} if by_repetition else {})},
    )
    inputs = partial(digests, [result.interferer.name, *result.settings.speech])
    return replace(shown, inputs=inputs, warnings=[*poor_link_warnings(result), *result.warnings])


def records(result: MeritResult) -> list[Record]:
    """The rows of merit.csv, one for each D/U."""
    return [record(point, input=result.interferer.name) for point in result.points]


def section(result: MeritResult, name: str, suffix: str) -> Section:
    """For a page that does not open with this result's own answer."""
    own = _section(result, name, suffix)
    notes = [f"{graded_sentence(result)} {conditions(result)}", *own.notes]
    if result.no_merit:
        notes.append(no_merit_sentence(result.no_merit))
    else:
        notes.append(f"{SCALE} {mapping_line(load_mapping(result.settings.mapping))}")
    return replace(own, notes=notes)


def _section(result: MeritResult, name: str, suffix: str) -> Section:
    notes = [
        "Speech is lost while a tone is under 12 dB SINAD or muted, or while a digital mode's "
        "frames fail. U is the in-burst mean power in the strongest 20 kHz."
    ]
    if not result.no_merit:
        notes.append(
            "PESQ is scored against the same speech received without the interferer, and SINAD "
            "is that of a 1 kHz tone under the same bursts. Both are means over burst positions. "
            "A PESQ marked ~ is interpolated, since there lost time sets the merit."
        )
    sounds = [
        Sound(
            clip.name.replace("grade", "merit").capitalize()
            + ("" if clip.du_db is None else f", D/U {fixed(clip.du_db)} dB"),
            clip.audio,
            AUDIO_RATE_HZ,
        )
        for clip in result.clips
    ]
    caption = (
        "Speech lost by one transmission, as the interferer grows." if result.no_merit else CAPTION
    )
    plot = Plot(f"merit{suffix}", caption, partial(draw, results=[result], names=[name]), 3.9)
    tables = [_table(result)]
    if not result.no_merit:
        tables += [repetition_table(result), facts_table("What the curve supports", _facts(result))]
    return Section(f"Merit for {name}", notes, [plot], sounds, tables)


def _facts(result: MeritResult) -> list[tuple[str, str]]:
    rows = []
    for key in GRADES:
        limit = result.required_du_limited_by[key]
        found = du_cell(result, key) + (f", limited by {LIMIT_TEXT[limit]}" if limit else "")
        rows.append((f"D/U for merit {key}, dB", found))
    if result.levels_off_du_db is not None:
        rows.append(("the harm levels off at a D/U of", f"{fixed(result.levels_off_du_db, 0)} dB"))
    return [*rows, ("lowest D/U tried", f"{fixed(result.curve[-1].du_db, 0)} dB")]


def _table(result: MeritResult) -> Table:
    points = (result.clean, *result.points)
    columns = [
        (header, key, digits)
        for header, key, digits in _COLUMNS
        if key == "merit" or any(getattr(point, key) is not None for point in points)
    ]
    rows = [
        (
            "none" if point.du_db is None else fixed(point.du_db),
            *(
                "~" * (key.startswith("pesq") and point.pesq_takes == 0)
                + fixed(getattr(point, key), digits)
                for _, key, digits in columns
            ),
            limit_cell(point.limited_by),
        )
        for point in points
    ]
    return Table("Merit", ("D/U, dB", *(header for header, _, _ in columns), "limited by"), rows)


def draw(figure: "Figure", results: Sequence[MeritResult], names: Sequence[str]) -> None:
    """Merit against D/U, a line for each result, beside speech lost or SINAD, and PESQ."""
    side = "speech_lost_ms" if any(result.events_in_8s for result in results) else "sinad_db"
    if all(result.no_merit for result in results):
        panels = figure.subplot_mosaic([["speech_lost_ms"]])
    else:
        layout = [["merit", side], ["merit", "pesq"]]
        if all(result.clean.pesq is None for result in results):
            del layout[1]
        panels = figure.subplot_mosaic(layout, sharex=True, width_ratios=(2, 1))  # type: ignore[arg-type]
    main = next(iter(panels.values()))
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        style, limited = line_style(index), [point for point in result.curve if point.limited_by]
        for key, axes in panels.items():
            label = legend_name(name) if axes is main else None
            axes.plot(*_series(result.curve, key), **style, ms=3.5, label=label)
            axes.plot(*_series(limited, key), **style, ls="", mfc="white", ms=4)
    if "merit" in panels:
        if len(results) == 1:
            _draw_error_and_repetitions(main, results[0])
        for key in GRADES:
            main.axhline(float(key), color=GREY, lw=0.8, ls="--")
        main.set(ylim=(0.9, 5.1), yticks=range(1, 6), ylabel="Merit (estimated)")
    if "pesq" in panels:
        panels["pesq"].set(ylabel="PESQ", xlabel="D/U, dB")
    for key, label in (("speech_lost_ms", _LOST_LABEL), ("sinad_db", "SINAD, dB")):
        if key in panels:
            panels[key].set(ylabel=label, ylim=(0, None))
    main.invert_xaxis()
    main.set_xlabel(_DU_LABEL)
    figure.legend(loc="outside upper center", ncols=2 if len(results) == 1 else 3)


def draw_error_band(axes: "Axes", result: MeritResult, label: str) -> None:
    """Shade merit ± its RMS error around the curve, if that error is known."""
    if error := result.error:
        levels_db, grades = _series(result.curve, "merit")
        low, high = [max(g - error, WORST) for g in grades], [min(g + error, BEST) for g in grades]
        colour = line_style(0)["color"]
        axes.fill_between(levels_db, low, high, color=colour, alpha=0.12, lw=0, label=label)


def _draw_error_and_repetitions(axes: "Axes", result: MeritResult) -> None:
    draw_error_band(axes, result, "RMS error on unseen ratings")
    for index, one in enumerate(result.rhythms[1:], 1):
        label = f"{repetition_name(one)} ({one.events_in_8s:.0f} in 8 s)"
        axes.plot(*_series(one.curve, "merit"), **line_style(index), ms=2.5, lw=1, label=label)


def _series(
    points: Sequence[MeritPoint | RepetitionPoint], key: str
) -> tuple[list[float], list[float]]:
    known = [point for point in points if getattr(point, key) is not None]
    return [point.du_db or 0.0 for point in known], [getattr(point, key) for point in known]
