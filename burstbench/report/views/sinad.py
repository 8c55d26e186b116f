"""How SINAD is shown."""

from functools import partial
from typing import TYPE_CHECKING

from burstbench.evaluation.sinad.sinad import SinadResult
from burstbench.report.render.figure import BLUE, GREY
from burstbench.report.view import Findings, Plot, Section, View
from burstbench.units import format_hz, format_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from burstbench.evaluation.sinad.meter import MeterReading


def view(result: SinadResult) -> View:
    lines = [
        f"SINAD {result.sinad_db:.1f} dB ({result.weighting}, up to "
        f"{format_hz(result.bandwidth_hz)}) over {format_seconds(result.duration_s)}.",
        f"Tone {result.tone_hz:.1f} Hz, audio level {result.level_dbfs:.1f} dBFS.",
        f"The worst 20 ms has {result.lowest_sinad_db:.1f} dB, at {result.lowest_at_s:.2f} s.",
    ]
    plot = Plot("sinad", "SINAD in each 20 ms, and overall.", partial(_draw, result=result), 3.0)
    frames = zip(result.short_time_s, result.short_time_db, strict=True)
    return View(
        title="SINAD",
        findings=[Findings(result.path, lines)],
        sections=[Section("Short-time SINAD", plots=[plot])],
        warnings=result.warnings,
        settings={key: getattr(result, key) for key in ("path", "weighting", "channel")},
        csv={"sinad": [{"input": result.path, "time_s": at, "sinad_db": db} for at, db in frames]},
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
