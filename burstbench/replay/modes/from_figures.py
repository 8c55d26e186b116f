"""A receiver whose file gives rejection figures in place of its filter and its floor."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

from burstbench.configs.loader import validated
from burstbench.configs.receiver import WARNING_MARK, AnyReceiver
from burstbench.configs.rejection import BLOCKING_OFFSET_HZ, TESTS, RejectionFigures, is_figure_key
from burstbench.errors import InputError
from burstbench.replay.modes.filter_fit import (
    FLOOR,
    KEYS,
    SKIRT,
    WIDTH,
    Figure,
    FilterFit,
    fit_filter,
    key_range,
)
from burstbench.replay.modes.mode import BenchMode, Mode
from burstbench.replay.modes.rejection import SimulatedTest
from burstbench.units import format_hz

TOLERANCE_DB = 2.0
_USUAL_SHAPE = 1.5
_NEAR_PASSBAND_DB = 30.0  # A figure under this shows where the passband ends.


def solve_receiver(kind: type[Mode], fields: dict[str, Any], file: str) -> AnyReceiver:
    """Solves whichever of the two bandwidths and the ultimate rejection `fields` leave out."""
    given = validated(RejectionFigures, {k: v for k, v in fields.items() if is_figure_key(k)}, file)
    own = {key: value for key, value in fields.items() if not is_figure_key(key)}
    missing = tuple(key for key in KEYS if key not in own)
    is_fm = "max_deviation_hz" in vars(kind.receiver_type)["__dataclass_fields__"]
    if not missing:
        raise InputError(
            f"{file} gives rejection figures, and also all that would be solved from them. Remove "
            f"the figures, or {SKIRT} or {FLOOR}."
        )
    if not is_fm and TESTS[given.rejection_test].procedure:
        raise InputError(
            f"{file}: {given.rejection_test} is a test of FM receivers. For this mode, set "
            "rejection_test to carrier-3db or carrier-6db."
        )
    if WIDTH in missing and not is_fm:
        raise InputError(f"{file}: {WIDTH} is missing, and is solved for FM only. Add it.")
    if SKIRT in missing and not given.adjacent_channel_db:
        raise InputError(
            f"{file}: blocking says nothing of the filter. Add adjacent_channel_db, or {SKIRT}."
        )
    widest = {
        WIDTH: key_range(kind.receiver_type, WIDTH)[0],
        SKIRT: key_range(kind.receiver_type, SKIRT)[1],
    }
    return _solve(kind(validated(kind.receiver_type, widest | own, file)), given, missing, file)


@lru_cache(maxsize=32)
def _solve(
    stated: Mode, given: RejectionFigures, missing: tuple[str, ...], file: str
) -> AnyReceiver:
    figures, test = _figures(stated.receiver, given, file), TESTS[given.rejection_test]
    free = [key for key in missing if key != WIDTH or len(given.adjacent_channel_db) > 1]
    guess = _first_guess(stated, missing, figures)
    if isinstance(guess, BenchMode):
        guess = guess.on_bench()  # The tests are made with the squelch open.
    # The model's floor is flat, and a real one falls with offset. Where one floor cannot meet all
    # the figures, the nearer ones decide it, since the far ones then err on the safe side.
    refused = None
    for count in range(len(figures), 0, -1):
        fit = fit_filter(guess, test, figures[:count], free)
        simulated = SimulatedTest(fit.mode, test)
        model_db = fit.model_db + tuple(
            simulated.rejection_db(far.offset_hz) for far in figures[count:]
        )
        errors_db = [db - one.rejection_db for db, one in zip(model_db, figures, strict=True)]
        refused = refused or _unmet(file, figures, errors_db, missing)
        on_floor = all(abs(db - model_db[count - 1]) < TOLERANCE_DB for db in model_db[count:])
        if on_floor and max(*errors_db, *(-db for db in errors_db[:count])) <= TOLERANCE_DB:
            break
    else:
        raise InputError(refused)
    doubts = _doubts(fit, missing, free, figures, errors_db)
    source = " ".join(
        [
            vars(stated.receiver)["source"],
            f"Solved from {given.rejection_test} figures: {', '.join(map(_words, figures))}.",
            *([WARNING_MARK, *doubts] if doubts else []),
        ]
    )
    solved = {key: getattr(fit.mode.receiver, key) for key in KEYS}
    return cast(AnyReceiver, replace(cast(Any, stated.receiver), source=source.strip(), **solved))


def _figures(receiver: AnyReceiver, given: RejectionFigures, file: str) -> list[Figure]:
    """In order of offset. Refuses two at one offset, and figures that fall with offset."""
    pairs = [(hz or receiver.channel_spacing_hz, db) for hz, db in given.adjacent_channel_db]
    if given.blocking_db is not None:
        pairs.append((BLOCKING_OFFSET_HZ, given.blocking_db))
    figures = [Figure(*pair) for pair in sorted(pairs)]
    for near, far in zip(figures, figures[1:], strict=False):
        if near.offset_hz == far.offset_hz:
            raise InputError(
                f"{file} has two figures at {format_hz(near.offset_hz)}. Keep the lower one."
            )
        if far.rejection_db < near.rejection_db - TOLERANCE_DB:
            raise InputError(
                f"{file}: no filter gives {_words(near)} and only {_words(far)}. Check that both "
                "are in dB and from one test, and leave out a spurious response."
            )
    return figures


def _first_guess(stated: Mode, missing: tuple[str, ...], figures: list[Figure]) -> Mode:
    receiver = cast(Any, stated.receiver)
    width_hz, skirt_hz, floor_db = (getattr(receiver, key) for key in KEYS)
    if WIDTH in missing:
        # The usual filters: 15 kHz for a deviation of 5 kHz, and 8.5 kHz for 2.5 kHz.
        usual_hz = 2.6 * receiver.max_deviation_hz + 2e3
        width_hz = max(min(usual_hz, skirt_hz / 1.2), width_hz)
    if SKIRT in missing:
        low_hz, high_hz = key_range(stated.receiver_type, SKIRT)
        skirt_hz = min(max(_USUAL_SHAPE * width_hz, low_hz), high_hz)
    if FLOOR in missing:
        floor_db = min(max(floor_db, figures[-1].rejection_db + 15), 120)
    keys = dict(zip(KEYS, (width_hz, skirt_hz, floor_db), strict=True))
    return replace(stated, receiver=replace(receiver, **keys))


def _doubts(
    fit: FilterFit,
    missing: tuple[str, ...],
    free: list[str],
    figures: list[Figure],
    errors_db: list[float],
) -> list[str]:
    receiver = fit.mode.receiver
    assumed = set(fit.undecided)
    if WIDTH in missing and (WIDTH not in free or figures[0].rejection_db > _NEAR_PASSBAND_DB):
        assumed.add(WIDTH)
    values = {
        WIDTH: f"6 dB bandwidth of {format_hz(round(receiver.bandwidth_6db_hz, -1))}",
        SKIRT: f"60 dB bandwidth of {format_hz(round(receiver.bandwidth_60db_hz, -1))}",
        FLOOR: f"ultimate rejection of {receiver.ultimate_rejection_db:.0f} dB",
    }
    doubts = []
    if named := [values[key] for key in KEYS if key in assumed]:
        doubts.append(f"No figure fixes the receiver's {' or its '.join(named)}: assumed.")
    if SKIRT in missing and SKIRT not in assumed and figures[0].rejection_db > 60:
        doubts.append(
            f"The {values[SKIRT]} is the widest that the figures allow. If oscillator noise set "
            f"them, the real filter is narrower: give {SKIRT}."
        )
    if FLOOR in missing and SKIRT in assumed and figures[-1].offset_hz < BLOCKING_OFFSET_HZ:
        doubts.append(f"The {values[FLOOR]} is the least that the figures allow: give blocking_db.")
    doubts += [
        f"The model has one floor at all offsets, so it falls {-db:.0f} dB short of {_words(one)}."
        for one, db in zip(figures, errors_db, strict=True)
        if db < -TOLERANCE_DB
    ]
    return doubts


def _unmet(
    file: str, figures: list[Figure], errors_db: list[float], missing: tuple[str, ...]
) -> str:
    figure, error_db = max(zip(figures, errors_db, strict=True), key=lambda pair: abs(pair[1]))
    stated = [key for key in KEYS if key not in missing]
    remedy = f"correct or remove {' or '.join(stated)}" if stated else f"give the true {WIDTH}"
    return (
        f"{file}: no filter meets {_words(figure)} with the rest of the file; the nearest gives "
        f"{figure.rejection_db + error_db:.0f} dB. Check the offset, the deviation and "
        f"rejection_test, or {remedy}."
    )


def _words(figure: Figure) -> str:
    if figure.offset_hz == BLOCKING_OFFSET_HZ:
        return f"{figure.rejection_db:g} dB of blocking"
    return f"{figure.rejection_db:g} dB at {format_hz(figure.offset_hz)}"
