"""Runs the SDR self-test, opening the radio for each gain just as a recording would."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from burstbench.capture.radios import driver_log, remedies
from burstbench.capture.radios.devices import open_radio
from burstbench.capture.radios.drivers import loaded_versions
from burstbench.capture.radios.radio import DEFAULT_FREQUENCY_HZ, RadioFault, Tuning
from burstbench.capture.self_test import checks
from burstbench.capture.self_test.checks import SelfTestCheck, Spur, Verdict
from burstbench.capture.self_test.measure import NoiseMeasurement, measure_noise
from burstbench.capture.source import describe_gains
from burstbench.errors import InputError
from burstbench.progress import Progress, no_progress
from burstbench.result import Result
from burstbench.units import format_hz, require_between
from burstbench.version import __version__

DURATION_S = 60.0
_LADDER = (0, 1 / 3, 2 / 3, 1)
_LOG_LINES = 12


@dataclass(frozen=True)
class GainStep:
    """The noise floor at one gain, in dBFS per 20 kHz, and how far it moved while there."""

    gains_db: dict[str, float]
    floor_dbfs: float
    swing_db: float
    clipped: bool


@dataclass(frozen=True, kw_only=True)
class SelfTest(Result):
    """What a radio did under test. `verdict` is the worst of the `items`' verdicts.

    `steps` are in the order heard: the working gain, the ladder of gains, and the working gain
    again. `spectrum` holds (Hz, dBFS per bin) at the working gain. `bug_report` is plain text.
    """

    verdict: Verdict
    device: str
    route: str | None
    date: str
    items: tuple[SelfTestCheck, ...]
    steps: tuple[GainStep, ...]
    spurs: tuple[Spur, ...]
    spectrum: tuple[tuple[float, float], ...] = field(repr=False)
    warnings: tuple[str, ...]
    bug_report: str


def self_test(
    device: str | None,
    tuning: Tuning,
    duration_s: float = DURATION_S,
    progress: Progress = no_progress,
) -> SelfTest:
    """Half of the time goes to the working gain, and the rest to the gain steps."""
    require_between("The self-test's duration", duration_s, 6, 600, "s")
    heard: list[NoiseMeasurement] = []
    warnings: list[str] = []
    spans_db: dict[str, tuple[float, float]] = {}
    name, route, done_s = device or "the first radio", None, 0.0

    def hear(gains_db: Mapping[str, float], for_s: float) -> None:
        nonlocal name, route, done_s
        with open_radio(device, replace(tuning, gains_db=gains_db)) as radio:
            if radio.meter is None:
                raise InputError(f"{radio.info.name} is not a radio. Give --device a real one.")
            name, route = radio.info.name, radio.info.route
            spans_db.update(radio.gain_spans_db)
            warnings.extend(radio.warnings)
            heard.append(
                measure_noise(radio, for_s, lambda s: progress("Testing", done_s + s, duration_s))
            )
        done_s += for_s

    step_s = duration_s / 2 / (len(_LADDER) + 1)
    try:
        hear(tuning.gains_db, duration_s / 2)
        for share in _LADDER if spans_db else ():
            hear({key: low + share * (high - low) for key, (low, high) in spans_db.items()}, step_s)
        hear(tuning.gains_db, step_s)
        items = [SelfTestCheck("stream", "pass", "It took every setting, and kept sending.")]
        items += [
            checks.check_gain_steps(heard[1:-1]),
            checks.check_stability(heard, heard[0], heard[-1]),
        ]
    except InputError as error:
        if not heard and not isinstance(error, RadioFault):
            raise
        items = [SelfTestCheck("stream", "fail", str(error))]
    spurs = checks.find_spurs(heard[0]) if heard else ()
    if heard:
        items += [
            checks.check_sample_rate(heard[0]),
            checks.check_drops(heard),
            checks.check_clipping(heard[0]),
        ]
        frequency_hz = tuning.frequency_hz or DEFAULT_FREQUENCY_HZ
        items += [checks.check_dc_offset(heard[0]), checks.check_spurs(spurs, frequency_hz)]
    result = SelfTest(
        verdict=min((item.verdict for item in items), key=("fail", "caution", "pass").index),
        device=name,
        route=route,
        date=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        items=tuple(items),
        steps=tuple(map(_step, heard)),
        spurs=spurs,
        spectrum=_spectrum(heard[0]) if heard else (),
        warnings=tuple(dict.fromkeys(warnings)),
        bug_report="",
    )
    return replace(result, bug_report=_bug_report(result, heard))


def _step(heard: NoiseMeasurement) -> GainStep:
    floor_dbfs, swing_db = round(heard.floor_dbfs, 2), round(checks.swing_db(heard), 2)
    return GainStep(dict(heard.gains_db), floor_dbfs, swing_db, bool(heard.clipped))


def _spectrum(heard: NoiseMeasurement) -> tuple[tuple[float, float], ...]:
    frequencies_hz = (heard.info.center_frequency_hz or 0) + heard.offsets_hz
    levels_db = 10 * np.log10(np.median(heard.frames, axis=0).astype(float) + 1e-20)
    return tuple(zip(frequencies_hz.round().tolist(), levels_db.round(1).tolist(), strict=True))


def _bug_report(result: SelfTest, heard: Sequence[NoiseMeasurement]) -> str:
    versions = "".join(f", {name} {version}" for name, version in loaded_versions().items())
    lines = [
        f"burstbench {__version__} self-test, {result.date}: {result.verdict.upper()}",
        f"system: {platform.platform()}, {remedies.installer() or 'no known installer'}",
        f"software: Python {platform.python_version()}{versions}",
        f"radio: {result.device}" + (f" through {result.route}" if result.route else ""),
    ]
    if heard:
        info = heard[0].info
        lines.append(
            f"tuned: {format_hz(info.center_frequency_hz or 0)}, "
            f"{format_hz(info.sample_rate_hz, 'S/s')}, {info.sample_format}"
        )
    lines += [f"{item.name}: {item.verdict}. {item.detail}" for item in result.items]
    lines += [
        f"floor at {describe_gains(step.gains_db)}: {step.floor_dbfs:.1f} dBFS per 20 kHz, "
        f"moving {step.swing_db:.2f} dB{', clipped' if step.clipped else ''}"
        for step in result.steps
    ]
    lines += [f"warning: {warning}" for warning in result.warnings]
    lines += [f"driver: {line}" for line in list(dict.fromkeys(driver_log.recent))[-_LOG_LINES:]]
    return "\n".join(lines)
