"""`burstbench evaluate`: speech lost, merit and separation distance in one report."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from burstbench.cli import check_options, options, values
from burstbench.cli.console import progress_shown, say
from burstbench.cli.flags import flag, group, lazy_settings
from burstbench.cli.output import Output, output
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import (
        AnalysisSettings,
        CheckSettings,
        DistanceSettings,
        DuSettings,
        HarmSettings,
        MeritSettings,
    )


def _distance_settings(eirp: str | None = None, **given: Any) -> "DistanceSettings | None":
    from burstbench.evaluation.evaluate.distances import DistanceSettings

    if eirp is None and not given:
        return None
    eirp_dbm = None if eirp is None or eirp.lower() == "measured" else values.DB.parse(eirp)
    return DistanceSettings(eirp_dbm=eirp_dbm, **given)


distance_settings = group(
    "distance_settings",
    _distance_settings,
    eirp=flag("--eirp", "DBM|measured", "The device's in-burst EIRP, for distances [measured]."),
    extra_loss_db=flag("--extra-loss", values.DB, "Such as a hand or a tyre [0]."),
    victim_gain_dbi=flag("--victim-gain", values.DB, "Of the victim's antenna, in dBi [0]."),
    device_height_m=flag("--device-height", values.METRES, "Above the ground [1.5m]."),
    victim_height_m=flag("--victim-height", values.METRES, "Of the victim's antenna [1.5m]."),
    model=flag("--model", "NAME", f"The path loss: {options.MODELS} [extended-hata-open]."),
)
harm_settings = group(
    "harm_settings",
    lazy_settings("evaluation.evaluate.device_table", "HarmSettings"),
    every_s=flag(
        "--every", values.SECONDS, "How often a device sends [its file's or recording's]."
    ),
    count=flag("--count", int, "How many such devices send, each by itself [1]."),
    at_m=flag("--at", values.DISTANCES, "Give the merit at these distances, such as 8m,100m."),
    kind=flag("--kind", values.choice("sensor", "fob"), "For the comparison [by its frames]."),
    devices=flag("--devices", "FILE", "A CSV table of each device's eirp, every, count and kind."),
)


@click.command()
@click.argument("files", nargs=-1, required=True)
@output("result")
@harm_settings
@options.calibrated_opener
@options.detection_and_levels
@options.RECEIVERS("receivers")
@options.emitter
@options.bursts
@options.du_settings
@options.merit_settings("merit-")
@check_options.RULE("rule")
@check_options.check_settings
@distance_settings
def command(
    files: tuple[str, ...],
    output: Output,
    harm_settings: "HarmSettings",
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    receivers: tuple[str, ...],
    emitter: int | None,
    bursts: list[int] | None,
    du_settings: "DuSettings",
    merit_settings: "MeritSettings",
    rule: str | None,
    check_settings: "CheckSettings",
    distance_settings: "DistanceSettings | None",
) -> int:
    """The speech that a device costs, the merit that leaves, and from how far.

    FILES are recordings, folders of them, or device files. Several get one table with a row for
    each device and point, and a page each. They run in parallel, and a run that is started again
    with the same --out takes up what was finished.

    \b
    Examples:
      burstbench evaluate tpms_433.92M_250k.cu8 --every 60s --count 4 --eirp -9 --at 8m,100m
      burstbench evaluate fob.sigmf-meta --rule jp-433 --eirp -14
      burstbench evaluate course-day/ --marks log.csv --receiver ic-9700 --receiver ic-9700-ssb
    """
    from burstbench.capture.recordings import find_recordings
    from burstbench.evaluation.evaluate.evaluate import (
        evaluate_in_turn,
        inputs_for,
        plan_for,
        with_device_table,
    )
    from burstbench.report.batch import Batch, evaluate_batch, numbered_plots

    if rule is None and replace(check_settings, antenna_table=None) != type(check_settings)():
        raise InputError("The options of a rule check have no effect without --rule. Give one.")
    plan = plan_for(
        receivers,
        bursts,
        rule,
        emitter=emitter,
        detection=detection,
        du_settings=du_settings,
        merit_settings=replace(merit_settings, seed=du_settings.seed),
        check_settings=check_settings,
        distance_settings=distance_settings,
        harm_settings=harm_settings,
    )
    found = inputs_for(find_recordings(files), plan, opener.interferer)
    inputs, warnings = with_device_table(found, plan)
    with progress_shown() as progress:
        if len(inputs) > 1 and output.folder:
            batch = evaluate_batch(inputs, plan, output.folder, progress, say)
        else:
            batch = Batch(evaluate_in_turn(inputs, plan, progress))
    if batch.resumed:
        say(f"{batch.resumed} of {len(inputs)} were taken from the earlier run in {output.folder}.")
    result = replace(batch.result, warnings=warnings)
    named = {file for file in files if not os.path.isdir(file)}
    plots = numbered_plots(inputs, result, output.folder, named) if output.folder else None
    output.show(result, more=plots)
    # A marked recording may well have a quiet point among its others.
    if (named & {one.path for one in result.skipped}) - {one.path for one in result.recordings}:
        return 2
    return int(any(row.verdict == "fail" for row in result.summary))
