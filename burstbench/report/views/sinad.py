"""The `sinad` report, and the live SINAD meter's line."""

from functools import partial
from typing import TYPE_CHECKING

from burstbench.capture.digest import sha256_of
from burstbench.evaluation.sinad.sinad import SinadResult
from burstbench.report.render.figure import BLUE, GREY
from burstbench.report.view import Answer, KeyFigure, Plot, Section, View
from burstbench.report.views import key_warnings
from burstbench.units import format_hz, format_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from burstbench.evaluation.sinad.meter import MeterReading

_USABLE_DB = 12.0


def view(result: SinadResult) -> View:
    band = f"{result.band_hz[0]:g} Hz to" if result.band_hz else "up to"
    band = f"{result.weighting}, {band} {format_hz(result.bandwidth_hz)}"
    plot = Plot("sinad", "SINAD in each 20 ms, and overall.", partial(_draw, result=result), 3.0)
    frames = zip(result.short_time_s, result.short_time_db, strict=True)
    return View(
        title="SINAD",
        header=[("Audio", result.path)],
        inputs=partial(sha256_of, result.path),
        answer=_answer(result, band),
        sections=[Section("Short-time SINAD", plots=[plot])],
        warnings=result.warnings,
        settings={key: getattr(result, key) for key in ("path", "weighting", "band_hz", "channel")},
        csv={"sinad": [{"input": result.path, "time_s": at, "sinad_db": db} for at, db in frames]},
    )


def _answer(result: SinadResult, band: str) -> Answer:
    side = "at or above" if round(result.sinad_db, 1) >= _USABLE_DB else "below"
    label = f"SINAD over {format_seconds(result.duration_s)} ({band})"
    worst = f"in the worst 20 ms, at {result.lowest_at_s:.2f} s"
    tone = f"test tone, in audio of {result.level_dbfs:.1f} dBFS"
    return Answer(
        figures=key_warnings.attach_warnings(
            result.warnings,
            (KeyFigure(f"{result.sinad_db:.1f} dB", label), ("clipped", "inside the passband")),
            (KeyFigure(f"{result.lowest_sinad_db:.1f} dB", worst), ()),
            (KeyFigure(f"{result.tone_hz:.1f} Hz", tone), ("tone",)),
        ),
        sentences=[
            f"This audio is {side} the {_USABLE_DB:g} dB at which an FM receiver's sensitivity is "
            "stated."
        ],
        assumptions=[
            "SINAD is (signal + noise + distortion) / (noise + distortion), where the signal is "
            "the test tone."
        ],
    )


def _draw(figure: "Figure", result: SinadResult) -> None:
    axes = figure.subplots()
    axes.plot(result.short_time_s, result.short_time_db, color=BLUE, lw=1)
    axes.axhline(result.sinad_db, color=GREY, ls="--", lw=1)
    axes.set(xlabel="Time, s", ylabel=f"SINAD ({result.weighting}), dB", ylim=(0, None))


def reading_text(reading: "MeterReading", weighting: str) -> str:
    if reading.sinad_db is None:
        return "Silent. Open the squelch, and check the input."
    return (
        f"SINAD {reading.sinad_db:5.1f} dB ({weighting})   tone {reading.tone_hz:7.1f} Hz   "
        f"level {reading.level_dbfs:5.1f} dBFS{'   CLIPPING' if reading.clipping else ''}"
    )
