"""A survey, a calibration across frequencies and a rule's later keys, as first stored.

All are synthetic. The survey is of a device on 433.92 MHz whose second harmonic is -33 dBm EIRP.
"""

from pathlib import Path

import pytest

import burstbench
from burstbench.configs.calibration import load_calibration

V2 = Path(__file__).parent / "v2"


def test_a_calibration_with_a_driver_and_two_frequencies():
    loaded = load_calibration(V2 / "calibration-curve.toml")
    assert (loaded.route, [point.offset_db for point in loaded.curve]) == ("soapy", [-21, -24.74])


def test_a_survey_with_its_calibration_and_path():
    result = burstbench.check(V2 / "harmonic.survey", "jp-433")
    items = {item.name: item for item in result.items}
    assert items["unwanted emissions"].measured == pytest.approx(-33, abs=0.3)
    assert (result.verdict, items["receiver emissions"].verdict) == ("fail", "pass")
    assert result.inputs[0].notes == {"dut": "synthetic fob"}


def test_a_rule_with_the_later_keys():
    result = burstbench.check(V2 / "harmonic.survey", V2 / "rule-receiver.toml")
    assert [one.range_hz for one in result.coverage] == [(30e6, 1304e6), (30e6, 2e9)]
    (fault,) = [item for item in result.items if item.verdict == "fail"]
    assert (fault.clause, fault.limit, result.rule.source_date) == ("2", 46.02, "2031-04-05")
