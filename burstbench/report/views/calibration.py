"""How a new calibration is shown."""

from burstbench.evaluation.live.calibrate import CalibrationResult
from burstbench.report.view import Findings, View


def view(result: CalibrationResult) -> View:
    made = result.calibration
    lines = [
        f"The carrier reads {result.carrier_dbfs:.2f} dBFS, {result.snr_20khz_db:.0f} dB over the "
        "noise in 20 kHz.",
        f"dBm = dBFS {made.offset_db:+.2f} dB, ±{made.uncertainty_db:g} dB.",
    ]
    if made.ppm is not None:
        lines.append(f"The clock error is {made.ppm:+.2f} ppm, if the generator's is nil.")
    return View(
        title="Calibration", findings=[Findings(made.device, lines)], warnings=result.warnings
    )
