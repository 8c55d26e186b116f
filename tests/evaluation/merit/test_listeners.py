"""Merit against people's ratings that it was not fitted to."""

from functools import cache

import numpy as np
import pytest

from benchmarks import merit_fit, merit_mic
from burstbench.configs.mapping import load_mapping
from burstbench.evaluation.merit.fit import rms
from burstbench.evaluation.merit.grade import grade
from tests import needs
from tests.evaluation.merit.test_merit import grades


@cache
def tcd_voip(kind):
    """Reading them also shows that none is refused."""
    folder = needs.real_recordings().parent / "listeners"
    if not (folder / "scores.csv").exists():
        pytest.skip("needs TCD-VoIP in a folder 'listeners' beside BURSTBENCH_RECORDINGS")
    clips = merit_fit.read_clips(folder, kind)
    assert len(clips) >= 40
    return clips


def test_it_predicts_the_drop_outs_of_a_talker_left_out_of_the_fit():
    chops = tcd_voip("chop")
    mapping, unseen = merit_fit.fit(chops)
    for talker in {clip.talker for clip in chops}:
        own = [at for at, clip in enumerate(chops) if clip.talker == talker]
        correlation, error = merit_fit.agreement(unseen[own], [chops[at] for at in own])
        assert correlation >= 0.8 and error <= 0.5, talker
    # The packaged mapping is this fit, and publishes this error.
    for key in ("pesq_weight", "loss_at_1s", "time_exponent", "cross_validated_error"):
        assert getattr(load_mapping(), key) == pytest.approx(getattr(mapping, key), abs=0.051)


def test_it_ranks_steady_noise_as_listeners_do():
    noisy = tcd_voip("noise")
    predicted = [grade(clip.damage, load_mapping()) for clip in noisy]
    assert merit_fit.agreement(predicted, noisy)[0] >= 0.85


def test_it_predicts_five_of_the_six_points_of_the_mic_study():
    errors = [
        point.merit - heard
        for _, heard, point in merit_mic.study_points()
        if point.du_db != merit_mic.SIXTH_DB
    ]
    assert len(errors) == 5 and rms(errors) <= 0.45


def test_a_floor_70_db_under_the_bursts_would_give_both_of_the_studys_sensor_points():
    # The 70 dB is worked back from those two points, so this shows only that it could be so.
    assert merit_mic.with_floor(70, takes=4) == pytest.approx([4, 3], abs=0.3)
    assert np.ptp(merit_mic.with_floor(200, takes=4)) < 0.05


def test_real_sensors_keep_grade_4_where_listeners_in_the_field_heard_it():
    paths = sorted(needs.real_recordings().glob("tpms-*.cu8"))
    found = {path.name: grades(path, [merit_mic.FIELD_DB], takes=4)[1] for path in paths}
    assert found and min(found.values()) >= 4, found
