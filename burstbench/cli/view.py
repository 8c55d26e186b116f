"""`burstbench view`: look into one recording in the browser, correct it, and hear the harm."""

import os
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from burstbench.background_thread import in_background_thread
from burstbench.cli import check_options, options
from burstbench.cli.console import progress_shown, say
from burstbench.cli.interrupts import on_signal
from burstbench.errors import InputError
from burstbench.files import check_folder, write_atomically

if TYPE_CHECKING:
    from burstbench import AnalysisSettings, CheckSettings

_DEMO_FOLDER = Path("view-demo")
_SCANNED_FIRST_SAMPLES = 2**24  # So few take no time, and any fault in them then exits with 2.


class _KeepsFlags(click.Command):
    """Notes the flags as they were typed, for the commands that the page shows."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = self.make_parser(ctx).parse_args(list(args))[0]
        ctx.meta["flags"] = [
            word
            for option in self.params
            if "__" in (option.name or "") and option.name in typed
            if not str(option.name).startswith("check_settings")
            for word in (option.opts[0], typed[option.name])
            if isinstance(word, str)
        ]
        return super().parse_args(ctx, args)


@click.command(cls=_KeepsFlags)
@click.argument("file", required=False)
@click.option("--port", type=int, default=0, help="Serve on this port [any free one].")
@click.option("--no-open", is_flag=True, help="Print the address, and open no browser.")
@options.receiver
@click.option(
    "--out",
    "-o",
    type=Path,
    metavar="DIR",
    help="For the page's report [a new folder beside FILE each time].",
)
@options.calibrated_opener
@options.detection_and_levels
@check_options.RULE("rule")
@check_options.mask_settings
def command(
    file: str | None,
    port: int,
    no_open: bool,
    receiver: str | None,
    out: Path | None,
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    rule: str | None,
    check_settings: "CheckSettings",
) -> int:
    """Look into a recording, correct it, and hear the harm.

    It opens one page in the browser, and runs until Ctrl-C. Without FILE it shows a demo.

    \b
    Examples:
      burstbench view
      burstbench view fob_433.92M_250k.cu8
    """
    import webbrowser

    from burstbench.configs.receiver import DEFAULT_RECEIVER
    from burstbench.report.folder import check_free
    from burstbench.viewer.process import release_memory, tune_process
    from burstbench.viewer.session import Session
    from burstbench.web.server import LOOPBACK, serving
    from burstbench.web.view.app import view_app

    file = _demo_copy() if file is None else file
    if file == "-" or (os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file))):
        raise InputError("view reads the samples many times, so it cannot use a pipe. Use a file.")
    if rule is None and check_settings != type(check_settings)():
        raise InputError("The options of a rule's mask have no effect without --rule. Give one.")
    if receiver:
        from burstbench.replay.modes.table import load_receiver

        load_receiver(receiver)
    if out:
        check_folder(out)
        check_free(out, ("report.html", "report.json"))
    flags = click.get_current_context().meta["flags"]
    with progress_shown() as progress:
        session = Session(
            opener.recording(file),
            detection,
            flags,
            progress,
            receiver=receiver or DEFAULT_RECEIVER,
            out=out,
        )
    if rule is not None:
        session.set_rule(rule, check_settings)
    short = sum(s.stop - s.start for s in session.samples.stretches) <= _SCANNED_FIRST_SAMPLES
    stopped, told = list[bool](), False
    with closing(session):
        if short:
            session.scan()
            if session.error:
                raise InputError(session.error)
        tune_process()
        app = view_app(session)
        with (
            serving(app, LOOPBACK, port) as url,
            on_signal(lambda: stopped.append(True)),
            in_background_thread((lambda _: None) if short else session.scan, timeout_s=5),
        ):
            say(f"Open {url}")
            say("Ctrl-C stops.")
            if not no_open:  # Some browsers return only when they are closed.
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
            while not stopped:
                time.sleep(0.25)
                release_memory()
                if session.error and not told:
                    say(f"Error: {session.error}")
                    told = True
        app.logger.disabled = True  # A request that is still at work now fails, which is no news.
    return 2 if session.error else 0


def _demo_copy() -> str:
    """Corrections and reports go beside the recording, so it must be out of the package."""
    from burstbench.data import packaged_recordings

    meta = packaged_recordings()[0]
    check_folder(_DEMO_FOLDER)
    for path in (meta.with_suffix(".sigmf-data"), meta):
        if not (_DEMO_FOLDER / path.name).exists():
            write_atomically(_DEMO_FOLDER / path.name, path.read_bytes())
    say(f"The demo's recording is in {_DEMO_FOLDER}/. Corrections and reports go there too.")
    return str(_DEMO_FOLDER / meta.name)
