"""The formula, what is read from a curve, and the fit. Expected values are worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.evaluation.merit.curve import limits_of
from burstbench.evaluation.merit.fit import Rated, fit_mapping
from burstbench.evaluation.merit.grade import Damage, Dips, grade, repeated

MAPPING = MeritMapping(
    name="",
    pesq_weight=1.2,
    loss_at_1s=2,
    time_exponent=0.5,
    rms_error=0.1,
    cross_validated_error=0.4,
)
LEVELS_DB = [30, 10, 0, -10, -40, -60]


def damage(frames, dip_db=0.0, usual_db=33.0, pesq_loss=0.0):
    """Of 400 frames of 20 ms."""
    dips = Dips.of(np.where(np.arange(400) < frames, min(dip_db, usual_db), usual_db))
    return Damage(pesq_loss, dips, Dips.of(np.full(400, 33.0)))


def test_the_worse_of_lost_time_and_pesq_counts():
    assert grade(damage(50), MAPPING) == pytest.approx(5 - 2)
    assert grade(damage(50, dip_db=15), MAPPING) == pytest.approx(5 - 1)
    assert grade(damage(50, pesq_loss=1), MAPPING) == pytest.approx(5 - 2)
    assert grade(damage(50, pesq_loss=2), MAPPING) == pytest.approx(5 - 2.4)
    assert grade(damage(0, usual_db=18), MAPPING) == pytest.approx(3)


@given(st.integers(0, 190), st.floats(0, 40), st.floats(0, 40), st.floats(-0.2, 3))
def test_more_damage_never_raises_the_grade(frames, dip_db, usual_db, pesq_loss):
    before = grade(damage(frames, dip_db, usual_db, pesq_loss), MAPPING)
    assert 1 <= before <= 5
    for worse in (
        damage(frames + 5, dip_db, usual_db, pesq_loss),
        damage(frames, dip_db - 1, usual_db, pesq_loss),
        damage(frames, dip_db, usual_db - 1, pesq_loss),
        damage(frames, dip_db, usual_db, pesq_loss + 0.1),
    ):
        assert grade(worse, MAPPING) <= before + 0.02


def test_a_dip_repeated_until_it_fills_the_time_is_steady_noise():
    assert grade(repeated(damage(10), 5, MAPPING), MAPPING) == pytest.approx(3)
    assert grade(repeated(damage(10, dip_db=18), 40, MAPPING), MAPPING) == pytest.approx(3)


@pytest.mark.parametrize(
    ("grades", "verdict", "du_db", "range_db", "floor"),
    [
        ([5, 5, 3, 2, 2, 2], "needs", 5, (3, 7), 2),
        ([5, 5, 4.6, 4.5, 4.5, 4.5], "holds", None, (None, None), 4.5),
        ([5, 5, 4.2, 4.2, 4.2, 4.2], "cannot_tell", None, (None, 2.5), 4.2),
        ([5, 5, 3.8, 3.8, 3.8, 3.8], "cannot_tell", None, (None, 5), 3.8),
        ([5, 5, 5, 5, 4.6, 3.8], "needs", -55, (None, -45), None),
        ([3.9, 3.9, 3, 2, 2, 2], "not_reached", None, (6.7, None), 2),
    ],
)
def test_a_du_is_given_only_where_the_unseen_error_allows(grades, verdict, du_db, range_db, floor):
    found = limits_of(LEVELS_DB, grades, grades[0], MAPPING)
    assert (found.required_du_verdict["4"], found.required_du_db["4"]) == (verdict, du_db)
    assert (found.required_du_range_db["4"], found.floor) == (range_db, floor)
    assert ("4" in found.required_du_notes) == (du_db is None)


def test_the_harm_levels_off_a_fifth_of_a_grade_above_the_floor():
    assert limits_of(LEVELS_DB, [5, 5, 4, 4, 4, 4], 5, MAPPING).levels_off_du_db == 2


def test_a_curve_that_ends_before_the_interferer_bites_has_no_floor():
    assert limits_of([30, 22, 10], [5, 5, 5], 5, MAPPING).floor is None


def test_a_mapping_without_an_unseen_error_gives_no_range():
    mapping = replace(MAPPING, cross_validated_error=None)
    found = limits_of(LEVELS_DB, [5, 5, 3, 2, 2, 2], 5, mapping)
    assert (found.required_du_db["4"], found.required_du_range_db["4"]) == (5, (None, None))


def test_the_fit_recovers_the_mapping_that_made_the_grades():
    timed = [damage(frames, dip_db) for frames in (2, 20, 100) for dip_db in (2, 12, 22)]
    garbled = [damage(0, pesq_loss=loss) for loss in (0.5, 1, 2)]
    rated = [
        Rated(one, grade(one, MAPPING), group, timed=group < len(timed))
        for group, one in enumerate(timed + garbled)
    ]
    fitted, unseen = fit_mapping(rated, "", "")
    assert (fitted.pesq_weight, fitted.loss_at_1s, fitted.time_exponent) == (1.2, 2, 0.5)
    assert unseen == pytest.approx([one.heard for one in rated], abs=1e-3)


def test_a_group_that_is_left_out_has_no_say_in_its_own_prediction():
    lengths = (5, 20, 50)
    rated = [Rated(damage(n), grade(damage(n), MAPPING), "kind") for n in lengths]
    rated += [Rated(damage(n), 1.0, "harsh") for n in lengths]
    _, unseen = fit_mapping(rated, "", "")
    assert unseen[3:] == pytest.approx([one.heard for one in rated[:3]], abs=0.01)


@pytest.mark.parametrize("figures", ["", "loss_at_1s = 2", "loss_at_1s = 2\ndip_exponent = 2"])
def test_a_mapping_of_neither_form_is_refused(tmp_path, figures):
    (path := tmp_path / "a.toml").write_text(f"pesq_weight = 1\n{figures}")
    with pytest.raises(InputError, match="Give loss_at_1s and time_exponent, or else"):
        load_mapping(path)
