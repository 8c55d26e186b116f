"""The `calibrate` report: the offset from dBFS to dBm, and the clock error."""

from burstbench.capture.source import describe_gains
from burstbench.live.calibrate import CalibrationResult
from burstbench.report.render.json_csv import record
from burstbench.report.view import Answer, KeyFigure, Table, View
from burstbench.units import format_hz


def view(result: CalibrationResult) -> View:
    made, point = result.calibration, result.point
    offset = KeyFigure(
        f"{point.offset_db:+.2f} dB",
        f"to add to dBFS, for dBm at the input (±{point.uncertainty_db:g} dB, at "
        f"{format_hz(point.frequency_hz)})",
    )
    figures = [offset]
    if made.ppm is not None:
        figures.append(KeyFigure(f"{made.ppm:+.2f} ppm", "clock error, if the generator has none"))
    read = (
        f"The carrier reads {result.carrier_dbfs:.2f} dBFS, {result.snr_20khz_db:.0f} dB over the "
        "noise in 20 kHz."
    )
    through = f" through {made.route}" if made.route else ""
    holds = f"It holds for {made.device}{through}, at gain {describe_gains(made.gains_db)}."
    rows = [
        (format_hz(one.frequency_hz), f"{one.offset_db:+.2f}", f"±{one.uncertainty_db:g}")
        for one in made.curve
    ]
    curve = Table("The whole calibration", ("frequency", "offset, dB", "uncertainty, dB"), rows, ())
    return View(
        title="Calibration",
        answer=Answer(figures, [read, holds], [curve] if len(rows) > 1 else []),
        warnings=result.warnings,
        csv={"calibration": [record(one, input=result.input) for one in made.curve]},
    )
