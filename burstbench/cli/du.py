"""The `du` command: required D/U against offset."""

from typing import TYPE_CHECKING

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown
from burstbench.cli.output import Output, output
from burstbench.cli.victim import Victim, analysed_once, one_or_compared, victim

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, DuSettings


@click.command()
@click.argument("file")
@output()
@options.opener
@options.detection
@victim
@options.emitter
@options.bursts
@options.du_settings
def command(
    file: str,
    output: Output,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    victim: Victim,
    emitter: int | None,
    bursts: list[int] | None,
    du_settings: "DuSettings",
) -> None:
    """Required D/U against the interferer's offset.

    FILE is a recording, or one of the built-in interferers: carrier and fm-tone.

    \b
    Example:
      burstbench du fob_433.92M_250k.cu8 --offsets 0,20k,-20k --align peak
    """
    from burstbench.evaluation.du.du import required_du
    from burstbench.evaluation.du_search.search import DuPoint
    from burstbench.report.output import write_csv
    from burstbench.report.views.du import records

    given = opener.interferer(file)
    points: list[DuPoint] = []

    def save(point: DuPoint) -> None:
        points.append(point)
        if victim.journal:
            write_csv(victim.journal / "points.csv", records(file, points))

    with victim.links() as links:
        with progress_shown() as progress:
            interferer = analysed_once(given, bursts, emitter, detection, progress)
            results = [
                required_du(
                    interferer,
                    du_settings,
                    link=link,
                    bursts=bursts,
                    emitter=emitter,
                    progress=progress,
                    on_point=save,
                )
                for link in links
            ]
        output.show(one_or_compared(results))
