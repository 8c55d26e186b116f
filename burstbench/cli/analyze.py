"""`burstbench analyze`: bursts, power per 20 kHz and duty of IQ files."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown, say
from burstbench.cli.output import Output, output
from burstbench.errors import InputError
from burstbench.files import check_folder

if TYPE_CHECKING:
    from burstbench import AnalysisSettings


@click.command()
@click.argument("files", nargs=-1, required=True)
@output()
@click.option("--csv", type=Path, metavar="FILE", help="Write the bursts as one table.")
@click.option(
    "--annotations", type=Path, metavar="DIR", help="Write each recording as SigMF, bursts marked."
)
@options.calibrated_opener
@options.detection_and_levels
def command(
    files: tuple[str, ...],
    output: Output,
    csv: Path | None,
    annotations: Path | None,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
) -> int:
    """Bursts, power per 20 kHz and duty of IQ files.

    FILES are recordings, folders of them, or - for standard input.

    \b
    Examples:
      burstbench analyze captures/ --csv bursts.csv
      rtl_sdr -f 433.92M -s 1024k -n 1e8 - | burstbench analyze - --rate 1024k --freq 433.92M
    """
    from burstbench.analysis.analysis import analyze_all
    from burstbench.report.output import write_csv
    from burstbench.report.render.sigmf_annotations import write_annotations
    from burstbench.report.views.analysis import csv_tables

    if annotations and "-" in files:
        raise InputError(
            "Annotations need the samples twice, so they cannot use a pipe. Use a file."
        )
    for folder in filter(None, (annotations, csv and csv.parent)):
        check_folder(folder)
    with progress_shown() as progress:
        plotted = bool(output.folder)
        result = analyze_all(
            files, detection, for_plot=plotted, progress=progress, opened=opener.recording
        )
    output.show(result)
    analyses = result.recordings
    if csv:
        write_csv(csv, csv_tables(analyses)["bursts"])
    if annotations:
        for analysis in analyses:
            path = str(write_annotations(opener.recording(analysis.path), analysis, annotations))
            say(f"Wrote {path}")
    return 2 if result.skipped else 0
