"""The `merit` command: merit against D/U, or of recorded audio."""

from typing import TYPE_CHECKING

import click

from burstbench.cli import options
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import refuse_all_but
from burstbench.cli.output import Output, output
from burstbench.cli.victim import Victim, analysed_once, one_or_compared, victim
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, MeritSettings


@click.command()
@click.argument("file", required=False)
@output()
@options.opener
@options.detection
@victim
@options.emitter
@options.bursts
@options.merit_settings()
@click.option("--reference", metavar="WAV", help="In FILE's place: speech without the interferer.")
@click.option("--degraded", metavar="WAV", help="The same speech with it.")
def command(
    file: str | None,
    reference: str | None,
    degraded: str | None,
    output: Output,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    victim: Victim,
    emitter: int | None,
    bursts: list[int] | None,
    merit_settings: "MeritSettings",
) -> None:
    """Speech lost by one transmission, and merit against D/U.

    FILE is a recording, or one of the built-in interferers: carrier and fm-tone.

    \b
    Examples:
      burstbench merit fob_433.92M_250k.cu8 --du 20,3,-13
      burstbench merit --reference quiet.wav --degraded with-fob.wav
    """
    from burstbench.evaluation.merit.merit import merit
    from burstbench.replay.speech import load_speech

    if reference or degraded:
        from burstbench.evaluation.merit.pair import merit_of_audio

        if file or not (reference and degraded):
            raise InputError("Give both --reference and --degraded, and no FILE beside them.")
        refuse_all_but("on recorded audio", "--reference", "--degraded", "--mapping")
        output.show(merit_of_audio(reference, degraded, merit_settings.mapping))
        return
    if not file:
        raise InputError("Give a recording, or --reference and --degraded audio.")
    given = opener.interferer(file)
    with victim.links() as links:
        load_speech(merit_settings.speech)  # A bad file is refused before the long analysis.
        with progress_shown() as progress:
            interferer = analysed_once(given, bursts, emitter, detection, progress)
            results = [
                merit(
                    interferer,
                    merit_settings,
                    link=link,
                    bursts=bursts,
                    emitter=emitter,
                    progress=progress,
                )
                for link in links
            ]
        output.show(one_or_compared(results))
