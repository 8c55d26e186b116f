"""EIRP is from the Friis equation. On the equator a degree east is 2 pi 6378137 / 360 metres."""

import json
import math
import pickle
from csv import DictReader

import pytest
import sigmf

from burstbench import AnalysisSettings, InputError, analyze, open_recording
from burstbench.capture.marked_parts import split_by_marks
from tests.capture.course.day import mark, recording
from tests.live.test_watch import RATE_HZ, watch_of
from tests.signals import ask, fsk

DEGREE_M = 2 * math.pi * 6_378_137 / 360
LEVELS = AnalysisSettings(dbm_offset_db=-40, antenna_gain_dbi=0)
MARKS = [
    mark(0.1, device="A", point="1", distance_m=3),
    mark(0.3, device="A", point="1", distance_m=3, note="rain"),
    mark(0.6, device="B", point="2", distance_m=30),
]
HERE = {"core:geolocation": {"type": "Point", "coordinates": [20, 0]}}


def eirp_dbm(distance_m):
    return -50 + 20 * math.log10(4 * math.pi * distance_m * 433.92e6 / 299_792_458)


def gpx(folder, *points):
    """Each point is a time after 05:05 UTC in seconds, and metres east of HERE."""
    body = "".join(
        f'<trkpt lat="0" lon="{20 + east_m / DEGREE_M:.9f}">'
        f"<time>2025-06-30T05:05:{time_s:06.3f}Z</time></trkpt>"
        for time_s, east_m in points
    )
    (path := folder / "car.gpx").write_text(
        '<?xml version="1.0" encoding="UTF-8"?><gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"<trk><trkseg>{body}</trkseg></trk></gpx>"
    )
    return path


def test_bursts_carry_their_mark_clock_time_and_distance(tmp_path):
    result = analyze(recording(tmp_path, MARKS), LEVELS)
    assert [(b.mark, b.device, b.point, b.mark_note, b.distance_m) for b in result.bursts] == [
        (1, "A", "1", None, 3),
        (2, "A", "1", "rain", 3),
        (3, "B", "2", None, 30),
    ]
    assert result.bursts[1].clock_time[:21] in ("2025-06-30T14:05:00.5", "2025-06-30T14:05:00.4")
    assert result.started == "2025-06-30T14:05:00.000+09:00"
    expected = [eirp_dbm(distance_m) for distance_m in (3, 3, 30)]
    assert [burst.eirp_dbm for burst in result.bursts] == pytest.approx(expected, abs=0.05)
    assert [(m.start_s, m.stop_s) for m in result.marks] == [(0.1, 0.3), (0.3, 0.6), (0.6, 1)]


def test_a_mark_past_the_last_sample_is_listed_without_length(tmp_path):
    path = recording(tmp_path, [*MARKS, mark(1.2, point="3")])
    assert [(m.point, m.recorded_s) for m in analyze(path).marks[2:]] == [("2", 0.4), ("3", 0)]
    assert len(split_by_marks(open_recording(path))) == 2


def test_a_distance_given_now_outranks_the_marks_and_says_so(tmp_path):
    settings = AnalysisSettings(dbm_offset_db=-40, antenna_gain_dbi=0, distance_m=5)
    result = analyze(recording(tmp_path, MARKS), settings)
    assert [burst.distance_m for burst in result.bursts] == [5, 5, 5]
    assert any("--distance is used for all" in warning for warning in result.warnings)


def test_a_track_gives_each_burst_its_distance_at_its_middle(tmp_path):
    track = gpx(tmp_path, (0, 100), (0.7, 170))
    result = analyze(open_recording(recording(tmp_path, **HERE), transmitter=track), LEVELS)
    first, second, third = result.bursts
    assert (first.distance_m, second.distance_m) == pytest.approx((121, 151), abs=0.05)
    assert second.eirp_dbm == pytest.approx(eirp_dbm(151), abs=0.05)
    assert (third.distance_m, third.eirp_dbm) == (None, None)
    assert any("no distance" in warning for warning in result.warnings)


def test_a_track_is_matched_by_gps_time(tmp_path):
    path = recording(tmp_path, **HERE, **{"burstbench:clock_error_s": -20})
    result = analyze(open_recording(path, transmitter=gpx(tmp_path, (20, 100), (21, 200))))
    assert [b.distance_m for b in result.bursts] == pytest.approx([121, 151, 181], abs=0.05)


def test_a_track_of_another_time_is_pointed_out(tmp_path):
    track = gpx(tmp_path, (30, 100), (31, 200))
    opened = open_recording(recording(tmp_path, **HERE), transmitter=track)
    assert "runs from 2025-06-30 14:05:30" in opened.layout.warnings[0]


def test_two_typed_positions_give_the_distance_and_warn_when_it_is_short(tmp_path):
    path, there = recording(tmp_path), (0, 20 + 12 / DEGREE_M)
    with pytest.raises(InputError, match="--position"):
        open_recording(path, transmitter=there)
    result = analyze(open_recording(path, position="0, 20", transmitter=there))
    assert [burst.distance_m for burst in result.bursts] == [12, 12, 12]
    assert any("GPS error" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("<gpx>", "not a GPX"), ("<gpx/>", "no track"), ('<gpx><trkpt lat="x"/></gpx>', "point 1"),
     ('<gpx><wpt lat="1" lon="1"><time>0001-01-01T00:00:00Z</time></wpt></gpx>', "year 1,"),
     ('<gpx><wpt lat="1" lon="1"><time>9999-12-31T23:59:59Z</time></wpt></gpx>', "year 9999"),
     ('<gpx><rtept lat="1" lon="1"/><rtept lat="2" lon="1"/></gpx>', "no times")],
)  # fmt: skip
def test_a_bad_track_is_refused(tmp_path, text, cause):
    (tmp_path / "car.gpx").write_text(text)
    with pytest.raises(InputError, match=cause):
        open_recording(recording(tmp_path, **HERE), transmitter=tmp_path / "car.gpx")


def test_a_malformed_log_is_named_and_costs_no_samples(tmp_path):
    path = recording(tmp_path, [mark(0.1, distance_m="far")], **{"core:geolocation": [1]})
    result = analyze(path)
    assert (len(result.bursts), result.marks, result.position) == (3, (), None)
    assert sum("malformed" in warning for warning in result.warnings) == 2


def test_each_device_and_point_becomes_a_recording_of_its_own(tmp_path):
    parts = split_by_marks(open_recording(recording(tmp_path, MARKS)))
    one, two = (analyze(pickle.loads(pickle.dumps(part)), LEVELS) for part in parts)
    assert [b.start_s for b in one.bursts] == pytest.approx([0.2, 0.5], abs=1e-4)
    assert (one.duty_cycle, two.duty_cycle) == pytest.approx((0.04 / 0.5, 0.02 / 0.4), rel=0.01)
    assert (two.setup["dut"], two.setup["point"], two.setup["distance_m"]) == ("B", "2", "30")
    assert (two.started[11:23], two.gaps) == ("14:05:00.600", ())
    assert [[m.number for m in part.marks] for part in (one, two)] == [[1, 2], [3]]


def test_the_parts_of_a_bursts_only_recording_agree_with_the_whole(tmp_path):
    sent = [(2, fsk(0.02, RATE_HZ, 20e3, -15, 3e3, 2400)), (5, ask(0.8, RATE_HZ, -20e3, -15))]
    sent += [(8, fsk(0.4, RATE_HZ, 20e3, -20, 20e3, 2400)), (11, sent[0][1])]
    path = watch_of(tmp_path, 13, sent, True).run().recording
    (tmp_path / "log.csv").write_text("time,point\n0,1\n4,2\n7,3\n10,4\n12,5\n")
    opened = open_recording(path, marks=tmp_path / "log.csv")
    *heard, quiet = split_by_marks(opened)
    with pytest.raises(InputError, match="No bursts were heard"):
        analyze(quiet)
    whole, parts = analyze(opened), [analyze(part) for part in heard]
    assert [len(part.bursts) for part in parts] == [1, 1, 1, 1]
    for burst, part in zip(whole.bursts, parts, strict=True):
        (own,) = part.bursts
        assert (own.start_s, own.stop_s) == pytest.approx((burst.start_s, burst.stop_s), abs=1e-3)
        assert own.power_db == pytest.approx(burst.power_db, abs=0.05)
        assert part.noise_floor_20khz_db == pytest.approx(-40, abs=0.5)
    assert [part.duty_cycle for part in parts] == pytest.approx(
        [0.02 / 4, 0.8 / 3, 0.4 / 3, 0.02 / 2], rel=0.02
    )


def test_an_annotated_copy_keeps_the_marks_and_the_clock(run, tmp_path):
    assert run("analyze", recording(tmp_path, MARKS, **HERE), "--annotations", "out").status == 0
    (copy,) = (tmp_path / "out").glob("*.sigmf-meta")
    sigmf.fromfile(str(copy)).validate()
    before, after = analyze(tmp_path / "lap.sigmf-meta"), analyze(copy)
    assert (after.bursts, after.marks, after.position) == (
        before.bursts,
        before.marks,
        before.position,
    )
    assert len(json.loads(copy.read_text())["annotations"]) == 6


def test_the_desk_flags_reach_the_table_of_bursts(run, tmp_path):
    (tmp_path / "log.csv").write_text("time;device\n9:00;=A\n9:00:00,6;B\n")
    flags = ("--marks", "log.csv", "--started", "2025-06-30 09:00+04", "--position", "0,20")
    flags += ("--transmitter", f"0,{20 + 200 / DEGREE_M}", "--csv", "bursts.csv")
    assert run("analyze", recording(tmp_path), *flags).status == 0
    with (tmp_path / "bursts.csv").open() as file:
        rows = [(r["device"], r["clock_time"][11:19], r["distance_m"]) for r in DictReader(file)]
    assert rows == [(name, "09:00:00", "200.0") for name in ("'=A", "'=A", "B")]
