"""Correcting a session's emitters, with undo, and the list of them that the page shows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from burstbench.analysis.corrections import AppliedCorrection, in_words
from burstbench.analysis.corrections_file import (
    Action,
    Correction,
    box_of,
    read_corrections,
    write_corrections,
)
from burstbench.analysis.emitters import Emitter
from burstbench.analysis.result import Analysis
from burstbench.analysis.selection import checked_numbers
from burstbench.errors import InputError
from burstbench.files import locked
from burstbench.units import counted
from burstbench.viewer.session import Session

MOST_LISTED = 200


def choose_device(session: Session, revision: int, emitter: int) -> None:
    """Makes this emitter the main one. `revision` is the session's, as the user saw it."""
    with _editing(session, revision) as (analysis, steps):
        steps.append(_step(analysis, "device", _emitter(analysis, emitter).burst_numbers))


def join(session: Session, revision: int, emitter: int, other: int) -> None:
    """Makes one emitter of two."""
    with _editing(session, revision) as (analysis, steps):
        if emitter == other:
            raise InputError("An emitter cannot be joined with itself. Choose another.")
        numbers = [n for one in (emitter, other) for n in _emitter(analysis, one).burst_numbers]
        _require_one_tuning(analysis, numbers)
        steps.append(_step(analysis, "join", numbers))


def move(session: Session, revision: int, bursts: Sequence[int], to: int | None) -> None:
    """Moves these bursts to an emitter, or to a new one if `to` is None."""
    with _editing(session, revision) as (analysis, steps):
        numbers = _chosen(analysis, bursts)
        target = () if to is None else _emitter(analysis, to).burst_numbers
        if set(numbers) <= set(target):
            raise InputError(f"These bursts are in emitter {to} already.")
        _require_one_tuning(analysis, [*numbers, *target])
        steps.append(_step(analysis, "move", numbers, target))


def mark_not_device(
    session: Session, revision: int, bursts: Sequence[int] = (), emitter: int | None = None
) -> None:
    """Keeps these bursts, or all of an emitter's, out of the device's figures."""
    with _editing(session, revision) as (analysis, steps):
        given = bursts if emitter is None else _emitter(analysis, emitter).burst_numbers
        numbers = _chosen(analysis, given)
        others = (e for e in analysis.emitters if e.marked_as != "not-device")
        possible = {number for other in others for number in other.burst_numbers}
        if possible.isdisjoint(numbers):
            raise InputError("These bursts are marked as not the device already.")
        if possible.issubset(numbers):
            raise InputError("That would leave no burst for the device. Choose the device first.")
        steps.append(_step(analysis, "not-device", numbers))


def undo(session: Session, revision: int) -> None:
    """Takes back the latest correction, even one from an earlier day."""
    with _editing(session, revision) as (_, steps):
        if not steps:
            raise InputError("There is no correction to undo.")
        steps.pop()


@contextmanager
def _editing(session: Session, revision: int) -> Iterator[tuple[Analysis, list[Correction]]]:
    """The stored corrections. Once the caller has changed them, they are saved and applied."""
    path = session.info.corrections_path
    if why := _why_not_editable(session):
        raise InputError(why)
    assert path and session.analysis
    with locked(path.parent):
        steps, analysis = list(read_corrections(session.info)), session.analysis
        if [step.action for step in steps] != [step.action for step in analysis.corrections]:
            session.regroup()  # Another window, or the user, has changed the file.
        if revision != session.revision:
            raise InputError("The emitters have changed meanwhile. Look at them, and try again.")
        yield analysis, steps
        write_corrections(session.info, steps)
        session.regroup()


def _why_not_editable(session: Session) -> str | None:
    if session.analysis is None:
        return session.error or "The emitters are known once all the bursts are found."
    if not session.settings.corrections:
        return "Corrections are off. To make some, start again without --no-corrections."
    if session.info.corrections_path is None:
        return "Corrections are kept beside a file, and these samples are in none."
    return None


def _step(
    analysis: Analysis, action: Action, numbers: Sequence[int], to: Sequence[int] = ()
) -> Correction:
    moved, target = ([analysis.bursts[n - 1] for n in sorted(some)] for some in (numbers, to))
    return Correction(action, tuple(map(box_of, moved)), tuple(map(box_of, target)))


def _emitter(analysis: Analysis, number: int) -> Emitter:
    if not 1 <= number <= len(analysis.emitters):
        raise InputError(f"There is no emitter {number}. Choose one from the list.")
    return analysis.emitters[number - 1]


def _chosen(analysis: Analysis, bursts: Sequence[int]) -> list[int]:
    if not bursts:
        raise InputError("No burst is selected. Select some in the spectrogram.")
    return checked_numbers(bursts, analysis)


def _require_one_tuning(analysis: Analysis, numbers: Sequence[int]) -> None:
    if len({analysis.bursts[number - 1].center_frequency_hz for number in numbers}) > 1:
        raise InputError(
            "These bursts were recorded at different tunings, so they cannot be one emitter. "
            "Give --bursts to the other commands instead."
        )


def listing(session: Session) -> dict[str, Any]:
    """The emitters and the corrections so far, as the page words them."""
    revision, analysis, path = session.revision, session.analysis, session.info.corrections_path
    emitters = analysis.emitters if analysis else ()
    return {
        "revision": revision,
        "locked": _why_not_editable(session),
        "file": path and path.name,
        "unit": session.scale.unit,
        "emitters": [_row(analysis, one) for one in emitters[:MOST_LISTED] if analysis],
        "more": max(len(emitters) - MOST_LISTED, 0),
        "corrections": [_history(step) for step in (analysis.corrections if analysis else ())],
    }


def emitter_of(session: Session, bursts: Sequence[int]) -> int | None:
    """The emitter that has all these bursts, if one has."""
    analysis = session.analysis
    known = analysis.bursts if analysis else ()
    emitters = {known[number - 1].emitter for number in bursts if 1 <= number <= len(known)}
    return emitters.pop() if len(emitters) == 1 else None


def _row(analysis: Analysis, emitter: Emitter) -> dict[str, Any]:
    """Its `selection` is the transmission that holds its strongest burst."""
    sent = analysis.bursts[emitter.strongest_burst - 1].transmission
    numbers = [n for n in emitter.burst_numbers if analysis.bursts[n - 1].transmission == sent]
    bursts, at_hz = [analysis.bursts[n - 1] for n in numbers], emitter.center_frequency_hz
    keying = "unkeyed" if emitter.modulation == "other" else emitter.modulation.upper()
    role = "not the device" if emitter.marked_as == "not-device" else ""
    if not role and emitter.number == 1:
        role = "the device"
    elif not role and 1 in emitter.may_be_same_as:
        role = "may be the device too"
    return {
        "number": emitter.number,
        "frequency": f"{at_hz / 1e6:.3f}" if at_hz else f"{emitter.center_offset_hz / 1e6:+.3f}",
        "kind": keying if emitter.kind == "signal" else emitter.kind,
        "level": f"{'≥ ' * emitter.clipped}{emitter.power_20khz_db:.1f}",
        "bursts": len(emitter.burst_numbers),
        "role": role,
        "marked_as": emitter.marked_as,
        "selection": {
            "start_s": bursts[0].start_s,
            "stop_s": max(burst.stop_s for burst in bursts),
            "low_hz": min(burst.low_offset_hz for burst in bursts),
            "high_hz": max(burst.high_offset_hz for burst in bursts),
            "bursts": numbers,
            "emitter": emitter.number,
        },
    }


def _history(step: AppliedCorrection) -> dict[str, str]:
    lost_s = step.unmatched_s
    lost = f"{counted(len(lost_s), 'burst')} not found, from {lost_s[0]:.3f} s" if lost_s else ""
    return {"text": in_words(step.action, len(step.burst_numbers)), "unmatched": lost}
