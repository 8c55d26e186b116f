"""The twin's answers, where a D/U sweep of the recording gave only bounds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from burstbench.dsp.detect.clipping import CLIPPED_FRACTION
from burstbench.evaluation.du.measure import DuPoint, DuTest, measure, noise_seed
from burstbench.evaluation.du.sweep import Place
from burstbench.evaluation.twin.check import TwinCheck, checked_twin
from burstbench.replay.interferer.built import Built, reaching
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.model import ModelLink, model_link

ON_THE_MODEL = "The twin's values are for the modelled receiver, not for the radio on the bench."
_NOT_THE_RECORDING = (None, "duty", "bench_range")


def add_twin(
    recorded: Interferer,
    points: Sequence[DuPoint],
    sweep: Callable[[Interferer], Sequence[Place]],
    test: DuTest,
) -> tuple[list[DuPoint], TwinCheck | None]:
    """`points` are the recording's, one for each of `sweep(recorded)`.

    Those that are bounds gain `twin_du_db`. If the recording has no 99% bandwidth, and so no
    out-of-band case, the twin's is added. The check is None where no twin is called for.
    """
    points = list(points)
    bounded = [at for at, point in enumerate(points) if point.limited_by not in _NOT_THE_RECORDING]
    if recorded.steady or isinstance(recorded, Built) or (recorded.bandwidth_known and not bounded):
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
    wide = reaching(replace(twin, loop_s=recorded.loop_s), [place.victim_hz for place in places])
    modelled = list(measure(seeded_for(twin, model), wide, places))
    for at, point in zip(bounded, modelled, strict=False):
        points[at] = replace(points[at], twin_du_db=point.required_du_db)
    return points + [_only_modelled(point) for point in modelled[len(bounded) :]], check


def recentred(places: Sequence[Place], recorded: Interferer, check: TwinCheck) -> list[Place]:
    """Clipping moves a recording's centroid by a kilohertz, which on a steep skirt is 3 dB."""
    if recorded.clipped_fraction < CLIPPED_FRACTION or check.center_offset_hz is None:
        return list(places)
    centroid_hz = recorded.anchor_hz("center")
    return [
        replace(place, victim_hz=check.center_offset_hz - place.offset_hz)
        if place.channel_hz is None and abs(place.victim_hz + place.offset_hz - centroid_hz) < 1
        else place
        for place in places
    ]


def seeded_for(twin: Built, test: DuTest) -> DuTest:
    """Far from a shaped signal only its frames' ends are heard, and so few clicks need seeds."""
    return test if twin.device.shaped else replace(test, seeds=1)


def _on_the_model(test: DuTest) -> DuTest:
    """A twin's many points are not worth a bench's minutes."""
    if isinstance(test.link, ModelLink):
        return test
    link = model_link(test.link.receiver)
    level = link.working_point(test.criterion, noise_seed(test.seed, 999))
    return replace(test, link=link, wanted_dbm=level.wanted_dbm)


def _only_modelled(point: DuPoint) -> DuPoint:
    return DuPoint(
        offset_hz=point.offset_hz,
        required_du_db=None,
        required_du_total_db=None,
        required_du_channel_db=None,
        spread_db=None,
        limited_by="recording_bandwidth",
        bound=None,
        bound_db=None,
        channel_hz=point.channel_hz,
        twin_du_db=point.required_du_db,
    )
