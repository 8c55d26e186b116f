"""`burstbench listen`: build, serve and score a listening test."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown, say
from burstbench.cli.flags import refuse_all_but
from burstbench.cli.interrupts import on_signal
from burstbench.cli.output import Output, json_only, output
from burstbench.cli.victim import Victim, victim
from burstbench.errors import InputError
from burstbench.files import check_folder, write_atomically

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, MeritSettings

folder_argument = click.argument("folder", type=Path)
keep_flagged = click.option(
    "--keep-flagged",
    is_flag=True,
    help="Count listeners who misjudged the hidden control clips too.",
)


@click.group()
def command() -> None:
    """Let a panel grade the audio, and fit merit to their grades.

    \b
    Example:
      burstbench listen build panel/ fob_433.92M_250k.cu8 --du 15,6,0,-15
      burstbench listen serve panel/
      burstbench listen results panel/ --out panel-report/
    """


@command.command()
@folder_argument
@click.argument("files", nargs=-1)
@click.option("--clips", type=int, default=2, help="For each condition [2].")
@click.option("--audio", multiple=True, metavar="WAV", help="In place of FILES: disturbed speech.")
@click.option("--reference", metavar="WAV", help="With --audio: the same speech undisturbed.")
@options.merit_settings(grading=False)
@victim
@options.emitter
@options.opener
@options.detection
@json_only
def build(
    folder: Path,
    files: tuple[str, ...],
    clips: int,
    audio: tuple[str, ...],
    reference: str | None,
    merit_settings: "MeritSettings",
    victim: Victim,
    emitter: int | None,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    output: Output,
) -> None:
    """Make a test in FOLDER, from recordings or device files, or from recorded audio.

    \b
    Examples:
      burstbench listen build panel/ tpms.sigmf-meta fob.sigmf-meta --du 15,6,0,-15
      burstbench listen build panel/ --reference quiet.wav --audio a.wav --audio b.wav --du 3,-5
    """
    from burstbench.capture.recordings import find_recordings
    from burstbench.evaluation.listening.build import from_audio, from_recordings
    from burstbench.evaluation.listening.plan import require_new
    from burstbench.replay.interferer.selection import as_interferer

    require_new(folder)
    check_folder(folder)
    if audio and reference and not files:
        refuse_all_but("on recorded audio", "--audio", "--reference", "--du", "--clips")
        output.show(from_audio(folder, reference, audio, merit_settings.du_db, clips))
        return
    if audio or reference or not files:
        raise InputError("Give either recordings, or --reference with one or more --audio files.")
    with victim.link() as link, progress_shown() as progress:
        deviation_hz = link.mode.fm_tone_deviation_hz()
        interferers = [
            as_interferer(
                opener.interferer(path), deviation_hz, None, detection, progress, emitter=emitter
            )
            for path in find_recordings(files)
        ]
        built = from_recordings(folder, link, interferers, merit_settings, clips, progress)
    output.show(built)


@command.command()
@folder_argument
@click.option("--port", type=int, default=8434, help="[8434]")
@options.HOST("host")
def serve(folder: Path, port: int, host: str | None) -> None:
    """Serve the listeners' page until Ctrl-C.

    \b
    Example:
      burstbench listen serve panel/ --host 0.0.0.0
    """
    from burstbench.evaluation.listening.plan import load_plan
    from burstbench.web.listening import listening_app
    from burstbench.web.server import LOOPBACK, serving

    app, stopped = listening_app(folder), list[bool]()
    check_folder(folder)
    # The token stays the same, so that open pages carry on after a restart.
    served = serving(app, host or LOOPBACK, port, token=load_plan(folder).salt)
    with served as url, on_signal(lambda: stopped.append(True)):
        say(f"Open {url}")
        say("Each rating is saved as it is given. Ctrl-C stops.")
        while not stopped:
            time.sleep(0.1)


@command.command("import")
@folder_argument
@click.argument("sheets", nargs=-1, required=True, type=Path)
@json_only
def import_sheets(folder: Path, sheets: tuple[Path, ...], output: Output) -> None:
    """Add ratings from CSV files with the columns of FOLDER/sheet.csv.

    \b
    Example:
      burstbench listen import panel/ monday.csv
    """
    from burstbench.evaluation.listening.plan import load_plan
    from burstbench.evaluation.listening.ratings import import_ratings

    output.show(import_ratings(folder, load_plan(folder), sheets))


@command.command()
@folder_argument
@options.MAPPING("mapping")
@keep_flagged
@output()
def results(folder: Path, mapping: str | None, keep_flagged: bool, output: Output) -> None:
    """The panel's grades, beside the estimate.

    \b
    Example:
      burstbench listen results panel/ --out panel-report/
    """
    from burstbench.configs.mapping import DEFAULT_MAPPING
    from burstbench.evaluation.listening.results import listening_results

    output.show(listening_results(folder, mapping or DEFAULT_MAPPING, keep_flagged))


@command.command()
@click.argument("folders", nargs=-1, required=True, type=Path)
@click.option(
    "--out", "-o", type=Path, default="mapping.toml", metavar="FILE", help="[mapping.toml]"
)
@keep_flagged
@json_only
def fit(folders: tuple[Path, ...], out: Path, keep_flagged: bool, output: Output) -> None:
    """Fit a merit mapping to one or more tests, for --mapping.

    \b
    Example:
      burstbench listen fit panel/ --out our-lab.toml
    """
    from burstbench.configs.loader import to_toml
    from burstbench.evaluation.listening.refit import refit
    from burstbench.files import refuse_to_overwrite

    refuse_to_overwrite(out)
    result = refit(folders, out.stem, keep_flagged)
    write_atomically(out, to_toml(result.mapping))
    output.show(result)
    say(f"Wrote {out}")
