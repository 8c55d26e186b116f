"""`burstbench doctor`: list radios and drivers, or self-test a radio."""

import click

from burstbench.cli import live, values
from burstbench.cli.console import progress_shown, say
from burstbench.cli.flags import refuse_all_but
from burstbench.cli.output import Output, output


@click.command()
@click.option("--test", is_flag=True, help="Run a self-test on the attached radio.")
@click.option("--duration", type=values.SECONDS, help="Of the self-test [60s].")
@live.radio
@output()
def command(test: bool, duration: float | None, radio: live.RadioChoice, output: Output) -> int:
    """List radios and sound devices, and how to get what is missing.

    Everything that works on files works without them. With --test, and the antenna off, it checks
    a radio's true rate, drops, gain, DC offset and spurs, and exits with 1 if the radio fails.

    \b
    Example:
      burstbench doctor
      burstbench doctor --test --device rtlsdr --gain 20
    """
    if not test:
        from burstbench.capture.radios.doctor import diagnose

        refuse_all_but("without --test")
        output.show(diagnose())
        return 0
    from burstbench.capture.self_test.run import DURATION_S, self_test

    say("The radio's antenna should be off, or replaced by a 50 ohm load.")
    with progress_shown() as progress:
        duration_s = DURATION_S if duration is None else duration
        result = self_test(radio.device, radio.tuning, duration_s, progress)
    output.show(result)
    return int(result.verdict == "fail")
