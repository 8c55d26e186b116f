import click

from burstbench.cli.output import Output, json_only


@click.command()
@json_only
def command(output: Output) -> None:
    """List radios and sound devices, and how to get what is missing.

    Everything that works on files works without them.

    \b
    Example:
      burstbench doctor
    """
    from burstbench.capture.radios.doctor import diagnose

    output.show(diagnose())
