from pathlib import Path

import pytest

from burstbench import InputError
from burstbench.evaluation.listening.plan import load_plan
from burstbench.evaluation.listening.ratings import import_ratings, read_ratings

PLAN = load_plan(Path(__file__).parents[2] / "released/v1/panel")


def imported(folder, header):
    (folder / "a.csv").write_text(f"{header}\na,{PLAN.clips[0]},4,2\n", "utf-8")
    import_ratings(folder, PLAN, [folder / "a.csv"])
    return [(rating.merit, rating.noise) for rating in read_ratings(folder)[0].values()]


@pytest.mark.parametrize(
    "header",
    [
        "Listener ID,Clip code,Merit (1-5),Noise grade (5 = best)",
        "評価者,音声,メリット評価,ノイズ評価",
        "name,clip,merit,noise\n,,(1 to 5),(1 to 5)",
    ],
)
def test_headings_that_name_our_scale(tmp_path, header):
    assert imported(tmp_path, header) == [(4, 2)]


@pytest.mark.parametrize("grades", ["Merit (1 = best),noise", "Grade /10,noise", "merit,Noise dB"])
def test_another_scale_is_refused(tmp_path, grades):
    with pytest.raises(InputError, match="is unknown. Give grades from 1 to 5"):
        imported(tmp_path, f"listener,clip,{grades}")
