"""`burstbench survey`: step a radio across a rule's range, for spurious emissions."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from burstbench.cli import check_options, course_options, live, options, values
from burstbench.cli.console import progress_shown, say
from burstbench.cli.flags import flag, group, refuse_unused
from burstbench.cli.output import Output, json_only

_pass = group(
    "given",
    dict,
    state=flag(
        "--state",
        values.choice("sending", "off", "receiving"),
        "What the device does in this pass [sending].",
    ),
    listen_s=flag("--listen", values.SECONDS, "For learning the device's repetition [10s]."),
    dwell_s=flag("--dwell", values.SECONDS, "The least time on each step [enough for a burst]."),
)
_NOTES = {key: course_options.NOTE_FLAGS[key] for key in ("dut", "site", "operator", "note")}


@click.command()
@click.argument("name", type=Path)
@check_options.RULE("rule")
@flag("--range", values.BAND, "Such as 860M:880M; may be repeated [the rule's].", multiple=True)(
    "ranges_hz"
)
@_pass
@live.radio_flags("or rtl_tcp:HOST:PORT")
@options.CALIBRATION("calibration")
@group("path", dict, **options.PATH_FLAGS)
@group("notes", dict, **_NOTES)
@json_only
def command(
    name: Path,
    rule: str | None,
    ranges_hz: tuple[tuple[float, float], ...],
    given: dict[str, Any],
    radio: live.RadioChoice,
    calibration: str | None,
    path: dict[str, Any],
    notes: dict[str, str],
    output: Output,
) -> None:
    """Step a radio across a rule's range, and save into NAME.survey what check needs.

    Run it with the device sending again and again on --freq, then with the device off, which
    repeats those steps; and if the device has a receiver, while it listens. A pass that is cut
    short resumes where it stopped.

    \b
    Example:
      burstbench survey fob --rule jp-433 --device rtlsdr --calibration rtl.toml
      burstbench survey fob --device rtlsdr --state off
    """
    from burstbench import AnalysisSettings
    from burstbench.capture.radios.devices import open_radio
    from burstbench.compliance.survey.survey import SurveySettings, survey
    from burstbench.compliance.survey.survey_file import SUFFIX, Survey
    from burstbench.compliance.survey_range import survey_plan

    refuse_unused("on a survey", "--format")
    loaded = AnalysisSettings(calibration=calibration, **path).loaded_calibration
    file = name if name.suffix.lower() == SUFFIX else Path(f"{name}{SUFFIX}")
    earlier = Survey.read(file) if file.exists() else None
    known_hz = earlier.rhythm.carrier_hz if earlier and earlier.rhythm else None
    carrier_hz, own_hz = survey_plan(
        rule, radio.tuning.frequency_hz or known_hz, ranges_hz, repeats=given.get("state") == "off"
    )
    settings = SurveySettings(ranges_hz=own_hz, calibration=loaded, path=path, notes=notes, **given)
    if earlier:  # Its calibration picks the driver, as it did at the start.
        loaded = earlier.setup.calibration or loaded
    with progress_shown() as progress:
        result = survey(
            file,
            partial(open_radio, radio.device, calibration=loaded),
            replace(radio.tuning, frequency_hz=carrier_hz),
            settings,
            progress,
            say,
        )
    output.show(result)
