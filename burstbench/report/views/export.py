"""The `export` report: the level and sample rate to set on the signal generator."""

from burstbench.replay.export import ExportResult
from burstbench.report.view import Answer, KeyFigure, Table, View, fixed
from burstbench.report.views import key_warnings
from burstbench.units import format_hz, format_seconds


def view(result: ExportResult) -> View:
    level, rate = f"U {result.level_offset_db:+.2f} dB", format_hz(result.sample_rate_hz, "S/s")
    kinds = (*key_warnings.REPLAY, *key_warnings.LENGTH, "DAC codes")
    figures = key_warnings.attach_warnings(
        result.warnings,
        (KeyFigure(level, "the RMS level to set on the generator"), kinds),
        (KeyFigure(rate, "its sample rate"), ()),
    )
    sentences = [
        "U is the in-burst power that you want in the interferer's strongest 20 kHz.",
        f"Loop the {format_seconds(result.samples / result.sample_rate_hz)} in {result.path}, "
        "with the generator on the victim's frequency and its ALC off.",
    ]
    levels = {
        "RMS": result.rms_dbfs,
        "peak": result.peak_dbfs,
        "U": result.interferer_20khz_dbfs,
        "wanted": result.wanted_dbfs,
    }
    rows = [(name, fixed(dbfs, 2)) for name, dbfs in levels.items() if dbfs is not None]
    table = Table("In the file", ("level", "dBFS"), rows, (0,))
    answer = Answer(figures, sentences, [table])
    return View(title="Export", answer=answer, warnings=result.warnings)
