"""Each bound of an item, on both sides. Expected values are by arithmetic, or from 47 CFR 15."""

import math
from dataclasses import replace
from types import SimpleNamespace as Stub

import numpy as np
import pytest

from burstbench import CheckSettings
from burstbench.analysis.timing import merged, shortest_pause_s
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.burst_measurements import BandEdges
from burstbench.compliance.evidence.reading import reading_from_powers
from burstbench.compliance.evidence.recording import device_under_test, matches_burst_length
from burstbench.compliance.items import band, mask_verdicts, power, timing
from burstbench.compliance.mask import build_mask, one_window
from burstbench.compliance.settings import RecordingContext
from burstbench.compliance.verdict import (
    combine_items,
    judge_limit,
    made_inconclusive,
    overall_verdict,
)
from burstbench.configs import rule as kinds

US, ACTIVE = kinds.load_rule("us-15.231a"), kinds.load_rule("jp-920-active")
EDGE_S = 5e-5
UNSURE = "inconclusive"


def limit_of(rule, kind):
    return next(limit for limit in rule.limits if limit.kind == kind)


def device(crest_db=6.0, lengths_s=(0.02,)):
    return DeviceUnderTest(US, 1, 305e6, (305e6, 305e6), lengths_s, crest_db)


def line(at_hz, level_db, restricted=False, uncertainty_db=1):
    """In a window whose limit is 0 dB."""
    window = replace(one_window(at_hz - 5e4, at_hz + 5e4, 0), restricted=np.array([restricted]))
    powers, noise = (np.array([10 ** (level_db / 10)]),) * 3, np.array([False])
    return reading_from_powers(
        window, powers, np.zeros(1), uncertainty_db, [], file="", only_noise=noise, no_offset=""
    )


def bounds(reading):
    return pytest.approx((reading.lower_db[0], reading.upper_db[0]))


@pytest.mark.parametrize(
    ("at_hz", "restricted", "duty_db", "between"),
    [
        (610e6, True, -10, (-1, 7)),  # A quasi-peak lies between the mean and the peak.
        (915e6, True, -10, (-1, 7)),
        (1220e6, True, -10, (-11, -9)),
        (915e6, False, -10, (-11, -9)),
        (915e6, False, -30, (-15, -13)),  # The peak may be only 20 dB over the limit.
        (915e6, False, None, (-15, 1)),
        (918e6, False, -10, (-11, 1)),  # No harmonic.
    ],
)
def test_what_the_us_averaging_does_to_an_emission(at_hz, restricted, duty_db, between):
    reading = mask_verdicts.averaged_over_100_ms(line(at_hz, 0, restricted), device(), duty_db)
    assert between == bounds(reading)


def test_a_peak_limit_adds_the_crest_and_needs_it_known():
    average = limit_of(US, "unwanted")
    peak, unknown = replace(average, averaging="peak"), device(0, ())
    assert bounds(mask_verdicts.up_to_peak(line(915e6, -10), device(), peak)) == (-11, -3)
    cases = (peak, False), (average, True), (average, False)
    assert [
        mask_verdicts.up_to_peak(line(915e6, -10, restricted), unknown, limit).complete[0]
        for limit, restricted in cases
    ] == [False, False, True]


def test_the_crest_is_from_the_highest_peak_of_any_burst():
    bursts = [
        Stub(power_db=mean, peak_power_db=peak, center_frequency_hz=None, duration_s=0.02)
        for mean, peak in ((0, 0.1), (-1, 5))
    ]
    recording = Stub(bursts=bursts, strongest=bursts[0])
    assert device_under_test(US, 1, 305e6, [recording], []).crest_db == 5
    alike = [matches_burst_length(Stub(duration_s=s), device()) for s in (0.014, 0.02, 0.026)]
    assert alike == [False, True, False]


@pytest.mark.parametrize(
    ("level_db", "status"), [(-1.1, "pass"), (-0.9, "untested"), (0.9, "untested"), (1.1, "fail")]
)
def test_a_window_is_judged_by_its_bounds(level_db, status):
    mask, reading = build_mask(limit_of(US, "unwanted"), 305e6), line(915e6, level_db)
    assert mask_verdicts.coverage_of(mask, reading, None).stretches[1].status == status
    both = mask_verdicts.combine_readings([line(915e6, -20), reading])
    assert both.level_db[0] == pytest.approx(level_db)
    far = mask_verdicts.counted_part(line(9e9, level_db), mask)
    assert len(far.windows) == (status == "fail")


def test_the_window_in_doubt_decides_over_a_louder_one_that_passes():
    both = mask_verdicts.combine_readings([line(915e6, -3, uncertainty_db=3.1), second(-2)])
    assert mask_verdicts.worst_item("", "eirp", both).verdict == UNSURE


def second(level_db):
    reading = line(916e6, level_db)
    return replace(reading, windows=replace(reading.windows, number=np.array([1])))


def test_masks_and_their_exempt_bands():
    us, active = limit_of(US, "unwanted"), limit_of(ACTIVE, "unwanted")
    assert device().exempt_band_hz(us) == pytest.approx((305e6 - 381_250, 305e6 + 381_250))
    hopping = DeviceUnderTest(ACTIVE, 1, 922e6, (922e6, 922.2e6))
    assert hopping.exempt_band_hz(active) == (921.7e6, 922.5e6)
    assert hopping.always_exempt_hz(active) == (921.9e6, 922.3e6)
    assert build_mask(active, 922e6).search_hz == (30e6, 4610e6)
    assert build_mask(active, 100e6).search_hz == (9e3, 1e9)
    assert build_mask(active, 200e6).search_hz == (9e3, 2e9)
    assert build_mask(us, 433.92e6).search_hz[1] > 4339.2e6 + 1e6


def context(rule=ACTIVE, clock_known=True):
    scale = Stub(unit="dBm", offset_db=10, uncertainty_db=1.5)
    path = Stub(loss_db=lambda at, hz: np.full(len(hz), 20.0))
    return RecordingContext(rule, CheckSettings(), Stub(scale=scale), clock_known, path, "")


def test_the_bounds_of_a_power():
    limit = kinds.PowerLimit(kind="power", max_dbm=30, extra_db=1)
    item = power.power_item(limit, context(), 1, 922e6, False, "", 3)
    assert (item.limit, item.between) == (31, (28.49, 34.51))  # 1.5 and 0.2 dB, by their squares.
    lesser = power.power_item(limit, context(), 0.5, 922e6, False, "")
    assert (lesser.verdict, combine_items([lesser, item]).verdict) == ("pass", UNSURE)


def emission(half_hz=50e3):
    edges = BandEdges(*((-half_hz - hz, half_hz + hz) for hz in (0, -1e3, 1e3)))
    measured = Stub(
        power=1, levels=Stub(peak_power=1), spectrum=Stub(signal=Stub(strongest=lambda hz: [1]))
    )
    found = Stub(center_frequency_hz=922e6, measured=measured)
    burst = Stub(clipped=False)
    return Stub(found=found, burst=burst, frequency_hz=922e6, edges=lambda _: edges, where="")


@pytest.mark.parametrize(("clock_known", "ppm"), [(True, 1), (False, 50)])
def test_the_bounds_of_frequencies(clock_known, ppm):
    given, slack_hz = (emission(), context(clock_known=clock_known)), 1e3 + 922 * ppm
    edges = band.band_edge_items(limit_of(ACTIVE, "band"), *given)
    assert [x.between for x in edges] == [
        (f - slack_hz, f + slack_hz) for f in (921.95e6, 922.05e6)
    ]
    (width,) = band.bandwidth_items(limit_of(ACTIVE, "bandwidth"), *given)
    assert (width.limit, width.between) == (200e3, (98e3, 102e3))
    (error,) = band.frequency_error_items(limit_of(ACTIVE, "frequency_error"), *given)
    assert error.between[1] == pytest.approx(slack_hz / 922, abs=0.01)


@pytest.mark.parametrize(
    ("half_hz", "verdict"), [(123e3, "pass"), (125e3, UNSURE), (127e3, "fail")]
)
def test_a_density_limit_spares_only_what_is_surely_narrow(half_hz, verdict):
    limit = kinds.PowerLimit(kind="power", max_dbm=0, per_hz=1e4, wider_than_hz=250e3)
    assert [x.verdict for x in power.power_items(limit, emission(half_hz), context())] == [verdict]


def test_verdicts_and_how_they_combine():
    def judged(low, high):
        return judge_limit("", "dB", 0, high, (low, high), "")

    passed, near, unknown = judged(-10, -10), judged(-4, 1), judged(-math.inf, 1)
    assert [judged(*x).verdict for x in ((-1, 0), (-1, 1e-9), (1e-9, 1))] == [
        "pass",
        UNSURE,
        "fail",
    ]
    others = unknown, near, judged(1, 2)
    assert [combine_items([passed, x]).verdict for x in others] == ["pass", UNSURE, "fail"]
    assert [overall_verdict(x) for x in ([], [passed, near])] == [UNSURE, UNSURE]


def timed(on, recorded=((0, 100),), **keys):
    limit = kinds.TimingLimit(kind="timing", **{"max_on_s": 1, "retries": False, **keys})
    return [item.verdict for item in timing.timing_items(limit, on, recorded, EDGE_S)]


@pytest.mark.parametrize(
    ("over", "verdict"), [(-1.2, "pass"), (-0.8, UNSURE), (0.8, UNSURE), (1.2, "fail")]
)
def test_each_time_is_as_unsure_as_its_edges(over, verdict):
    by_s = over * EDGE_S
    assert timed([(1, 2 + by_s)]) == [verdict]
    assert timed([(1, 1.1), (1.11 - by_s, 1.2)], min_pause_s=0.01)[1] == verdict
    short = [(1, 1.006 + by_s), (1.007, 1.1)]
    assert timed(short, min_pause_s=2e-3, no_pause_after_s=6e-3)[1] == verdict
    joined = [(1, 1.6), (1.61 - by_s, 2.2)]
    assert timed(joined, min_pause_s=0.01, max_on_s=1.1, retries=True)[0] == verdict
    on = [(n, n + 90 + by_s / 2) for n in (0, 1000, 2000, 3500)]  # Four errors add as two.
    assert hourly(on, 3600).verdict == verdict


def hourly(on, recorded_s):
    limit = kinds.HourlyLimit(kind="hourly", max_s=360)
    return timing.hourly_item(limit, on, [(0, recorded_s)], EDGE_S, False, "")


def test_what_ends_a_transmission():
    assert timed([(1, 1.6), (1.6004, 2.2)]) == ["fail"]
    assert timed([(1, 1.6), (2.09, 2.2)], retries=True) == ["fail"]
    for on in ((0.49, 0.6), (99.4, 99.51)):
        assert timed([on], retries=True) == [UNSURE]
    assert timed([(0.0004, 0.1)]) == [UNSURE]
    # A retry may not start once the time is up.
    assert timed([(1, 1.99), (2.01, 2.1)], min_pause_s=0.05, retries=True) == ["pass", "fail"]


def test_a_pause_counts_only_as_far_as_it_was_recorded():
    on, recorded = [(1, 1.1), (3, 3.1), (50, 50.1), (60, 60.1)], [(0, 3.5), (40, 100)]
    assert timed(on, recorded, min_pause_s=1)[1] == UNSURE
    assert timed(on[:2], recorded, min_pause_s=1)[1] == UNSURE
    assert timed([(1, 1.1), (1.3, 1.4)], [(0, 1.15), (1.2, 9)], min_pause_s=1)[1] == "fail"
    assert shortest_pause_s([(1, 2), (3, 4), (6, 7), (7.5, 8)], [(0, 7.1), (7.4, 9)]) == 1
    assert merged([(0, 5), (1, 2), (5, 6)]) == [(0, 6)]


def test_an_hour_must_be_whole():
    assert [hourly([(1, 2)], s).verdict for s in (3599, 3600)] == [UNSURE, "pass"]
    assert hourly([(0, 200), (3439, 3600)], 7200).measured == 361
    assert hourly([(0, 360.001)], 400).verdict == "fail"


@pytest.mark.parametrize(
    ("count", "jitter", "recorded_s", "verdict"),
    [(5, 0, 3600, "pass"), (5, 0, 3550, UNSURE), (6, 0.018, 3600, "fail"), (6, 0.03, 3600, "pass")],
)
def test_regular_sending(count, jitter, recorded_s, verdict):
    starts_s = np.cumsum([0.7 * (1 + jitter * (n % 2)) for n in range(count)])
    on = [(at + lag_s, at + lag_s + 0.01) for at in starts_s for lag_s in (0, 0.05)]
    assert timing.periodic_item(on, [(0, recorded_s)]).verdict == verdict


def test_which_file_stands_for_a_window():
    quiet, part = line(915e6, -20), line(915e6, -0.5).incomplete_where(True, "part")
    assert mask_verdicts.combine_readings([quiet, part]).upper_db[0] == pytest.approx(0.5)
    wide = line(915e6, -0.5, uncertainty_db=1.2)
    failing = line(915e6, 1.5)
    assert mask_verdicts.combine_readings([wide, failing]).lower_db[0] == pytest.approx(0.5)
    both = mask_verdicts.combine_readings([line(915e6, 3, uncertainty_db=5), second(1.5)])
    assert mask_verdicts.worst_item("", "eirp", both).verdict == "fail"
    mask = build_mask(limit_of(US, "unwanted"), 305e6)
    assert len(mask_verdicts.counted_part(line(3049e6, -20), mask).windows) == 1
    unfinished = mask_verdicts.coverage_of(mask, quiet.incomplete_where(True, "part"), None)
    assert {stretch.status for stretch in unfinished.stretches} == {"untested"}


def test_the_us_masks_levels_and_windows():
    mask = build_mask(limit_of(US, "unwanted"), 470e6)
    for at_hz, uv_per_m in ((940e6, 1250), (610e6, 200)):  # 15.231(b), and 15.209 by 15.205.
        windows = mask.windows((at_hz, at_hz + 1e5))
        assert windows.limit_db[0] == pytest.approx(20 * math.log10(uv_per_m))
        assert (windows.highs_hz[0] - windows.lows_hz[0], np.diff(windows.lows_hz)[0]) == (1e5, 1e4)
    assert build_mask(limit_of(ACTIVE, "unwanted"), 434e6).search_hz == (30e6, 3e9)
    (width,) = band.bandwidth_items(limit_of(US, "bandwidth"), emission(), context(US))
    assert width.limit == 0.0025 * 922e6


def test_pauses_and_hours_at_the_ends_of_what_was_recorded():
    assert timed([(1, 1.5), (16.4, 16.5)], min_pause_s=10, pause_times_on=30)[1] == "fail"
    assert timed([(1, 1.1)], [(0, 2)], min_pause_s=10)[1] == UNSURE
    assert shortest_pause_s([(1, 2), (2.1, 2.2)], [(0, 2.3), (2.5, 9)]) == pytest.approx(0.1)
    assert hourly([(0, 1), (5000, 5361)], 7200).verdict == "fail"
    limit, gapped = kinds.HourlyLimit(kind="hourly", max_s=360), [(0, 400), (402, 3600)]
    assert timing.hourly_item(limit, [(0, 359)], gapped, EDGE_S, False, "").verdict == UNSURE


def test_the_least_margin_is_shown_and_a_held_item_stays_held():
    far, near = (judge_limit("", "dB", 0, level, (level, level), "") for level in (-9, -1))
    assert combine_items([far, near]).margin == 1
    assert combine_items([near, made_inconclusive(far, "doubt")]).verdict == UNSURE
