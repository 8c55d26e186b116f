"""`receiver`: measures a real radio, fits the model to it, and checks the model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from burstbench.configs.loader import to_toml
from burstbench.configs.receiver import WARNING_MARK, AnyReceiver
from burstbench.configs.rejection import TESTS
from burstbench.errors import InputError
from burstbench.evaluation.receiver_fit.selectivity import (
    TEST,
    Rejection,
    RejectionMeter,
    trace_skirt,
)
from burstbench.files import check_folder, refuse_to_overwrite, write_atomically
from burstbench.progress import Progress, no_progress
from burstbench.replay.bench.link import BenchLink
from burstbench.replay.link import Link, SearchEffort
from burstbench.replay.model import model_link
from burstbench.replay.modes.filter_fit import FLOOR, KEYS, SKIRT, WIDTH, Figure, fit_filter
from burstbench.replay.modes.from_figures import TOLERANCE_DB
from burstbench.replay.modes.table import load_receiver
from burstbench.result import Result
from burstbench.units import format_hz

BLOCKER_HZ = 300e3
"""Far from any filter, and inside the band that the bench can send."""
_MODEL_EFFORT = SearchEffort(sensitivity_s=4.0, tolerance_db=0.1, seeds=1)
_LEAST_OFFSETS = 3
_LEAST_DEPTH_DB = 10.0
_LEAST_CHECKS = 3
_UNEVEN_DB = 4.0
_FLOOR_OVER_REJECTION_DB = 8.0  # A little over the D/U that the receiver needs against noise.


@dataclass(frozen=True, kw_only=True)
class ComparedPoint:
    """The rejection in dB of one interferer, by the radio and by its model."""

    interferer: str
    offset_hz: float
    radio_db: float
    at_least: bool
    """The bench could send no more, so `radio_db` is a lower bound."""
    model_db: float
    difference_db: float | None
    """The model's less the radio's. None beside a bound that the model meets."""


@dataclass(frozen=True, kw_only=True)
class ReceiverFit(Result):
    """A model of the radio on the bench, and how well it predicts that radio.

    Attributes:
        receiver: what was written to `path`.
        sensitivity_measured: false if the bench's level is unknown, and the data sheet's was kept.
        floor_measured: false if the bench could not reach the ultimate rejection.
        fitted: the carriers that the filter and the floor were fitted to.
        checked: other interferers and offsets, which the fit never saw.
        worst_difference_db: the largest difference among `checked`.
        passed: whether that is within 2 dB, at three points or more.
        test: what a rejection means here.
    """

    receiver: AnyReceiver
    path: str | None
    sensitivity_measured: bool
    floor_measured: bool
    fitted: tuple[ComparedPoint, ...]
    checked: tuple[ComparedPoint, ...]
    worst_difference_db: float | None
    passed: bool
    test: str
    link: str
    warnings: tuple[str, ...]


def fit_receiver(
    link: Link, out: Path | None = None, name: str | None = None, progress: Progress = no_progress
) -> ReceiverFit:
    """Measures sensitivity, selectivity and blocking, and writes the receiver file `out`.

    The keys that are not measured, such as the deviation, stay those of the link's receiver.
    """
    bench = link.bench if isinstance(link, BenchLink) else None
    if bench and bench.generator_dbm is not None:
        raise InputError(
            "Sensitivity cannot be measured with an outside generator, whose level the bench "
            "cannot set. Let the SDR send the wanted signal: leave out generator_dbm."
        )
    if out:
        refuse_to_overwrite(out)
        check_folder(out.parent)
    meter = RejectionMeter(link, progress)
    skirt = trace_skirt(meter, link.receiver.bandwidth_6db_hz / 2)
    blocker = meter.measure("carrier", BLOCKER_HZ)
    figures = _both_sides(skirt)
    progress("Fitting the filter", 0, None)
    solved = _solved_keys(link, figures, blocker)

    # The link's own receiver has its squelch taken out.
    stated = cast(Any, load_receiver(bench.receiver) if bench else link.receiver)
    level_known = not bench or bench.output_dbm is not None
    if level_known:
        solved |= {"sensitivity_dbm": _sensitivity_dbm(meter), "noise_figure_db": None}
    modelled = model_link(replace(cast(Any, link.receiver), **solved))
    model = RejectionMeter(replace(modelled, effort=_MODEL_EFFORT))
    fitted = tuple(_compared(point, model) for point in (*skirt, blocker))
    unseen = _check_points(figures, link.mode.fm_tone_deviation_hz())
    checked = tuple(_compared(meter.measure(*at), model) for at in unseen)
    differences = [point.difference_db for point in checked if point.difference_db is not None]
    worst_db = max(differences, key=abs, default=None)
    passed = len(differences) >= _LEAST_CHECKS and abs(worst_db or 0) <= TOLERANCE_DB

    doubts = _doubts(figures, blocker, solved[FLOOR], level_known)
    if not passed:
        doubts.insert(0, "The model failed its check against the radio.")
    source = f"Fitted to a radio on the bench. Keys not measured are from {stated.name}."
    source = " ".join([source, *([WARNING_MARK, *doubts] if doubts else [])])
    name = name or (out.stem if out else "The radio on the bench")
    receiver = replace(stated, name=name, source=source, **solved)
    if out:
        refuse_to_overwrite(out)  # It may have appeared during the run.
        write_atomically(out, to_toml(receiver) + _as_comments(fitted, checked))
    return ReceiverFit(
        receiver=receiver,
        path=str(out) if out else None,
        sensitivity_measured=level_known,
        floor_measured=not blocker.at_least,
        fitted=fitted,
        checked=checked,
        worst_difference_db=worst_db,
        passed=passed,
        test=TESTS[TEST].words,
        link=link.description,
        warnings=(*_uneven(skirt), *_misfit(fitted), *doubts[not passed :], *link.warnings),
    )


def _sensitivity_dbm(meter: RejectionMeter) -> float:
    if not -135 <= meter.sensitivity_dbm <= -60:
        raise InputError(
            f"The radio's sensitivity reads {meter.sensitivity_dbm:.0f} dBm, which is not "
            "plausible. Check attenuation_db and output_dbm, and for leakage round the attenuator."
        )
    return round(meter.sensitivity_dbm, 1)


def _both_sides(skirt: list[Rejection]) -> list[Figure]:
    """The model's filter is symmetric, so it is fitted to the mean of the two sides."""
    figures = [
        Figure(upper.offset_hz, (lower.rejection_db + upper.rejection_db) / 2)
        for lower, upper in zip(skirt[::2], skirt[1::2], strict=True)
        if not lower.at_least and not upper.at_least
    ]
    if len(figures) < _LEAST_OFFSETS or max(f.rejection_db for f in figures) < _LEAST_DEPTH_DB:
        raise InputError(
            "The bench found too little of the filter's skirt to fit it. Check frequency_hz and "
            "ppm, and name a receiver in the bench file whose bandwidth is near the radio's."
        )
    return figures


def _solved_keys(link: Link, figures: list[Figure], blocker: Rejection) -> dict[str, Any]:
    receiver = cast(Any, link.receiver)
    floor_db = min(max(blocker.rejection_db + _FLOOR_OVER_REJECTION_DB, 30), 120)
    free = [WIDTH, SKIRT]
    if blocker.at_least:
        floor_db = max(floor_db, receiver.ultimate_rejection_db)
    else:
        figures = [*figures, Figure(blocker.offset_hz, blocker.rejection_db)]
        free.append(FLOOR)
    guess = replace(link.mode, receiver=replace(receiver, ultimate_rejection_db=floor_db))
    fit = fit_filter(guess, TESTS[TEST], figures, free)
    return {key: getattr(fit.mode.receiver, key) for key in KEYS}


def _check_points(figures: list[Figure], deviation_hz: float) -> list[tuple[str, float]]:
    """On the channel, at its edge and down the skirt, where no carrier was fitted."""
    depths_db = np.maximum.accumulate([figure.rejection_db for figure in figures])
    offsets_hz = [figure.offset_hz for figure in figures]
    edge_hz, skirt_hz = np.interp([3.0, 0.7 * depths_db[-1]], depths_db, offsets_hz)
    steepest = int(np.argmax(np.diff(depths_db)))
    points = [
        ("fm-tone", 0.0),
        ("carrier", 0.3 * edge_hz),
        ("fm-tone", -edge_hz),
        ("carrier", (offsets_hz[steepest] + offsets_hz[steepest + 1]) / 2),
        ("fm-tone", -skirt_hz - deviation_hz),
    ]
    return [(interferer, float(round(offset_hz, -1))) for interferer, offset_hz in points]


def _compared(point: Rejection, model: RejectionMeter) -> ComparedPoint:
    model_db = model.measure(point.interferer, point.offset_hz).rejection_db
    difference_db = round(model_db - point.rejection_db, 1)
    return ComparedPoint(
        interferer=point.interferer,
        offset_hz=point.offset_hz,
        radio_db=point.rejection_db,
        at_least=point.at_least,
        model_db=model_db,
        difference_db=None if point.at_least and difference_db >= 0 else difference_db,
    )


def _doubts(
    figures: list[Figure], blocker: Rejection, floor_db: float, level_known: bool
) -> list[str]:
    doubts = []
    if blocker.at_least:
        deepest_db = max(figure.rejection_db for figure in figures)
        doubts.append(
            f"Past {deepest_db:.0f} dB of rejection the filter's skirt is extrapolated, and the "
            f"ultimate rejection of {floor_db:.0f} dB is assumed."
        )
    if not level_known:
        doubts.append("The sensitivity is the data sheet's, since the bench had no output_dbm.")
    return doubts


def _uneven(skirt: list[Rejection]) -> list[str]:
    apart_db, offset_hz = max(
        (abs(upper.rejection_db - lower.rejection_db), upper.offset_hz)
        for lower, upper in zip(skirt[::2], skirt[1::2], strict=True)
    )
    text = (
        f"At ±{format_hz(offset_hz)} the two sides differ by {apart_db:.0f} dB, and the model has "
        "their mean. The radio or the SDR may be off tune: check ppm."
    )
    return [text] if apart_db > _UNEVEN_DB else []


def _misfit(fitted: tuple[ComparedPoint, ...]) -> list[str]:
    worst = max(fitted, key=lambda point: abs(point.difference_db or 0))
    text = (
        f"The model's filter cannot take the radio's shape exactly: at the fitted point "
        f"{format_hz(worst.offset_hz)} it is {abs(worst.difference_db or 0):.1f} dB off."
    )
    return [text] if abs(worst.difference_db or 0) > TOLERANCE_DB else []


def _as_comments(fitted: tuple[ComparedPoint, ...], checked: tuple[ComparedPoint, ...]) -> str:
    lines = ["", f"# Rejection in dB by the {TEST} test: the radio's, and then the model's."]
    for title, points in (("Fitted", fitted), ("Not fitted", checked)):
        lines += [
            f"# {title}: {point.interferer} at {point.offset_hz:+.0f} Hz: "
            f"{'at least ' * point.at_least}{point.radio_db:.1f}, {point.model_db:.1f}"
            for point in points
        ]
    return "\n".join([*lines, ""])
