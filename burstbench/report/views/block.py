"""The `block` report: required C/I against offset, and the blocker's distance and power."""

from collections.abc import Sequence
from functools import partial

from burstbench.evaluation.block.block import BlockResult
from burstbench.evaluation.block.blocking_range import (
    PATH_SPREAD_DB,
    STRONG_MARGIN_DB,
    BlockingRange,
    BlockingReach,
    MapCell,
)
from burstbench.evaluation.block.sweep import BlockPoint
from burstbench.report.render.json_csv import record
from burstbench.report.view import (
    Answer,
    KeyFigure,
    Plot,
    Section,
    Table,
    View,
    facts_table,
    fixed,
    offset_cell,
    offset_text,
    percent,
)
from burstbench.report.views import key_warnings
from burstbench.report.views.block_plots import draw_ci, draw_losses, draw_map
from burstbench.report.views.header import digests, header
from burstbench.text import short_names
from burstbench.units import counted, format_hz, format_metres, format_seconds, significant

_BUILT_IN = {
    "fm": "an FM transmitter with speech",
    "ssb": "an SSB transmitter with speech",
    "carrier": "a carrier",
    "fm-tone": "an FM transmitter with a tone",
}
_FRAME_SOURCES = {
    "recording": "its own recorded frames",
    "twin": "its twin's frames",
    "device file": "frames of random symbols",
}
CI_WARNINGS = (
    *key_warnings.INPUT,
    "replaced by its twin",
    "is cut off",
    "lack frames",
    *key_warnings.REPLAY,
)
RANGE_NOTE = (
    "The device works while no more than 10% of transmissions are lost. Each range allows the "
    f"blocker's path {PATH_SPREAD_DB:g} dB more or less loss than its median."
)
_NOTABLE_FADE_DB = 2.0
_MOST_SHOWN_W = 10_000.0
DEFINITION = (
    "C/I (carrier to interference) is the ratio of the device's mean power in a frame to the "
    "interferer's total power while it sends, both at the receiver's input."
)


def view(result: BlockResult) -> View:
    device, reach = result.device, result.reach
    name, other = signal_names(result)
    tables: dict[str, Sequence[object]] = {"block": result.points, "losses": result.losses}
    if reach:
        tables |= {"ranges": reach.ranges, "map": reach.map}
    return View(
        title="Blocking",
        header=header([device.setup], [device.started], name),
        inputs=partial(digests, [device.name, result.interferer.name]),
        answer=_answer(result, name, other),
        sections=[_ci_section(result, other), *([_reach_section(result, reach)] if reach else [])],
        warnings=result.warnings,
        settings={
            "device": device,
            "interferer": result.interferer,
            "receiver": result.receiver,
            "block": result.settings,
        },
        csv={key: [record(row, input=device.name) for row in own] for key, own in tables.items()},
    )


def signal_names(result: BlockResult) -> tuple[str, str]:
    """The device and the interferer, as a sentence names them."""
    name, other = short_names([result.device.name, result.interferer.name])
    return name, _BUILT_IN.get(result.interferer.name, other)


def image_point(result: BlockResult) -> BlockPoint | None:
    """The point on the image, or the worse of two. None if that was not modelled or not tried."""
    if result.receiver.image_rejection_db is None:
        return None
    images_hz = result.receiver.image_offsets_hz
    tried = [p for p in result.points if p.offset_hz in images_hz and p.required_ci_db is not None]
    return max(tried, key=lambda point: point.required_ci_db or 0.0, default=None)


def _image_text(result: BlockResult, point: BlockPoint) -> str:
    where = offset_text(point.offset_hz)
    if result.receiver.image_side is None:
        where = f"{abs(point.offset_hz) / 1e3:g} kHz above or below"
    return f"At the receiver's image, {where}, the C/I is {ci_text(point)} dB."


def _answer(result: BlockResult, name: str, other: str) -> Answer:
    receiver, worst, reach = result.receiver, result.worst, result.reach
    sentences = [f"The modelled {receiver.name} listens to {name} while {other} interferes."]
    figures: list[tuple[KeyFigure, Sequence[str]]] = []
    if worst:
        where = f"required C/I at the worst offset, {offset_text(worst.offset_hz)}"
        label = "of interference destroys 10% of frames" + ", and overloads" * worst.overloaded
        figures += [
            (KeyFigure(f"{ci_text(worst)} dB", where), CI_WARNINGS),
            (KeyFigure(f"{fixed(worst.interferer_dbm)} dBm", label), ()),
        ]
        sentences.append(_transmissions_text(result, worst))
        if (image := image_point(result)) and image.decided_by == "image":
            sentences.append(_image_text(result, image))
    else:
        figures.append((KeyFigure("none", "required C/I"), CI_WARNINGS))
        sentences.append("The interferer sends too seldom to destroy 10% of frames, at any level.")
    if reach:
        one = farthest(reach)
        blocker = f"a {result.settings.power_w:.3g} W blocker at {offset_text(one.offset_hz)}"
        label = f"{blocker} must keep from the car" + ", and overloads it there" * one.overloaded
        figure = KeyFigure(range_text(one), label)
        # Overload matters to this figure only if the device is said to work that near.
        near = any(cell.overloaded and cell.state == "works" for cell in _cells_at(reach, one))
        figures.append(
            (figure, ("overloads the receiver", "blocker limit") * (near or one.overloaded))
        )
        sentences.insert(1, _reach_text(one))
    else:
        sentences.append("For blocking distances, give --power, --device-distance and --eirp.")
    assumed = (
        f" Its file marks these keys as assumed: {', '.join(receiver.assumed)}."
        if receiver.assumed
        else ""
    )
    return Answer(
        key_warnings.attach_warnings(result.warnings, *figures),
        sentences,
        [] if result.settings.offsets_hz is None else [_offset_table(result)],
        assumptions=[
            f"{DEFINITION} The device arrives with {result.wanted_dbm:.1f} dBm"
            f"{_wanted_level_origin(result)}.",
            f"The receiver is a model, and has not been compared with a real one.{assumed}",
            *([_path_text(result)] if result.reach else []),
        ],
    )


def _wanted_level_origin(result: BlockResult) -> str:
    at = result.settings
    if at.wanted_dbm is not None:
        return ", as given"
    if at.device_distance_m is None:
        return f", {STRONG_MARGIN_DB:g} dB over the receiver's sensitivity"
    eirp = "its file's" if at.eirp_dbm is None else f"{at.eirp_dbm:g} dBm"
    return (
        f", from {eirp} EIRP at {at.device_distance_m:g} m in free space with "
        f"{at.extra_loss_db:g} dB of extra loss"
    )


def _offset_table(result: BlockResult) -> Table:
    columns = {
        "offset, kHz": [offset_cell(point.offset_hz) for point in result.points],
        "C/I, dB": [ci_text(point) for point in result.points],
    }
    overloaded = [point.overloaded for point in result.points]
    if reach := result.reach:
        columns["works beyond"] = [range_text(one) for one in reach.ranges]
        overloaded = [one.overloaded for one in reach.ranges]
    if any(overloaded):
        columns["receiver"] = ["overloaded" * over for over in overloaded]
    rows = list(zip(*columns.values(), strict=True))
    return Table("At each offset", list(columns), rows, (-1,) * any(overloaded))


def _transmissions_text(result: BlockResult, point: BlockPoint) -> str:
    frames = result.device.frames
    if frames == 1:
        return "A transmission is one frame, and is lost with it."
    tried = (result.settings.frames or 0) // frames
    return (
        f"At that C/I, {round(point.presses_lost * tried)} of {tried} transmissions lost all their "
        f"{frames} frames."
    )


def _cells_at(reach: BlockingReach, one: BlockingRange) -> list[MapCell]:
    return [cell for cell in reach.map if cell.offset_hz == one.offset_hz]


def farthest(reach: BlockingReach) -> BlockingRange:
    """The offset at which the blocker must keep farthest away."""
    return max(
        reach.ranges,
        key=lambda r: (1e9 if r.works_beyond_m is None else r.works_beyond_m, -abs(r.offset_hz)),
    )


def _reach_text(one: BlockingRange) -> str:
    if one.works_beyond_m == 0:
        return "The device works however near the blocker is."
    if one.works_beyond_m is None:
        return "The device is unstable however far the blocker is."
    nearer = "fails"
    if (one.fails_within_m or 0) < (one.works_beyond_low_m or 0):
        nearer = "is unstable"
        nearer += f", and within {_metres(one.fails_within_m)} it fails" * bool(one.fails_within_m)
    return (
        f"That is {_metres(one.works_beyond_m)} on the median path, with {PATH_SPREAD_DB:g} dB "
        f"either way. Nearer, the device {nearer}."
    )


def range_text(one: BlockingRange) -> str:
    """The distance that the blocker must keep, from a lossy path to a clear one."""
    low, high = _metres(one.works_beyond_low_m), _metres(one.works_beyond_high_m)
    if low == high:
        return low
    if one.works_beyond_high_m is None:
        return f"over {low}"
    return f"{low.removesuffix(' ' + high.split()[-1])} to {high}"


def _path_text(result: BlockResult) -> str:
    settings = result.settings
    return (
        f"The blocker's path has the median loss of {settings.model}, between heights of "
        f"{settings.blocker_height_m:g} and {settings.car_height_m:g} m. Its antenna has "
        f"{settings.blocker_gain_dbi:g} dBi and its cable {settings.blocker_loss_db:g} dB. A real "
        "place can differ by 10 dB or more."
    )


def facts(result: BlockResult) -> list[tuple[str, str]]:
    """What was sent, and what the receiver makes of it alone."""
    device = result.device
    keying = f"{device.modulation.upper()} at {format_hz(device.symbol_rate_hz, 'Bd')}"
    keying += f", ±{format_hz(device.deviation_hz)}" if device.deviation_hz else ""
    sent = f"{counted(device.frames, 'frame')} of {format_seconds(device.frame_s)} in {keying}"
    rows = [
        *([("device", device.emitter_label)] if device.emitter_label else []),
        ("one transmission", sent),
        ("tried", f"{_FRAME_SOURCES[device.taken_from]}, {result.settings.frames} at each offset"),
        ("10% of frames lost with no interferer", f"{result.sensitivity_dbm:.1f} dBm"),
        ("noise figure", f"{result.noise_figure_db:.1f} dB in the model"),
    ]
    if device.fade_db >= _NOTABLE_FADE_DB:
        fade = f"up to {device.fade_db:.0f} dB under the mean, raising the C/I by up to as much"
        rows.append(("fade within a frame", fade))
    if any(point.overloaded for point in result.points):
        rows.append(("levels marked *", _overload_text(result)))
    if result.interferer.bursts:
        duty = result.interferer.duty_cycle
        looped = "looped without gaps, so every frame meets a burst; --timing sets a repetition"
        rows.append(("interferer", f"on for {percent(duty)} of the time" if duty < 1 else looped))
    return rows


def _overload_text(result: BlockResult) -> str:
    receiver = result.receiver
    if (limit_dbm := receiver.blocker_limit_dbm) is None:
        return (
            f"over {receiver.overload_dbm:g} dBm the receiver overloads, which is not modelled, "
            "so a real one may fail sooner"
        )
    return (
        f"the receiver overloads at {receiver.overload_dbm:g} dBm and is taken to fail from "
        f"{limit_dbm:g} dBm, so the figure is rough"
    )


def ci_text(point: BlockPoint) -> str:
    """The required C/I, marked if it is a bound."""
    return "≤ " * bool(point.limited_by) + fixed(point.required_ci_db)


def _metres(distance_m: float | None) -> str:
    rounded_m = None if distance_m is None else significant(distance_m, 2)
    return "no distance" if rounded_m is None else format_metres(rounded_m)


def _watts(power_w: float | None) -> str:
    if power_w is None:
        return "any"
    return f"{power_w:g}" if power_w <= _MOST_SHOWN_W else f"> {_MOST_SHOWN_W:g}"


def _ci_section(result: BlockResult, other: str) -> Section:
    note = (
        "A frame is lost if any of its symbols is demodulated differently from the clean signal. "
        "A transmission is lost if all its frames are. Near the channel and at the image, the "
        "result comes from the simulated detector. Further out it comes from the data sheet's "
        "blocking mask, which is assumed wherever the data sheet gives no figure on both sides."
    )
    if (slope := result.receiver.blocking_slope) > 1:
        note += (
            f" Beyond the data sheet's blocker levels, each further dB of blocker needs {slope:g} "
            "dB more of the wanted signal."
        )
    rows = [
        (
            offset_cell(point.offset_hz),
            ci_text(point),
            "* " * point.overloaded + fixed(point.interferer_dbm),
            percent(point.presses_lost),
            fixed(point.press_works_ci_db),
            fixed(point.press_fails_ci_db),
            "; ".join(filter(None, (point.limited_by or point.decided_by, point.note))),
        )
        for point in result.points
    ]
    headers = ("offset, kHz", "C/I, dB", "interferer, dBm", "transmissions lost")
    headers_of_presses = ("device works, dB", "device fails, dB", "decided by")
    plots = [
        Plot(
            "block",
            "Required C/I for 10% of frames lost: higher is more harmful. The offset's scale is "
            "logarithmic beyond 100 kHz.",
            partial(draw_ci, result=result),
        )
    ]
    if result.losses:
        where = "the worst" if result.worst else "the nearest"
        caption = f"Frames and whole transmissions lost against C/I, at {where} offset."
        plots.append(Plot("losses", caption, partial(draw_losses, result=result), 2.8))
    table = Table("Required C/I for 10% of frames lost", (*headers, *headers_of_presses), rows)
    return Section(
        f"Required C/I against {other}",
        [note],
        plots,
        tables=[table, facts_table("The test", facts(result))],
    )


def _reach_section(result: BlockResult, reach: BlockingReach) -> Section:
    note = f"{RANGE_NOTE} The device fails from 90% lost, and is unstable in between."
    if any(one.overloaded for one in reach.ranges):
        note += f" In the rows marked overloaded, {_overload_text(result)}."
    power = f"{result.settings.power_w:.3g} W"
    ranges = Table(
        f"Distance of a {power} blocker from the car",
        ("offset, kHz", "works beyond", "on the median path", "receiver"),
        [
            (
                offset_cell(r.offset_hz),
                range_text(r),
                _metres(r.works_beyond_m),
                "overloaded" * r.overloaded,
            )
            for r in reach.ranges
        ],
    )
    cells = Table(
        "At each distance and offset",
        (
            "distance",
            "offset, kHz",
            "C/I, dB",
            "transmissions lost",
            "works up to, W",
            f"with {power}",
        ),
        [
            (
                format_metres(cell.distance_m),
                offset_cell(cell.offset_hz),
                fixed(cell.ci_db),
                percent(cell.presses_lost),
                _watts(cell.works_up_to_w),
                cell.state + ", overloaded" * cell.overloaded,
            )
            for cell in reach.map
        ],
        in_terminal=result.settings.distances_m is not None,
    )
    caption = f"Where the device works, is unstable and fails, with a blocker of {power}."
    plot = Plot("map", caption, partial(draw_map, reach=reach), 4.2)
    return Section("In metres and watts", [note], [plot], tables=[ranges, cells])
