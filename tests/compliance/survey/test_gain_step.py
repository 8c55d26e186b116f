"""The choice of a lower gain, and when its step counts as measured. Truth is as set up."""

import pytest

from burstbench.compliance.survey.gain_step import GainStep, measure_gain_step


@pytest.mark.parametrize(
    ("levels_dbfs", "step_db"),
    [
        ((-20, -30, -21, -31), 11),  # The larger reading of it.
        ((-20, -30, -22, -30), None),
        ((-20, -30, -20, -32), None),
        ((-20, -23.5, -20, -23.5), 3.5),
        ((-20, -23.5, -21, -24), None),
        ((-20, -22.5, -20, -23.5), None),
        ((-30, -20, -30, -20), None),
        ((-20, -30, -20, None), None),
    ],
)
def test_a_step_must_be_clear_and_repeat(levels_dbfs, step_db):
    levels = iter(levels_dbfs)
    step = measure_gain_step({"VGA": 20, "LNA": 16}, {}, lambda gains: next(levels), [])
    assert step == (step_db and GainStep({"VGA": 20, "LNA": 8}, step_db))


@pytest.mark.parametrize(
    ("name", "figure", "span", "db_each", "lower"),
    [
        ("LNA", 5, (0, 15), 2, 0),
        ("LNA", 0, (0, 15), 2, None),
        ("IFGR", 55, (20, 59), -1, 59),
        ("IFGR", 59, (20, 59), -1, None),
    ],
)
def test_the_setting_stays_in_the_radios_range(name, figure, span, db_each, lower):
    warnings = []
    step = measure_gain_step({name: figure}, {name: span}, lambda g: db_each * g[name], warnings)
    expected = None if lower is None else GainStep({name: lower}, db_each * (figure - lower))
    assert (step, len(warnings)) == (expected, int(lower == 59))
