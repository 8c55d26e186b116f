"""How an exported waveform is described."""

from burstbench.replay.export import ExportResult
from burstbench.report.view import Findings, View
from burstbench.units import format_hz, format_seconds


def view(result: ExportResult) -> View:
    lines = [
        f"{format_seconds(result.samples / result.sample_rate_hz)} at "
        f"{format_hz(result.sample_rate_hz, 'S/s')}, to be looped, with the generator on the "
        "victim's frequency.",
        f"Set the generator's RMS level to U {result.level_offset_db:+.2f} dB, where U is the "
        "in-burst power that the strongest 20 kHz should have. Turn its ALC off.",
        f"RMS {result.rms_dbfs:.2f} dBFS, peak {result.peak_dbfs:.2f} dBFS, "
        f"U {result.interferer_20khz_dbfs:.2f} dBFS"
        + ("." if result.wanted_dbfs is None else f", wanted {result.wanted_dbfs:.2f} dBFS."),
    ]
    return View(title="Export", findings=[Findings(result.path, lines)], warnings=result.warnings)
