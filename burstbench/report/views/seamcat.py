"""The report of `export --to seamcat`: what to enter in SEAMCAT beside the file."""

from collections.abc import Sequence
from itertools import groupby

from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.replay.seamcat.emission_mask import MaskStep
from burstbench.replay.seamcat.export import BOUNDS, SeamcatEmission, SeamcatResult
from burstbench.report.view import Answer, KeyFigure, Section, Table, View
from burstbench.report.views import key_warnings
from burstbench.units import format_hz, format_seconds


def view(result: SeamcatResult) -> View:
    emission = result.emission
    return View(
        title="Export to SEAMCAT",
        answer=_emission(result, emission) if emission else _rejection(result),
        sections=_bounds(emission.steps) if emission else (),
        warnings=result.warnings,
    )


def _emission(result: SeamcatResult, emission: SeamcatEmission) -> Answer:
    low_hz, high_hz = emission.steps[0].low_hz, emission.steps[-1].high_hz
    around = f" around {emission.frequency_hz / 1e6:.4f} MHz" if emission.frequency_hz else ""
    span = KeyFigure(
        f"{low_hz / 1e3:+g} to {high_hz / 1e3:+g} kHz", f"emission mask{around}, in {result.path}"
    )
    if emission.eirp_dbm is None:
        power = "the whole emission's in-burst mean EIRP (not known here)"
    else:
        power = f"{emission.eirp_dbm:g} dBm, the in-burst EIRP"
    if emission.duty_cycle is None:
        duty = f"{format_seconds(emission.transmission_s)} divided by the device's period"
    else:
        duty = f"{emission.duty_cycle:g}"
    sentences = [
        f"As power, enter {power}, with a 0 dBi antenna. The probability of transmission is "
        f"{duty}.",
        f"{_receiver(result)} and a constant {result.victim.blocking_db:g} dB. A rejection curve "
        "would count this device's power twice.",
        "Keep the victim's whole bandwidth inside the mask: past its ends SEAMCAT's result is "
        "not valid.",
    ]
    kinds = (BOUNDS, *key_warnings.REPLAY, *key_warnings.LENGTH)
    return Answer(key_warnings.attach_warnings(result.warnings, (span, kinds)), sentences)


def _rejection(result: SeamcatResult) -> Answer:
    floor = f"{result.victim.blocking_db:g} dB"
    sentences = [
        f"{_receiver(result)}, and load this file as the blocking mask.",
        "It is for an interferer with a flat-topped mask, in SEAMCAT 5.0.1 or later. Beside a "
        f"device's exported mask, enter a constant {floor} instead: SEAMCAT would spread that "
        "device's power evenly, and count it a second time.",
    ]
    return Answer([KeyFigure(f"0 to {floor}", f"rejection, in {result.path}")], sentences)


def _receiver(result: SeamcatResult) -> str:
    victim = result.victim
    return (
        f"For {victim.name}, enter a reception bandwidth of "
        f"{format_hz(victim.reception_bandwidth_hz)}, a noise floor of {victim.noise_floor_dbm:g} "
        f"dBm and a sensitivity of {victim.sensitivity_dbm:g} dBm. Choose the blocking mode "
        f"{victim.blocking_mode}"
    )


def _bounds(steps: Sequence[MaskStep]) -> list[Section]:
    rows = []
    for limit, neighbours in groupby(steps, lambda step: step.limited_by):
        if limit:
            run = list(neighbours)
            edges = f"{run[0].low_hz / 1e3:+g}", f"{run[-1].high_hz / 1e3:+g}"
            rows.append((*edges, LIMIT_TEXT[limit]))
    table = Table("Upper bounds", ("from, kHz", "to, kHz", "set by"), rows)
    return [Section("The mask", tables=[table])] if rows else []
