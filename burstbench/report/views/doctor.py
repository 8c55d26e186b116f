"""How the doctor's findings are shown."""

from burstbench.capture.radios.doctor import Diagnosis
from burstbench.report.view import Answer, KeyFigure, Section, Table, View

_FEW_MISSING = 3


def view(result: Diagnosis) -> View:
    lacking = [(piece.name, piece.detail) for piece in result.pieces if not piece.ok]
    missing = Table("Missing", ("what", "remedy"), lacking, (0, 1))
    radios = Table(
        "Radios",
        ("radio", "choose it with"),
        [(radio.name, f"--device {radio.device}") for radio in result.radios],
        (0, 1),
    )
    sounds = Table(
        "Sound devices",
        ("number", "name", "inputs", "outputs"),
        [(str(s.number), s.name, str(s.inputs), str(s.outputs)) for s in result.sound_devices],
        (1,),
    )
    present = [(piece.name, piece.detail) for piece in result.pieces if piece.ok]
    working = Table("Working", ("what", "found"), present, (0, 1))
    first = result.radios[0].device if result.radios else None
    advice = (
        f"Before you rely on a radio, test it: burstbench doctor --test --device {first}"
        if first
        else "No radio was found. Work on files needs none."
    )
    # The first rows of every table are shown, and must not crowd out a remedy.
    tables = [missing, radios, sounds, working]
    on_top = 3 if len(lacking) <= _FEW_MISSING else 2
    return View(
        title="Doctor",
        answer=Answer(
            [KeyFigure(f"{len(present)} of {len(result.pieces)}", "parts work")],
            [advice],
            [table for table in tables[:on_top] if table.rows],
        ),
        findings=[],
        sections=[Section("What is there", tables=tables[on_top:])],
    )
