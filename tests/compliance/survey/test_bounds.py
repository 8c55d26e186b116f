"""Each allowance in judging a survey, on steps written out with known lines. Truth is by Friis."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import CheckSettings, InputError, check
from burstbench.compliance.survey.survey_file import (
    Survey,
    SurveyRepetition,
    SurveySetup,
    SurveyStep,
)
from burstbench.configs.calibration import Calibration
from burstbench.configs.rule import load_rule
from tests.compliance.inputs import (
    CARRIER_HZ,
    FULL_SCALE_DBM,
    LIMIT_DBM,
    RADIATED,
    dbfs,
    stretch_at,
)

JAPAN = load_rule("jp-433")
STEP_HZ, BIN_HZ, BINS = 410e3, 8e3, 128
SPUR_HZ = 1464 * STEP_HZ + 200e3


def steps(state, over_db=-60, at_hz=SPUR_HZ, offsets=range(-2, 3), peak_db=0, **more):
    """The steps around a line that is `over_db` above the limit."""
    for step in round(at_hz / STEP_HZ) + np.array(offsets):
        mean = np.full(BINS, -1500)
        if 0 <= (at := round((at_hz - step * STEP_HZ) / BIN_HZ) + BINS // 2) < BINS:
            mean[at] = round(10 * (dbfs(LIMIT_DBM + over_db, at_hz) - more.get("less_gain_db", 0)))
        spectra = {"mean": mean.tolist(), "most": (mean + 10 * peak_db).tolist()}
        yield SurveyStep(state=state, step=int(step), **spectra, **more)


@pytest.fixture
def status(tmp_path):
    def judge(*takes, at_hz=SPUR_HZ, ppm=0, detection=RADIATED, setup=(), **options):
        radio = {"device": "x", "gains_db": {"TUNER": 20}, "sample_rate_hz": BINS * BIN_HZ}
        radio |= dict(setup)
        setup = SurveySetup(**radio, usable_hz=460.8e3, step_hz=STEP_HZ, ppm=ppm, started="2031")
        file = Survey(tmp_path / "a.survey", setup)
        file.path.unlink(missing_ok=True)
        times = {"shortest_s": 0.01, "longest_s": 0.01, "dwell_s": 0.1}
        file.add(SurveyRepetition(carrier_hz=CARRIER_HZ, band_hz=(1, 2), level_dbfs=0, **times))
        for take in (*steps("off", at_hz=at_hz), *takes) if options.pop("off", True) else takes:
            file.add(take)
        return stretch_at(check(file.path, JAPAN, detection=detection, **options), at_hz).status

    return judge


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        # 0.2 dB of uncertainty, and 0.1 dB of droop at 200 kHz from a step's centre.
        ({"over_db": -0.5}, "pass"),
        ({"over_db": -0.2}, "untested"),
        ({"over_db": 0.4}, "fail"),
        ({"over_db": -2, "peak_db": 3}, "untested"),
    ],
)
def test_a_pass_needs_the_upper_bound_under_the_limit(status, line, expected):
    assert status(*steps("sending", **line)) == expected


def test_a_stated_uncertainty_counts(status):
    assert status(*steps("sending", -1.5), settings=CheckSettings(uncertainty_db=2)) == "untested"


def test_a_calibrations_uncertainty_counts(status):
    own = {"device": "x", "gain_db": 20, "frequency_hz": SPUR_HZ, "offset_db": FULL_SCALE_DBM}
    calibration = Calibration(**own, uncertainty_db=2)
    detection = replace(RADIATED, dbm_offset_db=None, calibration=calibration)
    assert status(*steps("sending", -1.5), detection=detection) == "untested"


@pytest.mark.parametrize(("over_db", "expected"), [(-1.2, "untested"), (-2, "pass")])
def test_droop_is_allowed_for_at_a_steps_edge(status, over_db, expected):
    at_hz = 1464 * STEP_HZ + 376e3  # 3 dB × (376 / 460.8)⁴ = 1.3 dB.
    assert status(*steps("sending", over_db, at_hz, (-3, -1, 1)), at_hz=at_hz) == expected


def test_a_window_that_is_seen_in_part_does_not_pass(status):
    at_hz = 1464 * STEP_HZ + 10e3  # A lone step does not see its own centre.
    assert status(*steps("sending", at_hz=at_hz, offsets=[0]), at_hz=at_hz) == "untested"


@pytest.mark.parametrize(("ppm", "expected"), [(0, "pass"), (None, "untested")])
def test_an_unknown_clock_may_have_moved_a_line_into_the_devices_band(status, ppm, expected):
    # 50 ppm is 21.7 kHz, and the line is 15 kHz inside the band.
    line = steps("sending", 6, 433.81e6)
    assert status(*line, at_hz=433.78e6, ppm=ppm) == expected


@pytest.mark.parametrize(
    ("lower_db", "measured", "expected"),
    [(-4, True, "pass"), (-2.5, True, "untested"), (-4, False, "untested"), (4, True, "fail")],
)
def test_the_lower_gain_is_allowed_3_db_either_way(status, lower_db, measured, expected):
    lower = steps("sending", lower_db, less_gain_db=10, gain_measured=measured)
    assert status(*steps("sending", 6), *lower) == expected


def test_the_lower_gain_passes_only_by_its_upper_bound(status):
    lower = steps("sending", -5, peak_db=3, less_gain_db=10, gain_measured=True)
    assert status(*steps("sending", 6), *lower) == "untested"


def test_lines_at_the_centres_of_steps_are_not_taken_for_each_others_images(status):
    at_hz = 1464 * STEP_HZ
    below, above = (
        steps("sending", 0.6, at_hz + n * STEP_HZ, range(-2 - n, 4 - n)) for n in (0, 2)
    )
    both = [
        replace(a, most=tuple(map(max, a.most, b.most)), mean=tuple(map(max, a.mean, b.mean)))
        for a, b in zip(below, above, strict=True)
    ]
    assert status(*both, at_hz=at_hz) == "fail"


def test_nothing_is_borrowed_from_beyond_an_sdrplays_filter(status):
    # Only the rims of its neighbours see a step's centre, and its filter ends at 300 kHz.
    at_hz = 1464 * STEP_HZ
    assert (
        status(*steps("sending", at_hz=at_hz), at_hz=at_hz, setup={"device": "sdrplay"})
        == "untested"
    )


def test_the_stored_cable_loss_counts(status):
    assert status(*steps("sending", -2), setup={"path": {"cable_loss_db": 3}}) == "fail"


def test_levels_need_a_calibration_of_this_radio(status):
    detection = replace(RADIATED, dbm_offset_db=None)
    assert status(*steps("sending"), detection=detection) == "untested"
    own = {"device": "x", "gain_db": 30, "frequency_hz": SPUR_HZ, "offset_db": 0}
    other = Calibration(**own, uncertainty_db=1)
    with pytest.raises(InputError, match="30 dB"):
        status(*steps("sending"), detection=replace(detection, calibration=other))


def test_a_line_well_over_an_ambient_one_fails(status):
    assert status(*steps("sending", 6), *steps("off", 2), off=False) == "fail"


@pytest.mark.parametrize(("over_db", "expected"), [(-6, "pass"), (6, "untested")])
def test_a_pass_with_the_device_off_elsewhere_allows_a_pass_only(status, over_db, expected):
    assert status(*steps("sending", over_db), *steps("off", at_hz=700e6), off=False) == expected
