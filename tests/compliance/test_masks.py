"""What is reported as tested is exactly what was. Truth is as built, and by Friis."""

import math
from dataclasses import replace

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from burstbench import CheckSettings, check
from burstbench.configs.rule import load_rule
from tests.compliance.inputs import (
    CARRIER_HZ,
    LIMIT_DBM,
    RADIATED,
    burst,
    dbfs,
    named,
    recording,
    stretch_at,
)
from tests.signals import fsk, noise, save, scene

JAPAN = load_rule("jp-433")
FIELD_DB = 95.23  # dBµV/m at 3 m for 0 dBm EIRP.


@settings(max_examples=60)
@given(
    rate_hz=st.sampled_from([250e3, 400e3, 1.024e6, 2.048e6]),
    tuning=st.floats(-0.4, 0.4),
    place=st.floats(-0.5, 0.5) | st.floats(-3, 3),
    over_db=st.floats(1, 15),
)
@example(rate_hz=1.024e6, tuning=-240 / 1024, place=410 / 1024, over_db=8.6)
def test_a_spur_anywhere_fails_or_lies_in_an_untested_range(
    tmp_path, rate_hz, tuning, place, over_db
):
    center_hz = round(CARRIER_HZ + tuning * rate_hz)
    spur_hz = center_hz + place * rate_hz
    assume(abs(spur_hz - CARRIER_HZ) > 126e3)
    lines = [(CARRIER_HZ, -3), *[(spur_hz, LIMIT_DBM + over_db)] * (abs(place) < 0.5)]
    result = check(recording(tmp_path, lines, center_hz, rate_hz), JAPAN, detection=RADIATED)
    failed = named(result).get("unwanted emissions") and result.verdict == "fail"
    untested = any(low <= spur_hz <= high for low, high in result.coverage[0].untested_hz)
    assert stretch_at(result, spur_hz).status != "pass"
    assert failed or untested
    if abs(place) > 0.45:
        assert untested


@pytest.mark.parametrize(("spur_hz", "status"), [(434.09e6, "fail"), (None, "untested")])
def test_part_of_a_window_can_fail_and_cannot_pass(tmp_path, spur_hz, status):
    # The recording is good up to 434.1408 MHz, so no 100 kHz fits above the band's 434.045.
    lines = [(CARRIER_HZ, -3), *[(spur_hz, -27.4)] * bool(spur_hz)]
    result = check(recording(tmp_path, lines, 433.68e6), JAPAN, detection=RADIATED)
    assert stretch_at(result, 434.09e6).status == status
    assert result.coverage[0].untested_hz[-1][0] == (434.14e6 if spur_hz else 434.045e6)
    item = named(result)["unwanted emissions"]
    if spur_hz:
        assert (item.verdict, item.measured) == ("fail", pytest.approx(-27.4, abs=0.15))
        assert item.frequency_hz == pytest.approx(spur_hz, abs=10e3)
    assert "to 3000 MHz" in named(result)["unwanted emissions outside the recording"].note


def test_the_stretches_tile_the_range_but_for_the_devices_band(tmp_path):
    result = check(recording(tmp_path, [(CARRIER_HZ, -3)]), JAPAN, detection=RADIATED)
    # It is good for ±460.8 kHz. A window that reaches beyond spoils all that it touches.
    assert [(s.low_hz, s.high_hz, s.status) for s in result.coverage[0].stretches] == [
        (30e6, 433.56e6, "untested"),
        (433.56e6, 433.795e6, "pass"),
        (434.045e6, 434.28e6, "pass"),
        (434.28e6, 3e9, "untested"),
    ]


def test_two_spurs_in_one_window_add_up(tmp_path):
    lines = [(CARRIER_HZ, -10), (434.15e6, LIMIT_DBM - 2), (434.22e6, LIMIT_DBM - 2)]
    item = named(check(recording(tmp_path, lines), JAPAN, detection=RADIATED))["unwanted emissions"]
    assert (item.verdict, item.margin) == ("fail", pytest.approx(-1.01, abs=0.15))


def test_a_spur_that_an_unknown_clock_may_have_moved_into_the_band_does_not_pass(tmp_path):
    path = recording(tmp_path, [(CARRIER_HZ, -3), (434.035e6, -27)])
    known, unknown = (
        named(check(path, JAPAN, detection=replace(RADIATED, ppm=ppm)))["unwanted emissions"]
        for ppm in (0, None)
    )
    assert (known.verdict, unknown.verdict, "--ppm" in unknown.note) == (
        "pass",
        "inconclusive",
        True,
    )


def test_a_chirp_just_before_each_burst_counts_though_it_is_another_emitter(tmp_path):
    main = burst([(CARRIER_HZ, -3)], CARRIER_HZ, 1.024e6)
    before = burst([(434.2e6, -20)], CARRIER_HZ, 1.024e6, 0.003)
    sent = [(at + shift, iq) for at in (0.1, 0.3) for shift, iq in ((-0.005, before), (0, main))]
    path = save(tmp_path, scene(noise(0.45, 1.024e6, -90), 1.024e6, *sent), 1.024e6)
    assert named(check(path, JAPAN, detection=RADIATED))["unwanted emissions"].verdict == "fail"


def test_the_main_emitter_is_checked_and_the_others_are_named(tmp_path):
    main, other = (
        burst([line], CARRIER_HZ, 1.024e6) for line in ((CARRIER_HZ, -3), (434.2e6, -20))
    )
    path = save(
        tmp_path, scene(noise(0.4, 1.024e6, -90), 1.024e6, (0.1, main), (0.3, other)), 1.024e6
    )
    first, second = (check(path, JAPAN, detection=RADIATED, emitter=n) for n in (None, 2))
    assert (first.verdict, second.verdict) == ("inconclusive", "fail")
    assert "433.920 MHz" in first.emitter and "434.200 MHz" in first.other_emitters[0]
    assert any("Left out" in warning for warning in first.warnings)


@pytest.mark.parametrize(("step", "verdict"), [(-1, "pass"), (1, "fail")])
@pytest.mark.parametrize(
    ("rule", "carrier_hz", "order", "limit_uv_per_m", "duty_db"),
    [
        ("us-15.231a", CARRIER_HZ, 2, 1099.7, -13.98),  # The table of 15.231(b).
        ("us-15.231a", CARRIER_HZ, 3, 500, -13.98),  # 1300-1427 MHz is restricted, by 15.205.
        ("us-15.231e", CARRIER_HZ, 4, 500, -13.98),  # 15.209 allows more than the table's 440.
        ("us-15.231a", 305e6, 2, 200, 0),  # 608-614 MHz is restricted, and judged by quasi-peak.
    ],
)
def test_us_harmonics(tmp_path, step, verdict, rule, carrier_hz, order, limit_uv_per_m, duty_db):
    # One burst of 20 ms in 100 ms takes 20 log10(0.2) off, by 15.35(c).
    limit_db, at_hz = 20 * math.log10(limit_uv_per_m), order * carrier_hz
    lines = [(at_hz, limit_db - FIELD_DB - duty_db + step)]
    files = [
        recording(tmp_path, [(carrier_hz, -12)], carrier_hz - 100e3),
        recording(tmp_path, lines, at_hz - 100e3, 3.2e6, "harmonic"),
    ]
    result = check(files, rule, detection=RADIATED)
    item = named(result)["unwanted emissions"]
    assert (stretch_at(result, at_hz).status, item.verdict) == (verdict, verdict)
    assert item.limit == pytest.approx(limit_db, abs=0.02)
    assert item.margin == pytest.approx(-step, abs=0.3)
    assert result.coverage[0].range_hz[1] == pytest.approx(10 * carrier_hz, abs=4e6)


@pytest.mark.parametrize(("carrier_hz", "verdict"), [(325e6, "fail"), (200e6, "inconclusive")])
def test_the_us_rule_has_restricted_bands_but_no_band_of_its_own(tmp_path, carrier_hz, verdict):
    path = recording(tmp_path, [(carrier_hz, -25)], carrier_hz - 100e3)
    assert check(path, "us-15.231a", detection=RADIATED).verdict == verdict


@pytest.mark.parametrize(("spur_hz", "verdict"), [(600e6, "fail"), (800e6, "pass")])
def test_europes_broadcast_bands_are_held_to_minus_54_dbm(tmp_path, spur_hz, verdict):
    files = [
        recording(tmp_path, [(CARRIER_HZ, -3)]),
        recording(tmp_path, [(spur_hz, -50 + 2.15)], spur_hz - 100e3, stem="spur"),
    ]
    assert stretch_at(check(files, "eu-433", detection=RADIATED), spur_hz).status == verdict


@pytest.mark.parametrize(
    ("mode", "verdict", "hourly"),
    [(None, "pass", True), ("low-power", "fail", False), ("upper-band", "pass", False)],
)
def test_europes_modes(tmp_path, mode, verdict, hourly):
    path = recording(tmp_path, [(434.3e6, 3 + 2.15)], 434.2e6)
    items = named(check(path, "eu-433", CheckSettings(mode=mode), detection=RADIATED))
    assert items["ERP, in-burst mean"].verdict == verdict
    assert any("hour" in name for name in items) == hourly


@pytest.mark.parametrize(("half_hz", "verdict"), [(80e3, "pass"), (150e3, "fail")])
def test_europes_density_limit_holds_only_above_250_khz(tmp_path, half_hz, verdict):
    sent = fsk(0.05, 1.024e6, 0, dbfs(-1, CARRIER_HZ), half_hz, 4800)  # Half of it on each tone.
    path = save(tmp_path, scene(noise(0.25, 1.024e6, -90), 1.024e6, (0.1, sent)), 1.024e6)
    result = check(path, "eu-433", CheckSettings(mode="low-power"), detection=RADIATED)
    assert named(result)["ERP per 10 kHz, in-burst mean"].verdict == verdict
