"""The `twin` report of a pulse file: what was found in it, and what is assumed."""

from collections.abc import Sequence

from burstbench.evaluation.twin.pulse_fit import PulseSummary
from burstbench.evaluation.twin.twin import TwinResult
from burstbench.report.view import Answer, KeyFigure, Section, Table, View
from burstbench.report.views import key_warnings
from burstbench.units import counted


def pulse_view(
    result: TwinResult, pulses: PulseSummary, description: str, keys: Sequence[tuple[str, str]]
) -> View:
    """The file's SHA-256 is left out: a short code could be found from it by trial."""
    verdict = KeyFigure("not checked", "since a pulse file holds no spectrum")
    found = (
        f"The file holds {counted(pulses.transmissions, 'transmission')} of it, in "
        f"{pulses.used_share:.0%} of its pulses."
    )
    outcome = "Nothing was saved: --out DEVICE.toml writes the device file."
    if result.path:
        outcome = f"{result.path} holds pulse statistics and no payload."
    table = Table("Device file", ("key", "value"), keys, text_columns=(0, 1))
    return View(
        title="Twin",
        header=[("Device", result.device.name)] if result.device else [],
        answer=Answer(
            key_warnings.attach_warnings(result.warnings, (verdict, key_warnings.REPLAY)),
            [description, found, outcome, *result.check.notes],
            assumptions=[result.check.statement],
        ),
        sections=[Section("What was fitted", tables=[table])],
        warnings=result.warnings,
        settings={"detection": result.detection},
        csv={"twin": [{"input": result.input, "key": key, "value": text} for key, text in keys]},
    )
