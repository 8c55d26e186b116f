"""How a new calibration is shown."""

from burstbench.capture.source import describe_gains
from burstbench.evaluation.live.calibrate import CalibrationResult
from burstbench.report.render.data import record
from burstbench.report.view import Answer, KeyFigure, View
from burstbench.units import format_hz


def view(result: CalibrationResult) -> View:
    made, point = result.calibration, result.point
    figures = [KeyFigure(f"{point.offset_db:+.2f} dB", "to add to dBFS, for dBm at the input")]
    sentences = [
        f"The carrier reads {result.carrier_dbfs:.2f} dBFS, {result.snr_20khz_db:.0f} dB over the "
        "noise in 20 kHz.",
        f"At {format_hz(point.frequency_hz)}, dBm = dBFS {point.offset_db:+.2f} dB, "
        f"±{point.uncertainty_db:g} dB.",
    ]
    if made.ppm is not None:
        figures.append(KeyFigure(f"{made.ppm:+.2f} ppm", "clock error"))
        sentences.append(f"The clock error is {made.ppm:+.2f} ppm, if the generator's is nil.")
    through = f" through {made.route}" if made.route else ""
    frequencies = ", ".join(format_hz(one.frequency_hz) for one in made.curve)
    holds = (
        f"It holds for {made.device}{through}, at gain {describe_gains(made.gains_db)}, "
        f"at {frequencies}."
    )
    return View(
        title="Calibration",
        answer=Answer(figures, sentences, assumptions=[holds]),
        findings=[],
        warnings=result.warnings,
        csv={"calibration": [record(one, input=result.input) for one in made.curve]},
    )
