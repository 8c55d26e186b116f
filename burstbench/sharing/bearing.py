"""Which of a study's numbers bear on a case.

The tables list what is known not to. Any other key of a case's stations bears on it, so a key that
is missing here repeats a row, and never hides a result.
"""

from burstbench.configs.lists import KeyPath
from burstbench.configs.study import Case, Station, Study


def _keys(text: str) -> frozenset[str]:
    return frozenset(text.split())


_TRAFFIC = _keys(
    "count radius_m density_per_km2 duty bursts_per_hour burst_s margin_sigmas period_s distance_m "
    "length_m devices devices_per_vehicle devices_per_hour speed_km_h repetition "
    "frequency_spread_hz azimuth_deg"
)
_SENDING = _TRAFFIC | _keys(
    "eirp_dbm eirp_per_hz emission_width_hz loss_db chance_losses power_dbm unwanted_dbm "
    "unwanted_per_hz pointing_deg"
)
_RECEIVING = _keys("limit_dbm offset_hz limit_per_hz protection_radius_m blocking_dbm")
_BEAM = _keys("beamwidth_deg vertical_beamwidth_deg tilt_deg front_to_back_db pointing_deg")
_DRAWN = _TRAFFIC | _keys("trials seed criterion shadowing_db protection_radius_m")
_UNUSED = {
    "separation": _DRAWN | _BEAM,
    "exposure": _DRAWN
    | _BEAM
    | _keys("height_m loss_db chance_losses unwanted_dbm unwanted_per_hz limit_dbm"),
    "monte-carlo": _keys("frequency_spread_hz"),
    "contact": _keys("trials margin_sigmas blocking_dbm"),
}


def bears_on(study: Study, number: int, path: KeyPath) -> bool:
    """Whether the number at `path` can change the case at this position, from 0."""
    case = study.cases[number]
    if path[0] == "cases":
        return path[1] == number
    key = str(path[2] if path[0] == "stations" else path[0])
    if key in _UNUSED[case.kind]:
        return False
    if path[0] != "stations":
        return getattr(case, key, None) is None
    station = study.stations[str(path[1])]
    if key == "chance_losses" and case.kind == "separation" and not _counted(study, station, path):
        return False
    return (path[1] in case.interferer and _as_interferer(case, station, key)) or (
        path[1] == case.victim and _as_victim(study, case, key)
    )


def _as_interferer(case: Case, station: Station, key: str) -> bool:
    if key in _BEAM | {"gain_dbi", "feeder_loss_db"}:
        return station.power_dbm is not None
    replaced_by = {
        "eirp_dbm": case.eirp_dbm,
        "power_dbm": case.eirp_dbm,
        "loss_db": case.loss_db,
        "chance_losses": case.loss_db,
        "count": case.count,
    }
    return key not in _RECEIVING and replaced_by.get(key) is None


def _as_victim(study: Study, case: Case, key: str) -> bool:
    if key == "limit_dbm":
        measured = all(study.stations[name].harm_from for name in case.interferer)
        return case.limit_dbm is None and not (measured and case.kind == "contact")
    return key not in _SENDING


def _counted(study: Study, station: Station, path: KeyPath) -> bool:
    """A separation counts a chance loss only if it is averaged, or certain."""
    at = int(path[3])
    listed = (one.values for one in study.sweeps if one.path == (*path[:4], "probability"))
    return station.average_losses != "no" or 1 in next(
        listed, (station.chance_losses[at].probability,)
    )
