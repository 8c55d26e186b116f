"""Studies with the newer keys, and contacts from results that the first release saved."""

import json
from pathlib import Path

import pytest

import burstbench

HERE = Path(__file__).parent


def test_a_study_with_blocking_patterns_and_a_contact():
    in_band, blocking, _, _, contact = burstbench.study(HERE / "v2" / "study.toml").cases
    assert in_band.required_loss_db == -45 + 3 + 14 + 119
    assert blocking.required_loss_db == 13 + 3 + 14 + 43
    # Ten fobs are on the road at a time, all close enough to be heard.
    assert contact.hits_per_hour == pytest.approx(10 * 20, rel=0.1)
    assert contact.speech_lost_s_per_hour == pytest.approx(0.78 * contact.hits_per_hour, rel=0.05)


def test_a_contact_from_results_of_the_first_release(tmp_path):
    du, merit = (json.loads((HERE / "v1" / f"{name}.json").read_text()) for name in ("du", "merit"))
    evaluated = {"schema": 1, "recordings": [{"du": du, "merit": merit}]}
    (tmp_path / "old.json").write_text(json.dumps(evaluated))
    (tmp_path / "own.toml").write_text(
        """frequency_hz = "433.92M"
        cases = [{ kind = "contact", interferer = "near", victim = "radio" }]
        stations.radio = { limit_from = "old.json" }
        stations.near = { eirp_dbm = 0, distance_m = 10, period_s = 8, burst_s = 0.8 }"""
    )
    (case,) = burstbench.study(tmp_path / "own.toml").cases
    assert (case.hits_per_hour, case.speech_lost_s_per_hour) == (450, 360)
    # It was graded at this very duty, and fell under 3.
    assert merit["curve"][-1]["merit"] < 3 and case.share_under_grade_3 == 1
