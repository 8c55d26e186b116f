"""The score on the test recordings must not fall. benchmarks/judge/recorded.py has the truth."""

import pytest

from benchmarks.judge import recorded
from benchmarks.judge.truth import FLAGGED, RIGHT, SILENT, Case, Device, judge
from burstbench import analyze, from_samples, open_recording
from tests import needs
from tests.signals import fsk, noise, scene

MAY_BE_WRONG = {"many-channels"}


@pytest.mark.parametrize(
    ("cases", "count"), [(recorded.plain, 31), (recorded.hard, 20), (recorded.awkward, 19)]
)
def test_what_was_right_stays_right(cases, count):
    root = needs.real_recordings().parent
    if not (root / "corpus").is_dir():
        pytest.skip("needs the corpus folder beside the recordings")
    verdicts = {case.name: judge(case) for case in cases(root)}
    assert len(verdicts) == count
    wrong = {name: faults for name, (verdict, faults) in verdicts.items() if verdict != RIGHT}
    assert {name: wrong[name] for name in wrong.keys() - MAY_BE_WRONG} == {}


@pytest.mark.parametrize(
    ("offset_hz", "truth", "verdict"),
    [
        (0, Device("fsk", 1, on_power_db=(-10, 0.5)), RIGHT),
        (0, Device(on_power_db=(-20, 0.5)), SILENT),
        (80e3, Device(on_power_db=(-20, 0.5)), FLAGGED),
        (80e3, Device(frames=2), SILENT),
    ],
)
def test_only_a_warning_that_bears_on_the_fault_flags_it(offset_hz, truth, verdict):
    """At 80 kHz the upper tone is at the band's edge, which bears on the level alone."""
    iq = scene(noise(0.2, 250e3), 250e3, (0.1, fsk(0.02, 250e3, offset_hz, -10)))
    assert judge(Case("", lambda: analyze(from_samples(iq, 250e3)), [truth]))[0] == verdict


def test_a_signal_that_lifts_the_whole_band_is_not_listed_twice():
    """One transmitter's bursts do not overlap, so their lengths add up to its time on the air."""
    path = needs.real_recordings().parent / "corpus/hard/offset-rail_433.92M_250k.cu8"
    if not path.exists():
        pytest.skip("needs the corpus folder beside the recordings")
    result = analyze(open_recording(path))
    listed_s = sum(burst.duration_s for burst in result.bursts)
    assert listed_s == pytest.approx(result.emitters[0].on_time_s, rel=0.1)
