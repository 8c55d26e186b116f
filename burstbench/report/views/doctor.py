"""How the doctor's findings are shown."""

from burstbench.capture.radios.doctor import Diagnosis
from burstbench.report.view import Answer, Findings, KeyFigure, View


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
    first = result.radios[0].device if result.radios else None
    advice = (
        f"Before you rely on a radio, test it: burstbench doctor --test --device {first}"
        if first
        else "No radio was found. Everything that works on files works without one."
    )
    missing = KeyFigure(str(len(groups["Missing"])), "missing, each with its remedy")
    return View(
        title="Doctor",
        answer=Answer([missing], [advice]),
        findings=[Findings(name, lines) for name, lines in groups.items() if lines],
    )
