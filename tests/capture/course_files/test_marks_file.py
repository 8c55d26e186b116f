"""The recording starts at 14:05:00 in Japan, and by its metadata lasts 10 minutes."""

import contextlib
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, open_recording
from tests.capture.course.day import RATE_HZ, STARTED, recording

CAPTURES = [
    {"core:sample_start": 0, "core:frequency": 433.92e6, "core:datetime": STARTED},
    {"core:sample_start": 1000, "core:global_index": 600 * RATE_HZ},
]
TRUE = [(0, "A", "1", 1.5), (60, "A", "2", 10), (120, "B", "2", 10)]


def read(folder, text, encoding="utf-8", path=None, **more):
    (folder / "log.csv").write_bytes(text.encode(encoding))
    path = path or recording(folder, captures=CAPTURES)
    opened = open_recording(path, marks=folder / "log.csv", **more)
    marks = opened.info.course.marks
    found = [(round(m.start_s, 6), m.device, m.point, m.distance_m) for m in marks]
    return found, " ".join(opened.layout.warnings)


def log(times, header="time"):
    return "{},device,point,distance\n{},A,1,1.5\n{},,2,10 m\n{},B,,\n".format(header, *times)


@pytest.mark.parametrize(
    "text",
    [
        log(["14:04", "14:06", "14:07"]),
        log(["14.04", "14.06", "14.07"]),
        log(["2:05:00 PM", "2:06 pm", "2:07PM"]),
        log(["2025-06-30T05:05:00Z", "2025/6/30 14:06", "30.06.2025 14:07:00"]),
        log(["6/30/2025 14:05", "30/06/25 14:06", "2025-06-30 07:07+02:00"]),
        log(["30 Jun 2025 14:05", "30-jun-25 14:06", '"June 30, 2025 2:07 pm"']),
        log(["5:05", "5:06", "5:07"], "Time (UTC)"),
        log(["0", "60s", "2min"]),
        log(["0", "1", "2"], "time_min"),
        log(["0:00", "1:00", "0:02:00"], "Elapsed"),
        log(["00:00", "01:00", "02:00"]),
        "Lap 1\n\nUhrzeit;Gerät;Messpunkt;Abstand\n14:07;B;;\n14:05;A;1;1,5\n14:06;;2;10\n;;;\n",
        "DATE\tTIME\tDUT\tPoint\tDistance (cm)\n"
        "2025-06-30\t14:05\tA\t1\t150\n\t14:06\t〃\t2\t1000\n\t14:07\tB\t\t\n",
        "time,mark\n14:05,device=A point=1 distance=1.5m\n14:06,2 distance: 10\n14:07,device=B\n",
        "file,time,device,point,distance\nlap,0,A,1,1.5\nlap2,30,C,9,9\n"
        "LAP.sigmf-meta,60,,2,10\n,120,B,,\n",
        log(["0", "1", "2"], "Elapsed (minutes)"),
        log(["0", "1", "2"], "経過時間(分)"),
        "time,Test device,Measuring point #,Antenna distance (cm) to it\n"
        "0,A,1,150\n60,,2,1000\n120,B\n",
        *(
            f"date,time,device,point,distance\n{before},14{mark}05,X,9,9\n,14{mark}08,Y,,\n"
            f"{day},14{mark}05,A,1,1.5\n〃,14{mark}06,,2,10\n,14{mark}07,B,,\n"
            for before, day, mark in (
                ("2025-06-29", "2025-06-30", ":"),
                ("2025/6/29(日)", "2025/6/30(月)", ":"),
                ("Sun 29.06.2025", "Mon 30.06.2025", "."),
            )
        ),
    ],
    ids=range(21),
)
def test_a_log_as_people_type_it(tmp_path, text):
    assert read(tmp_path, text)[0] == TRUE


@pytest.mark.parametrize("encoding", ["cp932", "utf-16", "utf-8-sig"])
def test_a_japanese_log(tmp_path, encoding):
    text = "時刻,機器,測定点,距離\r\n14時5分,A,1,1.5\r\n１４：０６,,2,10\r\n14時7分0秒,B,,\r\n"
    assert read(tmp_path, text, encoding) == (TRUE, "")


def test_a_log_in_the_wrong_zone_marks_nothing_and_says_so(tmp_path):
    marks, warnings = read(tmp_path, log(["5:05:00", "5:06:00", "5:07:00"]))
    assert (marks, "14:05:00 +0900" in warnings, "time zone" in warnings) == ([], True, True)


def test_the_last_mark_before_a_recording_holds_in_it(tmp_path):
    marks, warnings = read(tmp_path, log(["9:00", "13:00", "14:00"]))
    assert (marks, "last earlier mark applies" in warnings) == ([(0, "B", "2", 10)], True)


def test_a_new_point_without_a_distance_is_pointed_out(tmp_path):
    _, warnings = read(tmp_path, "time,point,distance\n0,1,3\n9,2,\n")
    assert "line 3: a new point keeps the last one's distance" in warnings


def test_a_column_that_is_passed_over_is_named(tmp_path):
    assert "not used: 'How far'" in read(tmp_path, "time,point,How far\n0,1,3\n")[1]


def test_a_bare_file_needs_its_start_for_times_of_day(tmp_path):
    (path := tmp_path / "a_433.92M_40k.cu8").touch()
    with path.open("wb") as file:
        file.truncate(2 * 40_000 * 130)
    text = log(["14:05", "14:06", "14:07"])
    with pytest.raises(InputError, match="--started"):
        read(tmp_path, text, path=path)
    assert read(tmp_path, text, path=path, started="2025-06-30 14:05 JST")[0] == TRUE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (log(["5:00", "6:00", "7:00"]), "could be times of day .* or minutes:seconds"),
        (log(["14:05", "soon", "14:07"]), "line 3: 'soon' is not a time"),
        (log(["14:05", "14:66", "14:07"]), "line 3: .* not a time of day"),
        (log(["2025-13-45 14:05", "0", "0"]), "line 2: .* not a date"),
        ("time,distance\n0,far\n", "line 2: 'far' is not a distance"),
        ("time,distance\n0,0\n", "line 2: The distance"),
        ("time,colour\n0,red\n", "no header row"),
        ("time,device\n", "0 marks"),
        ("time,distance (miles)\n0,1\n", "line 1: The unit .* is unknown"),
        ("date,time,device\nday two,14:05,A\n", "line 2: 'day two' is not a date"),
        (log(["0.586805556", "0.5875", "0.588194444"]), "fractions of a day"),
    ],
    ids=range(11),
)
def test_a_bad_log_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        log(["1405", "1406 hrs", "1407"]),
        log(["140500", "140600", "140700"]),
        log(["午後2:05", "午後2時6分", "2025/6/30 午後 2:07:00"]),
        log(["0505Z", "0506z", "2025-06-30 1407 JST"]),
        log(["14h05", "14.06 Uhr", "14.07.00"]),
        log(["0505", "506", "0507"], "Time (UTC)"),
        log(["7:05", "7:06", "7:07"], "Time [UTC+2]"),
        log(["0:00", "0:01", "0:02"], "Elapsed (h:mm)"),
        log(["0:00", "1:00", "2:00"], "Time (mm:ss)"),
        log(["0", "60 000", "120 000"], "Time since start in ms"),
        log(["25/06/30 14:05", "25/06/30 14:06", "25/06/30 14:07"], "Date/time (yy/mm/dd hh:mm)"),
        "time,device,point,distance\nmin,,,cm\n0,A,1,150\n1,,2,1 000\n2,B\n",
        "time,device,point,distance,unit\n0,A,1,150,cm\n60,,2,10,m\n120,B\n",
        "time device point distance (cm)\n0 A 1 150\n60 A 2 1000\n120 B\n",
        "time,device,point,range\n0,A,1,1.5\ntime,device,point,range (cm)\n60,,2,1000\n120,B\n",
        log(["14:05h", "14:06:00 hrs", "14h07m"]),
        log(["0505", "0506", "0507"], "Time (Zulu)"),
        log(["2025-06-30T00:05-05:00", "14:06", "14:07"], "Date & Time"),
        log(["0m00s", "1 min 0 s", "2分0秒"]),
        "All times UTC\n" + log(["05:05", "05:06", "05:07"], "time (UTC)"),
        "time,device,point,distance,Distance unit\n0,A,1,150,cm\n# 3 feet up\n60,,2,10,m\n120,B\n",
    ],
    ids=range(21),
)
def test_other_ordinary_forms(tmp_path, text):
    assert read(tmp_path, text)[0] == TRUE


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),  # A yard is 0.9144 m by definition, and so 3 ft or 36 in.
    [("Distance yards", "30", 27.432), ("distance_ft", "90", 27.432), ("距離ヤード", "30", 27.432),
     ("Range (in)", "1080", 27.432), ("Distance in m", "30 yd", 27.432), ("Range in m", "30", 30)],
)  # fmt: skip
def test_distances_are_converted(tmp_path, heading, cell, metres):
    assert read(tmp_path, f"time,{heading}\n0,{cell}\n")[0] == [(0, None, None, metres)]


def test_a_dropped_zero_is_restored_once_the_heading_says_hours(tmp_path):
    marks, _ = read(tmp_path, "time (hh.mm),device\n14,A\n14.06,B\n14.1,C\n")
    assert [mark[:2] for mark in marks] == [(0, "A"), (60, "B"), (300, "C")]


def test_numbers_that_cannot_all_be_times_of_day_are_seconds(tmp_path):
    marks, _ = read(tmp_path, log(["90", "120", "300"]))
    assert [mark[0] for mark in marks] == [90, 120, 300]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (log(["14.05", "14.1", "14.12"]), "line 3: '14.1' could be the time of day 14:10, or sec"),
        (log(["9.05", "9.2", "9.45"]), "could be the time of day 9:05"),
        (log(["120", "130", "500"]), "could be the time of day 1:20"),
        (log(["1405", "1466", "1407"]), "line 3: '1466' stands among"),
        (log(["14:05", "30", "14:07"]), "line 3: '30' stands among"),
        (log(["14h", "14h06", "14h07"]), "line 2: '14h' stands among"),
        (log(["12:50", "2:06:00", "2:07:00"]), "line 3: .* before or after noon"),
        (log(["90", "0506", "0507"], "Time (UTC)"), "line 2: '90' is not a time of day"),
        (log(["14:05", "14:06", "14:07"], "Time CET"), "'cet' .* is unknown"),
        ("time,distance paces\n0,30\n", "'paces' .* is unknown"),
        ("time,distance\n(s),(paces)\n0,30\n", "line 2: .*'paces' .* is unknown"),
        ("time,distance m (ft)\n0,30\n", "'ft' .* is unknown"),
        ("time,device height\n0,1.5\n", "'height' .* is unknown"),
        ("All distances in feet\ntime,distance\n0,30\n", "above the header says 'feet'"),
        ("time,device\n" + "0,A\n" * 10_001, "over 10,000 rows"),
        (f"time,device\n{'1' * 101},A\n", "line 2: A time is over 100 characters"),
        (f"time,device\n{'1' * 100_000},A\n", "line 2 is over 20,000 characters"),
        ("time,distance\n0,30\n# distances in feet\n", "comment .* says 'feet'"),
        ("距離はフィート\ntime,distance\n0,30\n", "says 'フィート'"),
        ("time,distance,note,unit\n0,30,x,ft\n", "'ft' could be the unit of the distance"),
        ("All times UTC\n" + log(["14:05", "14:06", "14:07"]), "says 'utc'"),
        (log(["10:00-11:00", "14:06", "14:07"]), "could be a span"),
        (log(["14:05-06", "14:06", "14:07"]), "could be a span"),
        (log(["14.05h", "14.06h", "14.07h"]), "time of day 14:05, or hours"),
        (log(["1405", "1406", "1407"], "Time (hrs)"), "time of day 14:05, or hours"),
    ],
    ids=range(25),
)
def test_what_could_be_read_two_ways_or_is_too_large_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("year", [1, 9999])
def test_a_start_from_a_clock_that_was_not_set_places_no_mark(tmp_path, year):
    text, start = log(["14:05", "14:06", "14:07"]), datetime(year, 1, 1)
    with pytest.raises(InputError, match=f"year {year}"):
        read(tmp_path, text, started=start)
    captures = [{**CAPTURES[0], "core:datetime": f"{start.isoformat()}Z"}, CAPTURES[1]]
    with pytest.raises(InputError, match="--started"):
        read(tmp_path, text, path=recording(tmp_path, captures=captures))


@given(st.text("0123456789:-/. TZ+pm", min_size=1, max_size=22) | st.datetimes().map(str))
def test_any_time_gives_marks_in_the_recording_or_a_message(tmp_path, text):
    with contextlib.suppress(InputError):
        marks, _ = read(tmp_path, f"time;device\n{text};A\n")
        assert all(0 <= mark[0] < 602 for mark in marks)
