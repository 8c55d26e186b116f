"""The recording starts at 14:05:00 in Japan, and by its metadata lasts 10 minutes."""

import contextlib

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
    assert (marks, "last before it holds" in warnings) == ([(0, "B", "2", 10)], True)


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
        ("time,distance (miles)\n0,1\n", "line 2: The unit .* is unknown"),
        ("date,time,device\nday two,14:05,A\n", "line 2: 'day two' is not a date"),
        (log(["0.586805556", "0.5875", "0.588194444"]), "shares of a day"),
    ],
    ids=range(11),
)
def test_a_bad_log_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@given(st.text("0123456789:-/. TZ+pm", min_size=1, max_size=22) | st.datetimes().map(str))
def test_any_time_gives_marks_in_the_recording_or_a_message(tmp_path, text):
    with contextlib.suppress(InputError):
        marks, _ = read(tmp_path, f"time;device\n{text};A\n")
        assert all(0 <= mark[0] < 602 for mark in marks)
