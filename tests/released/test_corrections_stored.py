"""A corrections file of version 1 still opens, and still means the same bursts."""

from pathlib import Path

from burstbench import analyze

STORED = Path(__file__).parent / "v3" / "corrected_433.92M_250k.cu8"


def test_all_four_kinds_are_applied():
    # Built as FSK frames at 20, 40 and 60 ms, and weaker ASK frames at 90 and 130 ms.
    result = analyze(STORED)
    assert [step.action for step in result.corrections] == ["move", "join", "not-device", "device"]
    assert [(e.burst_numbers, e.marked_as) for e in result.emitters] == [
        ((3, 4, 5), "device"),
        ((2,), None),
        ((1,), "not-device"),
    ]
