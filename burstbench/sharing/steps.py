"""The step by which each input of a case is varied, and which steps are the same by algebra."""

from collections.abc import Hashable
from dataclasses import dataclass

from burstbench.configs.lists import KeyPath, numbers_in
from burstbench.configs.study import Study
from burstbench.sharing.bearing import bears_on

STEP_DB = 3.0
_NO_INPUTS = ("trials", "seed", "criterion", "duration_s", "recording", "receiver", "channel_hz")
_RAISED_DB = ("loss_db", "limit_dbm", "blocking_dbm", "wanted_dbm")
_DOUBLED = ("distance_m", "period_s", "protection_radius_m")
_RATE = ("density_per_km2", "duty", "bursts_per_hour", "period_s", "devices", "devices_per_hour")
ALL_LEVELS = "all levels"
"""The effect of a step that takes STEP_DB off all interference, relative to the limit."""
LEVEL, SENDERS = "level", "senders"
"""With a station's name: a step that takes STEP_DB off it, or halves its transmissions."""


@dataclass(frozen=True)
class Step:
    """One input, and the value to which it is moved."""

    path: KeyPath
    value: float
    stepped: float
    text: str
    effect: Hashable
    """Steps with the same effect give the same result, so only one of them is run."""


def steps_of(study: Study, mechanism: str | None) -> list[Step]:
    """For a study of one case, against its in-band or its blocking limit."""
    case = study.cases[0]
    found = list(numbers_in(case, ("cases", 0)))
    for name in dict.fromkeys(filter(None, (*case.interferer, case.victim))):
        found += numbers_in(study.stations[name], ("stations", name))
    found += [((key,), value) for key, value in vars(study).items() if type(value) is float]
    skipped = {*_NO_INPUTS, "limit_dbm" if mechanism == "blocking" else "blocking_dbm"}
    if case.kind == "contact":  # Channels have their own plot, and count only sizes the disc.
        skipped |= {"frequency_hz", "count"}
    found.sort(key=lambda pair: pair[0][-1] != "density_per_km2")  # It leads its group.
    return [
        Step(path, value, *_stepped(str(path[-1]), value), _effect(study, path, mechanism))
        for path, value in found
        if path[-1] not in skipped
        and not str(path[-1]).startswith("published")
        and not str(path[-1]).endswith("_per_hz")  # Part of a level's unit.
        and bears_on(study, 0, path)
    ]


def _stepped(key: str, value: float) -> tuple[float, str]:
    """By the key's unit, and in the direction that usually lowers the interference."""
    if key.endswith(("_db", "_dbm", "_dbi")):
        by_db = STEP_DB if key.endswith(_RAISED_DB) else -STEP_DB
        if key.endswith(("shadowing_db", "spread_db")) and value < STEP_DB:
            by_db = STEP_DB
        return value + by_db, f"{by_db:+g} dB"
    if key.endswith("_deg"):
        return value + 5, "+5 deg"
    if key in ("frequency_hz", "offset_hz"):
        return value * 1.1, "+10%"
    if key == "probability":  # Of a loss.
        return (1 + value) / 2, "halfway to 1"
    if key in _DOUBLED or (isinstance(value, int) and value == 1):
        return value * 2, "doubled"
    return value // 2 if isinstance(value, int) else value / 2, "halved"


def _effect(study: Study, path: KeyPath, mechanism: str | None) -> Hashable:
    case, key = study.cases[0], path[-1]
    if len(path) != 3:
        return path
    names = case.interferer if path[0] == "cases" else (str(path[1]),)
    if case.victim in case.interferer and path[0] == "stations" and path[1] == case.victim:
        return path
    # A measured receiver has noise of its own, and its antenna may raise the wanted signal too.
    linear = case.kind != "contact" or case.limit_dbm is not None
    if key in ("limit_dbm", "blocking_dbm") and linear:
        return ALL_LEVELS
    if names == (case.victim,):
        omni = (case.pattern or study.stations[names[0]].pattern).lower() == "omni"
        level = key == "feeder_loss_db" or (
            key == "gain_dbi" and (omni or case.kind == "separation")
        )
        return ALL_LEVELS if level and linear else path
    senders = [study.stations[name] for name in names]
    carrier = mechanism == "blocking" or all(one.unwanted_dbm is None for one in senders)
    if (key == "loss_db" and case.kind != "exposure") or (
        key in ("eirp_dbm", "power_dbm") and carrier
    ):
        return ALL_LEVELS if names == case.interferer else (LEVEL, *names)
    one = senders[0]
    if case.kind == "contact":
        halves = key in _RATE
    else:  # A count, or a margin, takes the proportion away.
        fixed = one.margin_sigmas or ((one.count or case.count) and not one.density_per_km2)
        halves = not fixed and (key in ("density_per_km2", "duty", "devices", "devices_per_hour"))
        halves |= not (fixed or one.duty) and key in (*_RATE, "burst_s")
    odd = key == "devices" and (one.devices or 0) % 2
    return (SENDERS, *names) if halves and not odd else path
