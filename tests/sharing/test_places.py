"""Monte Carlo at spots, on roads and in car parks, against integrals and against a contact."""

import math

import pytest
from scipy.integrate import dblquad, quad
from scipy.stats import norm

from burstbench import InputError, study
from burstbench.configs.study import Case, RepetitionShare, Station, Study

ROAD = {"place": "road", "distance_m": 20, "length_m": 800}
PARK = {"place": "car-park", "distance_m": 50, "length_m": 90}
MIX = (RepetitionShare(share=0.25, period_s=60), RepetitionShare(share=0.75, bursts_per_hour=1))
REACH_M = 80
LIMIT_DBM = -20 * math.log10(4 * math.pi * REACH_M * 433.92e6 / 299_792_458)  # Friis, for 0 dBm.


def cases(keys, *, victim=None, shadowing_db=6, contact=False, **case):
    kinds = [Case(kind="monte-carlo", interferer=("a",), victim="b", **case)]
    kinds += [Case(kind="contact", interferer=("a",), victim="b", duration_s=4e5)] * contact
    stations = {"a": Station(eirp_dbm=0, **keys), "b": Station(limit_dbm=LIMIT_DBM, **victim or {})}
    settings = {"frequency_hz": 433.92e6, "shadowing_db": shadowing_db}
    whole = Study(name="s", stations=stations, cases=tuple(kinds), **settings)
    return study(whole, sensitivity=False).cases


def over(aside_m, out_m):
    return norm.sf(20 * math.log10(math.hypot(aside_m, out_m) / REACH_M) / 6)


def test_one_sender_meets_the_integral_over_its_place():
    on_road = quad(over, -400, 400, args=(20,))[0] / 800
    in_park = dblquad(over, 50, 140, -45, 45, epsabs=1)[0] / 90**2
    for place, expected in ((ROAD, on_road), (PARK, in_park), ({"distance_m": 99}, over(0, 99))):
        assert cases(place, count=1)[0].probability == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"devices": 3}, 1 - 0.8**3),  # Binomial.
        ({"devices_per_hour": 1500, "speed_km_h": 50}, 1 - math.exp(-3 * 0.2)),  # Poisson.
    ],
)
def test_the_number_that_send_is_drawn_in_each_trial(keys, expected):
    near = ROAD | {"length_m": 100, "duty": 0.2}  # All of it is within reach.
    (case,) = cases(near | keys, shadowing_db=0)
    assert case.probability == pytest.approx(expected, abs=0.004)
    assert case.populations["a"].count == pytest.approx(0.6)


@pytest.mark.parametrize(
    "keys",
    [
        ROAD | {"devices": 80, "devices_per_vehicle": 4, "period_s": 60, "burst_s": 0.5},
        ROAD | {"devices_per_hour": 4000, "speed_km_h": 50, "period_s": 60, "burst_s": 0.5},
        PARK | {"devices": 300, "bursts_per_hour": 4, "burst_s": 1, "azimuth_deg": 40},
        {"radius_m": 300, "devices": 100, "period_s": 60, "burst_s": 0.5},
        PARK | {"devices": 200, "burst_s": 0.5, "repetition": MIX},
    ],
)
def test_monte_carlo_meets_a_contact_with_the_same_station(keys):
    yagi = {"pattern": "f.1336", "gain_dbi": 10}
    drawn, played = cases(keys, victim=yagi, contact=True)
    assert drawn.probability == pytest.approx(played.probability, rel=0.05)


def test_harm_from_gives_the_time_on_the_air():
    (case,) = cases(ROAD | {"devices": 800, "period_s": 60, "harm_from": "tpms"})
    assert case.populations["a"].count == pytest.approx(800 * 0.03 / 60, rel=0.05)  # 30 ms bursts.


def test_a_place_without_its_distance_stays_a_disc_and_says_so():
    (named,), (plain,) = cases({"radius_m": 300, "place": "road"}), cases({"radius_m": 300})
    assert named.probability == plain.probability > 0
    assert named.notes == ("without distance_m there is no road, so the disc is used",)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ROAD | {"devices": 8}, "needs a duty"),
        (ROAD | {"duty": 0.1}, "A road needs devices"),
        (ROAD | {"devices": 8, "count": 1}, "devices has no meaning"),
        (ROAD | {"radius_m": 100}, "radius_m has no meaning"),
        ({"place": "car-park", "distance_m": 5, "count": 1}, "needs length_m"),
        ({"devices": 8, "duty": 0.1}, "devices needs radius_m"),
    ],
)
def test_a_place_that_is_not_fully_given_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        cases(keys)
