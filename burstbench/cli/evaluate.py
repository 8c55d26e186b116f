from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import check_options, options, values
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import flag, group
from burstbench.cli.output import Output, output
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import (
        AnalysisSettings,
        CheckSettings,
        DistanceSettings,
        DuSettings,
        MeritSettings,
    )


def _distance_settings(eirp: str | None = None, **given: Any) -> "DistanceSettings | None":
    from burstbench.evaluation.evaluate.distances import DistanceSettings

    if eirp is None:
        if given:
            raise InputError("Heights, gain and loss have no effect without --eirp. Give it.")
        return None
    eirp_dbm = None if eirp.lower() == "measured" else values.DB.parse(eirp)
    return DistanceSettings(eirp_dbm=eirp_dbm, **given)


distance_settings = group(
    "distance_settings",
    _distance_settings,
    eirp=flag("--eirp", "DBM|measured", "Add distances, for this in-burst EIRP of the device."),
    extra_loss_db=flag("--extra-loss", values.DB, "Such as a hand or a tyre [0]."),
    victim_gain_dbi=flag("--victim-gain", values.DB, "Of the victim's antenna, in dBi [0]."),
    device_height_m=flag("--device-height", values.METRES, "[1.5m]"),
    victim_height_m=flag("--victim-height", values.METRES, "[1.5m]"),
)


@click.command()
@click.argument("files", nargs=-1, required=True)
@output("result")
@options.calibrated_opener
@options.detection_and_levels
@options.receiver
@options.bursts
@options.du_settings
@options.merit_settings("merit-")
@check_options.RULE("rule")
@check_options.check_settings
@distance_settings
def command(
    files: tuple[str, ...],
    output: Output,
    opener: options.Opener,
    detection: "AnalysisSettings",
    receiver: str | None,
    bursts: list[int] | None,
    du_settings: "DuSettings",
    merit_settings: "MeritSettings",
    rule: str | None,
    check_settings: "CheckSettings",
    distance_settings: "DistanceSettings | None",
) -> int:
    """Bursts, required D/U and merit in one report.

    Several files, or a folder of them, share one comparison plot.

    \b
    Examples:
      burstbench evaluate tpms_433.92M_250k.cu8 --out result/
      burstbench evaluate fob.sigmf-meta --rule jp-433 --eirp -14
    """
    from burstbench.capture.recordings import find_recordings
    from burstbench.configs.receiver import DEFAULT_RECEIVER
    from burstbench.evaluation.evaluate.evaluate import evaluate

    if rule is None and check_settings != type(check_settings)():
        raise InputError("The options of a rule check have no effect without --rule. Give one.")
    with progress_shown() as progress:
        result = evaluate(
            [opener.recording(path) for path in find_recordings(files)],
            receiver=receiver or DEFAULT_RECEIVER,
            bursts=bursts,
            detection=detection,
            du_settings=du_settings,
            merit_settings=replace(merit_settings, seed=du_settings.seed),
            rule=rule,
            check_settings=check_settings,
            distance_settings=distance_settings,
            progress=progress,
        )
    output.show(result)
    return int(any(item.check and item.check.verdict == "fail" for item in result.recordings))
