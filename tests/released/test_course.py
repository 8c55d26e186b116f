"""A recording with version 1.1.0 of the SigMF extension: marks, fixes and a time zone."""

from pathlib import Path

import sigmf

from burstbench import analyze, open_recording

PATH = Path(__file__).parent / "v2" / "marked.sigmf-meta"


def test_a_marked_recording_opens_whole():
    sigmf.fromfile(str(PATH)).validate()
    result, info = analyze(PATH), open_recording(PATH).info
    # 0.001 degrees along the meridian at 36 degrees is 110.96 m.
    assert [(b.mark, b.device, b.point, b.mark_note, b.distance_m) for b in result.bursts] == [
        (None, "A", None, None, 110.96),
        (1, "A", "1", None, 3),
        (2, "B", "2", "rain", 110.96),
    ]
    assert (result.started, result.position.altitude_m) == ("2025-06-30T14:05:00.000+09:00", 64)
    assert result.setup == {"route": "soapy", "site": "Pit", "dut": "A", "operator": "Kei"}
    assert (info.course.clock_error_s, info.course.fixes[-1].position) == (-20, None)
    assert "A stored warning." in result.warnings
