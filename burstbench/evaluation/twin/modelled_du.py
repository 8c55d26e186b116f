"""Adds the twin's modelled D/U where a sweep of the recording gave only bounds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import (
    DuPoint,
    DuTest,
    couplings_at,
    measure_du,
    noise_seed,
)
from burstbench.evaluation.twin.check import TwinCheck, checked_twin
from burstbench.replay.interferer.built import SyntheticInterferer, widened_to_cover
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.schedule import cycle_for
from burstbench.replay.model import ModelLink, model_link

ON_THE_MODEL = "The twin's values are for the modelled receiver, not for the radio on the bench."
_NOT_THE_RECORDING = (None, "duty", "bench_range", "bench_floor")
_SPARSE_SYMBOL_S = 450e-6


def add_twin(
    recorded: Interferer,
    points: Sequence[DuPoint],
    sweep: Callable[[Interferer], Sequence[SweepOffset]],
    test: DuTest,
) -> tuple[list[DuPoint], TwinCheck | None]:
    """The sweep's points with the twin's values, and the twin's check.

    `points` are the recording's, one for each of `sweep(recorded)`.

    Those that are bounds gain `twin_du_db`. If the recording has no 99% bandwidth, and so no
    out-of-band case, the twin's is added. The check is None where no twin is called for. Values
    beyond a twin's checked span are marked, as are those of a twin's device file.
    """
    points = list(points)
    bounded = [at for at, point in enumerate(points) if point.limited_by not in _NOT_THE_RECORDING]
    if isinstance(recorded, SyntheticInterferer):
        return _marked(points, sweep(recorded), recorded, recorded.device.checked_span_hz), None
    if recorded.steady or (recorded.bandwidth_known and not bounded):
        return points, None
    model = _on_the_model(test)
    check, twin = checked_twin(recorded, model)
    if twin is None or check.withheld:
        return points, check
    if model.link is not test.link:
        check = replace(check, notes=(*check.notes, ON_THE_MODEL))

    own = sweep(recorded)
    places = recentred([own[at] for at in bounded], recorded, check)
    if not recorded.bandwidth_known:
        places += [place for place in sweep(twin) if place.channel_hz is not None]
    own_points = twin_points(replace(twin, loop_s=recorded.loop_s), places, model)
    as_asked = [own[at] for at in bounded] + places[len(bounded) :]
    own_points = _marked(own_points, as_asked, recorded, check.span_hz)
    for at, point in zip(bounded, own_points, strict=False):
        points[at] = replace(
            points[at], twin_du_db=point.twin_du_db, beyond_checked_span=point.beyond_checked_span
        )
    return points + own_points[len(bounded) :], check


def _marked(
    points: Sequence[DuPoint],
    places: Sequence[SweepOffset],
    interferer: Interferer,
    span_hz: tuple[float, float] | None,
) -> list[DuPoint]:
    """Marks a twin's values outside `span_hz`, which counts from the centre whatever is aligned."""
    if span_hz is None:
        return list(points)
    anchor_hz = interferer.anchor_hz("center")
    return [
        replace(point, beyond_checked_span=True)
        if (point.twin_du_db, point.required_du_db) != (None, None)
        and not span_hz[0] - 1 <= anchor_hz - place.victim_hz <= span_hz[1] + 1
        else point
        for point, place in zip(points, places, strict=True)
    ]


def recentred(
    places: Sequence[SweepOffset], recorded: Interferer, check: TwinCheck
) -> list[SweepOffset]:
    """Moves a clipped recording's offsets to the twin's mean frequency.

    Clipping moves a recording's centroid by a kilohertz, which on a steep skirt is 3 dB.
    """
    if recorded.clipped_fraction < CLIPPED_FRACTION or check.center_offset_hz is None:
        return list(places)
    centroid_hz = recorded.anchor_hz("center")
    return [
        replace(place, victim_hz=check.center_offset_hz - place.offset_hz)
        if place.channel_hz is None and abs(place.victim_hz + place.offset_hz - centroid_hz) < 1
        else place
        for place in places
    ]


def twin_points(
    twin: SyntheticInterferer, places: Sequence[SweepOffset], test: DuTest
) -> list[DuPoint]:
    """The twin's required D/U at these offsets, as points that hold only `twin_du_db`."""
    wide, device = widened_to_cover(twin, [place.victim_hz for place in places]), twin.device
    # Few edges may fall on one phase of the test tone, which the seeds' delays average away.
    sparse = device.shaped or device.symbol_s > _SPARSE_SYMBOL_S
    couplings = couplings_at(wide, test.link.mode, places)
    measured = measure_du(test if sparse else replace(test, seeds=1), wide, places, couplings)
    gapless = cycle_for(twin, test.timing).continuous
    points = []
    for place, point in zip(places, measured, strict=True):
        du_db = point.required_du_db
        if du_db is not None and device.shaped and gapless:
            # Far out only the frames' ends are heard, and what those clicks cost swings by 10 dB
            # with their timing. Their mean power is the safe side.
            clicks_db = couplings[place].total_db
            du_db = max(du_db, round(clicks_db + min(test.criterion.co_channel_db, 0), 1))
        points.append(_only_modelled(place, du_db))
    return points


def _on_the_model(test: DuTest) -> DuTest:
    """A twin's many points are not worth a bench's minutes."""
    if isinstance(test.link, ModelLink):
        return test
    link = model_link(test.link.receiver)
    level = link.working_point(test.criterion, noise_seed(test.seed, 999))
    return replace(test, link=link, wanted_dbm=level.wanted_dbm)


def _only_modelled(place: SweepOffset, du_db: float | None) -> DuPoint:
    return DuPoint(offset_hz=place.offset_hz, channel_hz=place.channel_hz, twin_du_db=du_db)
