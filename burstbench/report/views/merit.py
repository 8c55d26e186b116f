"""How merit is shown."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.evaluation.merit.merit import GRADES, MeritPoint, MeritResult
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.report.render.data import record
from burstbench.report.render.figure import COLOURS, GREY, legend_name
from burstbench.report.view import (
    Plot,
    Record,
    Section,
    Sound,
    Table,
    View,
    fixed,
    offset_text,
)
from burstbench.report.views.du import ANCHORS
from burstbench.report.views.replay import replay_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCALE = "Grade 5 is clean, 4 is clearly heard through a little noise, 3 still allows a contact."
CAPTION = (
    "Estimated merit as the interferer grows, with the raw PESQ and SINAD beside it. At hollow "
    "points the recording or the receiver's floor adds to the harm."
)


def view(result: MeritResult) -> View:
    return replay_view(
        result,
        "Merit against D/U",
        findings(result),
        lambda name: section(result, name, ""),
        settings={"merit": result.settings, "speech": result.speech},
        csv={"merit": records(result)},
    )


def records(result: MeritResult) -> list[Record]:
    return [record(point, input=result.interferer.name) for point in result.points]


def findings(result: MeritResult) -> list[str]:
    settings = result.settings
    when = {"8s": "one event in 8 s", "gapless": "the interferer always on"}
    where = "on the channel" if not settings.offset_hz else f"at {offset_text(settings.offset_hz)}"
    return [
        f"Speech at {settings.wanted_dbm:g} dBm has merit {result.clean.merit:.1f} alone. With "
        f"{when.get(result.timing, f'timing {result.timing}')} and the interferer's "
        f"{ANCHORS[settings.align]} {where}, {_required(result, '4')}; {_required(result, '3')}.",
        mapping_line(load_mapping(settings.mapping)),
    ]


def mapping_line(mapping: MeritMapping) -> str:
    line = f"Merit is an estimate, by the mapping {mapping.name!r}"
    if mapping.rms_error is None or mapping.cross_validated_error is None:
        return line + "."
    return (
        f"{line}: its RMS error is {mapping.rms_error:.1f} of a grade on the {mapping.conditions} "
        f"points it was fitted to, and {mapping.cross_validated_error:.1f} on one left out."
    )


def _required(result: MeritResult, key: str) -> str:
    du_db = result.required_du_db[key]
    if du_db is None:
        note = result.required_du_notes[key]
        if note.startswith("holds"):
            return f"grade {key} {note}, down to {result.curve[-1].du_db:.0f} dB"
        return f"grade {key} is {note}"
    low_db, high_db = result.required_du_range_db[key]
    limit, remarks = result.required_du_limited_by[key], []
    if low_db != high_db or low_db is None:
        low = "the lowest tried" if low_db is None else f"{fixed(low_db, 0)} dB"
        high = "the highest tried" if high_db is None else f"{fixed(high_db, 0)} dB"
        remarks.append(f"within the estimate's error, anything from {high} down to {low}")
    if limit:
        remarks.append(f"limited by {LIMIT_TEXT[limit]}")
    return f"grade {key} needs a D/U of {'at most ' if limit else ''}{fixed(du_db)} dB" + (
        f" ({'; '.join(remarks)})" if remarks else ""
    )


def section(result: MeritResult, name: str, suffix: str) -> Section:
    note = (
        f"{SCALE} PESQ is scored against another take of the same link without the interferer, "
        "and SINAD is that of a 1 kHz tone under the same bursts. Both are means over burst "
        "positions. U is the in-burst mean power in the strongest 20 kHz."
    )
    table = Table(
        "Merit",
        ("D/U, dB", "merit", "PESQ", "PESQ loss", "SINAD, dB", "worst 20 ms, dB", "limited by"),
        [_cells(point) for point in (result.clean, *result.points)],
    )
    sounds = [
        Sound(
            clip.name.capitalize()
            + ("" if clip.du_db is None else f", D/U {fixed(clip.du_db)} dB"),
            clip.audio,
            AUDIO_RATE_HZ,
        )
        for clip in result.clips
    ]
    plot = Plot(f"merit{suffix}", CAPTION, partial(draw, results=[result], names=[name]), 3.9)
    return Section(f"Merit for {name}", [note], [plot], sounds, [table])


def _cells(point: MeritPoint) -> tuple[str, ...]:
    return (
        "none" if point.du_db is None else fixed(point.du_db),
        fixed(point.merit),
        fixed(point.pesq, 2),
        fixed(point.pesq_loss, 2),
        fixed(point.sinad_db),
        fixed(point.lowest_sinad_db),
        LIMIT_TEXT[point.limited_by] if point.limited_by else "",
    )


def draw(figure: "Figure", results: Sequence[MeritResult], names: Sequence[str]) -> None:
    panels = figure.subplot_mosaic(
        [["merit", "pesq"], ["merit", "sinad_db"]], sharex=True, width_ratios=(2, 1)
    )
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        colour = COLOURS[index % len(COLOURS)]
        for key, axes in panels.items():
            label = legend_name(name) if key == "merit" else None
            axes.plot(*_series(result.curve, key), "o-", color=colour, ms=3.5, label=label)
            limited = [point for point in result.curve if point.limited_by]
            axes.plot(*_series(limited, key), "o", color=colour, mfc="white", ms=4)
        error = load_mapping(result.settings.mapping).rms_error
        if len(results) == 1 and error:
            levels_db, grades = _series(result.curve, "merit")
            low, high = [max(g - error, 1) for g in grades], [min(g + error, 5) for g in grades]
            panels["merit"].fill_between(
                levels_db,
                low,
                high,
                color=colour,
                alpha=0.12,
                lw=0,
                label="the mapping's RMS error",
            )
    for key in GRADES:
        panels["merit"].axhline(float(key), color=GREY, lw=0.8, ls="--")
    panels["merit"].set(ylim=(0.9, 5.1), yticks=range(1, 6), ylabel="Merit (estimated)")
    panels["merit"].invert_xaxis()
    panels["merit"].set_xlabel("D/U, dB per 20 kHz (the interferer grows to the right)")
    panels["pesq"].set_ylabel("PESQ")
    panels["sinad_db"].set(ylabel="SINAD, dB", xlabel="D/U, dB")
    figure.legend(loc="outside upper center", ncols=3)


def _series(points: Sequence[MeritPoint], key: str) -> tuple[list[float], list[float]]:
    return [point.du_db or 0.0 for point in points], [getattr(point, key) for point in points]
