"""A rule with an open quantity, as first stored. The survey's harmonic has a mean of -33 dBm."""

from pathlib import Path

import burstbench

HERE = Path(__file__).parent


def test_a_survey_alone_cannot_pass_a_limit_that_may_be_for_the_peak():
    result = burstbench.check(HERE / "v2/harmonic.survey", HERE / "v3/rule-quantities.toml")
    assert [item.name for item in result.items if item.verdict == "fail"] == ["highest channel"]
    (harmonic,) = [s for s in result.coverage[0].stretches if s.low_hz <= 867.84e6 < s.high_hz]
    assert (harmonic.status, "for its peak" in harmonic.why) == ("untested", True)
    assert result.rule.limits[-1].no_pause_hourly_s == 360
