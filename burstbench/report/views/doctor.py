"""How the doctor's findings are shown."""

from burstbench.capture.radios.doctor import Diagnosis
from burstbench.report.view import Findings, View


def view(result: Diagnosis) -> View:
    groups = {
        "Radios": [f"{radio.name}: --device {radio.device}" for radio in result.radios],
        "Sound devices": [
            f"{sound.number}: {sound.name} ({sound.inputs} in, {sound.outputs} out)"
            for sound in result.sound_devices
        ],
        "Working": [f"{piece.name}: {piece.detail}" for piece in result.pieces if piece.ok],
        "Missing": [f"{piece.name}: {piece.detail}" for piece in result.pieces if not piece.ok],
    }
    return View(
        title="Doctor", findings=[Findings(name, lines) for name, lines in groups.items() if lines]
    )
