import numpy as np
import pytest

from burstbench import InputError, study
from burstbench.configs.study import Case, Station, Study
from burstbench.sharing.path_loss import path_loss_db

HEIGHTS = {"interferer_height_m": 1.5, "victim_height_m": np.float32(30)}


def test_numbers_give_a_number_and_arrays_are_broadcast():
    loss_db = path_loss_db(np.float64(433.92e6), np.int64(1000))
    assert type(loss_db) is float and loss_db == pytest.approx(32.45 + 52.75, abs=0.01)
    grid_db = path_loss_db(np.array([[1e8], [1e9]]), [100, 1000, 10_000])
    assert grid_db == pytest.approx(32.45 + np.array([[20, 40, 60], [40, 60, 80]]), abs=0.01)
    assert path_loss_db(1e8, []).shape == (0,)


def test_hatas_textbook_case():
    # 126.4 + 35.2 log d. The extended model rounds its constants up by 0.17 dB.
    losses_db = path_loss_db(900e6, (1e3, 1e4), "Extended-Hata-Urban", **HEIGHTS)
    assert losses_db == pytest.approx([126.57, 161.77], abs=0.1)
    with pytest.warns(UserWarning, match="100 km"):
        path_loss_db(900e6, 2e5, "extended-hata-urban", **HEIGHTS)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((433.92, 100), "its unit"),
        ((433e6, [100, np.nan]), "distance_m"),
        ((433e6, 0), "distance_m"),
        (("433M", 100), "Give a number in Hz"),
        ((433e6, 100, "hata"), "Use free-space"),
        ((433e6, 100, "extended-hata-open"), "both interferer_height_m"),
        (([1e8, 2e8], [1, 2, 3]), "shapes"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        path_loss_db(*arguments)


@pytest.mark.parametrize("kind", ["monte-carlo", "contact"])
@pytest.mark.parametrize(("length_m", "beyond"), [(500, False), (600, True)])
def test_a_roads_far_end_counts_for_the_models_range(kind, length_m, beyond):
    # 100 m from the victim, the ends are 269 m and 316 m away.
    road = {"place": "road", "distance_m": 100, "length_m": length_m, "devices": 2}
    stations = {
        "cars": Station(eirp_dbm=-9, height_m=1, burst_s=0.03, bursts_per_hour=60, **road),
        "radio": Station(height_m=1.5, limit_dbm=-100),
    }
    case = Case(kind=kind, interferer="cars", victim="radio", model="hata-srd-urban")
    own = Study(name="own", frequency_hz=433.92e6, stations=stations, cases=(case,), trials=1000)
    assert ("beyond Hata-SRD's 300 m" in study(own).cases[0].notes) == beyond
