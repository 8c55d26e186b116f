"""`burstbench record`: record a radio's IQ samples as SigMF."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from burstbench.cli import live, options
from burstbench.cli.flags import refuse_unused
from burstbench.cli.output import Output, json_only

if TYPE_CHECKING:
    from burstbench import AnalysisSettings
    from burstbench.live.monitor import MonitorSettings


@click.command()
@click.argument("name", required=False, type=Path)
@click.option("--out", "-o", type=Path, metavar="NAME", help="The same as NAME.")
@live.radio
@live.watch_settings
@options.live_detection
@json_only
def command(
    name: Path | None,
    out: Path | None,
    radio: live.RadioChoice,
    settings: "MonitorSettings",
    detection: "AnalysisSettings",
    output: Output,
) -> None:
    """Record a radio into NAME.sigmf-meta and NAME.sigmf-data.

    Without a NAME, or with a folder, the name is made of the time. Nothing is overwritten.

    While it runs, keys set marks: d the device, p the point, m the distance and n a note. Space
    goes to the next point. For buttons on a phone, use monitor --web --record NAME.

    \b
    Example:
      burstbench record lap1 --device rtlsdr --gain 20 --bursts-only --duration 1h --dut "sensor A"
    """
    if name:
        refuse_unused("beside NAME", "--out")
    live.run_watch(radio, name or out or Path(), settings, detection, output)
