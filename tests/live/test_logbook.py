"""Marks and positions during a capture, from a radio whose pace the test sets."""

import json
import queue
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import reduce

import pytest
import sigmf

from burstbench import AnalysisSettings, InputError, analyze
from burstbench.capture.course.gpsd import Gpsd, GpsReport, parse_gpsd, read_report
from burstbench.capture.course.positions import Position
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.cli.mark_keys import MarkKeys
from burstbench.live.monitor import Monitor, MonitorSettings
from tests import needs
from tests.live.test_watch import watch_of
from tests.signals import encode, fsk, noise, scene
from tests.standins import Rig, free_port, wait_for

RATE_HZ, CU8, BLOCK = 100e3, SampleType("u", 8), 5000
LOOP = scene(noise(0.5, RATE_HZ, -40), RATE_HZ, (0.3, fsk(0.02, RATE_HZ, 20e3, -15, 3e3, 2400)))
HERE = Position(36.0, 140.0)


@contextmanager
def running(folder, **settings):
    """In real time, with a burst every 0.5 s. Yields the watch, and a queue for its result."""
    samples, results = CU8.decode(encode(LOOP, "cu8")), queue.Queue()

    def blocks():
        start_s = time.monotonic()
        for at in range(0, 10**7, BLOCK):
            time.sleep(max(start_s + (at + BLOCK) / RATE_HZ - time.monotonic(), 0))
            yield Block(at, samples[at % len(samples) :][:BLOCK], 433.92e6)

    radio = Radio(SourceInfo("synthetic", RATE_HZ, 433.92e6, "cu8"), CU8, blocks)
    watch = Monitor(radio, None, MonitorSettings(**settings), AnalysisSettings())
    watch.record_to(folder / "take")
    thread = threading.Thread(target=lambda: results.put(watch.run()))
    thread.start()
    try:
        wait_for(lambda: watch.state.counts[0])
        yield watch, results
    finally:
        watch.capture.stop("stopped")
        thread.join()
    sigmf.fromfile(str(folder / "take.sigmf-meta")).validate()


def after_more_bursts(watch, count=2):
    """By their own times, since on a loaded machine the search runs behind."""
    now_s = time.monotonic() - watch.capture.start_s
    wait_for(lambda: sum(b.start_s > now_s for b in watch.state.snapshot().bursts) >= count)


@pytest.mark.parametrize("bursts_only", [False, True])
@pytest.mark.real_time
def test_stored_bursts_have_the_marks_that_they_had_live(tmp_path, bursts_only):
    notes = {"dut": "A", "site": "Pit", "operator": "Kei"}
    with running(tmp_path, bursts_only=bursts_only, notes=notes) as (watch, results):
        keys = MarkKeys(watch.logbook, watch.state)
        keys.type("pP09x\x7f\x1b[A\r")
        stored = json.loads((tmp_path / "take.sigmf-meta").read_text())["annotations"]
        assert [a["core:label"] for a in stored] == ["A, point P09"]
        after_more_bursts(watch)
        keys.type("nnever mind\x1bmfar\n \ndevice=鍵 B, distance=1,5\n")
        after_more_bursts(watch)
    live, stored = results.get(), analyze(tmp_path / "take.sigmf-meta")
    carried = [(b.device, b.point, b.distance_m) for b in stored.bursts]
    assert (carried[0], carried[-1]) == (("A", None, None), ("鍵 B", "P10", 1.5))
    assert ("A", "P09", None) in carried
    assert [(b.mark, b.clock_time) for b in live.bursts] == [
        (b.mark, b.clock_time) for b in stored.bursts
    ]
    assert stored.marks == live.marks and stored.setup == notes
    assert abs(datetime.fromisoformat(stored.started) - datetime.now(UTC)).total_seconds() < 60
    assert any("'far' is not a distance" in text for text in watch.state.snapshot().messages)
    with pytest.raises(InputError, match="has ended"):
        watch.logbook.mark({"point": "late"})


@pytest.mark.real_time
def test_fields_set_in_a_row_are_one_mark_and_a_distance_left_over_is_pointed_out(tmp_path):
    watch = watch_of(tmp_path, 0.1, [], False)
    MarkKeys(watch.logbook, watch.state).type("dA\np1\nm3\n ")
    assert [mark.label for mark in watch.logbook.log.marks] == [
        "A, point 1, 3 m",
        "A, point 2, 3 m",
    ]
    assert "The distance is still 3 m" in watch.state.snapshot().messages[-1]
    watch.run()


def sentences(seconds):
    """NMEA 0183 for 36°03.000'N 140°07.500'E, on 30 June 2025."""
    for second in seconds:
        clock, place = f"0505{second:02}.00", "3603.000,N,14007.500,E"
        for body in (
            f"GPRMC,{clock},A,{place},0.0,0.0,300625,,",
            f"GPGGA,{clock},{place},1,08,0.9,25.0,M,39.0,M,,",
        ):
            yield f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n"


@pytest.mark.real_time
def test_the_real_gpsd_gives_the_position_and_losing_it_stops_nothing(tmp_path):
    gpsfake, port = needs.program("gpsfake", "gpsd-clients"), free_port()
    (tmp_path / "log.nmea").write_text("".join(sentences(range(60))))
    # 0.001 degrees along the meridian at 36 degrees is 110.96 m.
    settings = {"position": Gpsd("127.0.0.1", port), "transmitter": Position(36.051, 140.125)}
    with Rig(tmp_path, {}) as rig, running(tmp_path, **settings) as (watch, results):
        wait_for(lambda: "does not answer" in (watch.logbook.gps or ""))
        fake = rig.spawn(gpsfake, "-q", "-t", "-c", 0.05, "-P", port, "log.nmea")
        try:
            wait_for(lambda: watch.logbook.gps == "fix")
            after_more_bursts(watch)
        finally:
            fake.terminate()  # It ends its own gpsd.
        wait_for(lambda: watch.logbook.gps != "fix")
        after_more_bursts(watch, 4)
    live, stored = results.get(), analyze(tmp_path / "take.sigmf-meta")
    fields = json.loads((tmp_path / "take.sigmf-meta").read_text())["global"]
    assert fields["core:geolocation"]["coordinates"][:2] == pytest.approx([140.125, 36.05])
    assert (live.failed, live.gaps, stored.bursts[-1].distance_m) == (False, (), None)
    assert {burst.distance_m for burst in stored.bursts} == {110.96, None}
    assert any("GPS time" in warning for warning in live.warnings)


@pytest.mark.real_time
def test_a_moving_receiver_is_followed_and_a_still_one_takes_no_room(tmp_path):
    with running(tmp_path, position=HERE, transmitter=Position(36.001, 140)) as (watch, _):
        for _ in range(50):
            watch.logbook.see_gps(GpsReport(HERE))
        after_more_bursts(watch, 3)
        watch.logbook.see_gps(GpsReport(Position(35.999, 140)))
        after_more_bursts(watch)
    assert len(watch.logbook.log.fixes) == 2
    assert analyze(tmp_path / "take.sigmf-meta").bursts[-1].distance_m == pytest.approx(221.92)


@pytest.mark.parametrize(
    "line",
    [b"", b"\xff", b"[1]", b'{"class":"SKY"}', b'{"class":"TPV","mode":3}',
     b'{"class":"TPV","mode":3,"lat":NaN,"lon":1}', b'{"class":"TPV","mode":"x"}'],
)  # fmt: skip
def test_a_line_without_a_position_is_passed_over(line):
    assert read_report(line) is None


def test_a_stale_position_in_a_report_without_a_fix_is_not_taken():
    assert read_report(b'{"class":"TPV","mode":1,"lat":36,"lon":140}').position is None


def test_gpsd_addresses():
    assert [parse_gpsd(text) for text in ("gpsd", "GPSD:99", "gpsd:car", "gpsd:[::1]:99")] == [
        Gpsd("localhost", 2947), Gpsd("localhost", 99), Gpsd("car", 2947), Gpsd("::1", 99),
    ]  # fmt: skip
    with pytest.raises(InputError, match="port"):
        parse_gpsd("gpsd:car:70000")
