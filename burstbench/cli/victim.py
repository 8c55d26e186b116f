"""The receiver that `du` and `merit` test: modelled, or real on a bench."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from burstbench.cli import options
from burstbench.cli.console import say
from burstbench.cli.flags import flag, group, refuse_unused
from burstbench.cli.interrupts import on_signal
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench import AnalysisSettings
    from burstbench.progress import Progress
    from burstbench.replay.interferer.selection import InterfererLike
    from burstbench.replay.link import Link


@dataclass(frozen=True)
class Victim:
    """The --receiver, --bench and --fresh options, which open as one Link or several."""

    receivers: tuple[str, ...] = ()
    bench: Path | None = None
    fresh: bool = False

    @property
    def journal(self) -> Path | None:
        from burstbench.replay.bench.journal import journal_folder

        return self.bench and journal_folder(self.bench)

    @contextmanager
    def link(self) -> Iterator["Link"]:
        if len(self.receivers) > 1:
            raise InputError("This takes one receiver at a time. Give --receiver once.")
        with self.links() as (link,):
            yield link

    @contextmanager
    def links(self) -> Iterator[list["Link"]]:
        if self.bench is None:
            from burstbench.evaluation.receivers import load_receivers
            from burstbench.replay.model import model_link

            refuse_unused("without --bench", "--fresh")
            yield [model_link(one) for one in load_receivers(self.receivers)]
            return
        from burstbench.replay.bench.link import open_bench

        refuse_unused("with --bench, whose file names the receiver", "--receiver")
        try:
            # Ctrl-Z and Ctrl-\ too: a frozen or killed process would leave the transmitter on.
            stopping = on_signal(_interrupt, "SIGTSTP", "SIGQUIT")
            with stopping, open_bench(self.bench, self.fresh) as link:
                yield [link]
        finally:
            if self.journal and self.journal.exists():
                say(f"The transmitter is off. The takes in {self.journal} let this run resume.")


def analysed_once(
    given: "InterfererLike",
    bursts: Sequence[int] | None,
    emitter: int | None,
    detection: "AnalysisSettings",
    progress: "Progress",
) -> "InterfererLike":
    """The interferer, ready for every receiver. A built-in one stays a name, since the FM tone's
    deviation depends on the receiver."""
    from burstbench.replay.interferer.interferer import BUILT_IN
    from burstbench.replay.interferer.selection import as_interferer

    if isinstance(given, str) and given.lower() in BUILT_IN:
        return given
    return as_interferer(given, 0, bursts, detection, progress, emitter=emitter)


def one_or_compared(results: Sequence[Any]) -> Any:
    """The only result, or a Comparison of several."""
    if len(results) == 1:
        return results[0]
    from burstbench.evaluation.comparison import Comparison

    return Comparison(results)


def _interrupt() -> None:
    raise KeyboardInterrupt


victim = group(
    "victim",
    Victim,
    receivers=options.RECEIVERS,
    bench=flag("--bench", Path, "Measure a real radio, as this bench file says.", metavar="FILE"),
    fresh=flag("--fresh", bool, "Do not resume an interrupted bench run."),
)
