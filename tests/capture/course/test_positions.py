import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.capture.course.positions import (
    Fix,
    Position,
    parse_position,
    position_from_fixes,
    position_on_track,
)


def test_the_distance_from_flinders_peak_to_buninyong():
    # Geoscience Australia's worked example of Vincenty's method. A chord is 0.17 m shorter.
    peak = parse_position("37°57'03.72030\"S 144°25'29.52440\"E")
    town = parse_position("37°39'10.15610\"S 143°55'35.38390\"E")
    assert peak.distance_m(town) == pytest.approx(54_972.271 - 0.17, abs=0.01)


@pytest.mark.parametrize(
    "text",
    ["36.5,-140.25", "(36.5, -140.25)", "36.5 N 140.25 W", "N36.5 W140.25", "36,5; -140,25",
     "36,5 -140,25", "36°30′N, 140°15′0″W", "３６．５，−１４０．２５", "36.5°, -140.25°, 12 m"],
)  # fmt: skip
def test_positions_as_people_type_them(text):
    position = parse_position(text)
    assert (position.latitude_deg, position.longitude_deg) == (36.5, -140.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("140.1,36.0", "latitude"), ("36.5", "not a position"), ("36,5,140,25", "not a position"),
     ("36°75'N 140°E", "minute")],
)  # fmt: skip
def test_what_is_no_position_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_position(text)


@given(st.text("0123456789.,; -NSEW°'\"", max_size=24))
def test_any_text_gives_a_place_on_earth_or_a_message(text):
    with contextlib.suppress(InputError):
        assert abs(parse_position(text).latitude_deg) <= 90


def test_time_without_a_fix_is_bridged_only_if_nothing_moved():
    here, away = Position(36, 140), Position(36.001, 140)
    fixes = [Fix(1, here), Fix(10, None), Fix(20, here), Fix(30, None), Fix(40, away)]
    fixes.append(Fix(50, None))
    found = [position_from_fixes(fixes, time_s) for time_s in (0, 5, 15, 35, 45, 55)]
    assert found == [here, here, here, None, away, None]


def test_a_track_is_interpolated_across_the_date_line_but_not_across_a_pause():
    track = [Fix(0, Position(0, 179.999)), Fix(4, Position(0, -179.997)), Fix(99, Position(1, 0))]
    assert position_on_track(track, 2, 15).longitude_deg == pytest.approx(-179.999)
    assert [position_on_track(track, time_s, 15) for time_s in (-1, 50, 100)] == [None] * 3
