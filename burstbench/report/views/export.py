"""How an exported waveform is described."""

from burstbench.replay.export import ExportResult
from burstbench.report.view import Answer, KeyFigure, View
from burstbench.units import format_hz, format_seconds


def view(result: ExportResult) -> View:
    level, rate = f"U {result.level_offset_db:+.2f} dB", format_hz(result.sample_rate_hz, "S/s")
    sentences = [
        f"{result.path} holds {format_seconds(result.samples / result.sample_rate_hz)} at {rate}, "
        "to be looped, with the generator on the victim's frequency.",
        f"Set the generator's RMS level to {level}, where U is the in-burst power that the "
        "strongest 20 kHz should have. Turn its ALC off.",
        f"RMS {result.rms_dbfs:.2f} dBFS, peak {result.peak_dbfs:.2f} dBFS, "
        f"U {result.interferer_20khz_dbfs:.2f} dBFS"
        + ("." if result.wanted_dbfs is None else f", wanted {result.wanted_dbfs:.2f} dBFS."),
    ]
    figures = [KeyFigure(level, "the generator's RMS level"), KeyFigure(rate, "its sample rate")]
    answer = Answer(figures, sentences)
    return View(title="Export", answer=answer, findings=[], warnings=result.warnings)
