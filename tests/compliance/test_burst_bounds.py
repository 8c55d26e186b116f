"""What one recording's bursts support. The bursts are stand-ins, so each figure is arithmetic."""

import math
from dataclasses import replace
from types import SimpleNamespace as Stub

import numpy as np
import pytest

from burstbench import CheckSettings
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence import burst_measurements
from burstbench.compliance.evidence.burst_measurements import Emission
from burstbench.compliance.evidence.burst_spectrum import burst_reading
from burstbench.compliance.evidence.recording import RecordingEvidence, _companions, _hops
from burstbench.compliance.items import band, carrier_sense, power
from burstbench.compliance.items.per_recording import RecordingItems
from burstbench.compliance.mask import one_window
from burstbench.compliance.verdict_builder import VerdictBuilder
from burstbench.configs import rule as kinds
from burstbench.dsp.spectrum import Spectrum
from tests.compliance.test_items import ACTIVE, UNSURE, US, context, device, limit_of, line
from tests.compliance.test_items import emission as with_edges

CENTER_HZ = 922e6
UNCERTAINTY_DB = math.hypot(1.5, 0.2)


def lines(**power_at_khz):
    """In bins of 1 kHz. A name such as `m200` is 200 kHz below the centre, and `p200` above."""
    power = np.zeros(1000)
    for name, value in power_at_khz.items():
        power[500 + int(name[1:]) * (1 if name[0] == "p" else -1)] = value
    return Spectrum(power, 1e3)


def heard(raw, clipped=False):
    one = with_edges()
    one.found.measured = Stub(power=1e4, span=Stub(rounding=0.01))
    one.burst = Stub(clipped=clipped, duration_s=0.025)
    one.raw, one.noise, one.carriers = raw, lines(p210=0.1), lines(p210=0.02)
    one.usable_hz, one.shared, one.grid = 450e3, False, Stub(bin_hz=1e3)
    return one


def test_what_is_taken_off_before_an_emission_fails():
    window, raw = one_window(CENTER_HZ + 150e3, CENTER_HZ + 250e3, 0), lines(p200=1, m200=10**1.5)
    reading = burst_reading(window, "port", None, heard(raw), context())
    # Noise and its spread, the image at -25 dB, spurs at -50 dB, and twice rounding and carriers.
    certain = 1 - 0.1 * (1.1 + 5 / 50) - 0.1 - 0.1 - 2 * 0.01 - 2 * 0.02
    assert reading.lower_db[0] == pytest.approx(30 + 10 * np.log10(certain) - UNCERTAINTY_DB)
    assert reading.upper_db[0] == pytest.approx(30 + UNCERTAINTY_DB)
    assert burst_reading(window, "port", None, heard(raw, True), context()).upper_db[0] == np.inf


@pytest.mark.parametrize("side", ["m", "p"])
def test_both_sides_of_the_channel_count(side):
    limit, one = limit_of(ACTIVE, "adjacent_channel"), heard(lines(**{f"{side}200": 1}))
    assert "fail" in [x.verdict for x in power.adjacent_channel_items(limit, one, context())]
    sign, exempt_hz = (1 if side == "p" else -1), (CENTER_HZ - 210e3, CENTER_HZ + 210e3)
    window = one_window(CENTER_HZ + sign * 200e3 - 50e3, CENTER_HZ + sign * 200e3 + 50e3, 0)
    assert window.outside(exempt_hz, lambda low, high: high - low, -5e3) == [45e3]
    seen_hz = window.lows_hz[0] + 2 * (sign < 0), window.highs_hz[0] - 2 * (sign > 0)
    assert not window.covered_by(seen_hz, None)


def test_a_density_and_a_peak_are_each_their_own_figure():
    one = with_edges()
    one.found.measured = Stub(
        power=1, levels=Stub(peak_power=10), spectrum=Stub(signal=Spectrum(np.full(100, 0.01), 1e3))
    )
    for keys, level_dbm in (({"per_hz": 1e4}, 20), ({"averaging": "peak"}, 40)):
        limit = kinds.PowerLimit(kind="power", max_dbm=0, **keys)
        assert next(power.power_items(limit, one, context())).measured == level_dbm


def test_a_low_carrier_and_one_without_edges():
    limit, one = limit_of(ACTIVE, "frequency_error"), with_edges()
    one.frequency_hz = 922.1e6 - 30e3
    bonded = replace(context(), settings=CheckSettings(bonded=2))
    assert next(band.frequency_error_items(limit, one, bonded)).verdict == "fail"
    one.frequency_hz, one.burst = CENTER_HZ, Stub(low_offset_hz=-40e3, high_offset_hz=40e3)
    one.edges = lambda _: burst_measurements.BandEdges(None, (0, 0), (-math.inf, math.inf))
    assert next(band.frequency_error_items(limit, one, context())).verdict == UNSURE


def sloping(noise=1e-9, usable_hz=450e3):
    """It falls by 1 dB in 10 kHz, so that it is 20 dB down at ±200 kHz."""
    signal = Spectrum(10 ** (-np.abs(np.arange(-500, 500)) / 100), 1e3)
    measured = Stub(
        spectrum=Stub(signal=signal),
        occupied_band_hz=(-10e3, 10e3),
        bandwidth_uncertainty_hz=500,
        span=Stub(noise=np.full(1000, noise)),
    )
    burst = Stub(
        peak_offset_hz=0,
        snr_20khz_db=20,
        duration_s=1 / 30,
        clipped=False,
        occupied_bandwidth_hz=20e3,
    )
    grid = Stub(bin_hz=1e3, sample_rate_hz=1e6)
    return Emission(burst, Stub(measured=measured), grid, usable_hz, False)


def test_the_bounds_of_band_edges(monkeypatch):
    edges = sloping().edges("-20db")
    assert (edges.inner[1], edges.outer[1]) == pytest.approx((195e3, 205e3), abs=1.6e3)
    assert sloping(usable_hz=202e3).edges("-20db").measured is None
    assert sloping(noise=0.011).edges("-20db").measured is None
    monkeypatch.setattr(burst_measurements, "band_with_skirts_hz", lambda *_: (-11e3, 11e3))
    assert sloping().edges("99%").outer == (-11.5e3, 11.5e3)


@pytest.mark.parametrize(
    ("gap_s", "pieces", "keying"), [(0.8e-3, 1, False), (1.4e-3, 2, True), (1.6e-3, 2, False)]
)
def test_a_pause_among_the_gaps_of_keying(monkeypatch, gap_s, pieces, keying):
    spans = np.cumsum([0, *[1e-3, 0.6e-3] * 8, 1e-3, gap_s, 1e-3]).reshape(-1, 2)
    whole = spans.ravel()[[0, -1]]
    monkeypatch.setattr(
        burst_measurements, "find_spans", lambda _, least_s: spans if least_s < 0.6e-3 else whole
    )
    burst = Stub(start_s=0, stop_s=spans[-1, 1], modulation="ask")
    one = Stub(burst=burst, grid=Stub(row_s=0), _envelope=None, _cell_s=1)
    on, may_be_keying = Emission.on_air(one, 1e-3)
    assert (len(on), may_be_keying) == (pieces, keying)


def gathered(limit, *on, snr_db=30, carriers=(), keying=False, clipped=False):
    analysis = Stub(gaps=(), duration_s=3600, noise_floor_20khz_db=-60, carriers=carriers)
    items = RecordingItems(context(US), [limit], analysis)
    for start_s, stop_s in on:
        burst = Stub(start_s=start_s, stop_s=stop_s, duration_s=stop_s - start_s, power_db=0)
        burst.snr_20khz_db, burst.clipped, burst.peak_frequency_hz = snr_db, clipped, 305e6
        volts = np.array([start_s, stop_s]), np.array([0, stop_s - start_s])
        halves = [(start_s, start_s + 0.5), (start_s + 0.502, stop_s)]
        one = Stub(burst=burst, frequency_hz=305e6, voltage_seconds=lambda volts=volts: volts)
        one.on_air = lambda _, halves=halves: (halves, keying)
        items.add(one)
    return items


def verdict(items):
    return next(items.items(items.limits[0], Stub(info=Stub(triggered=False)))).verdict


def test_weak_edges_and_keying_leave_a_time_in_doubt():
    limit = kinds.TimingLimit(kind="timing", max_on_s=1)
    cases = (1.9991, 14.9), (1.9991, 15), (1.99996, 15)
    found = [verdict(gathered(limit, (1, stop_s), snr_db=snr_db)) for stop_s, snr_db in cases]
    assert found == [UNSURE, "pass", UNSURE]
    assert verdict(gathered(replace(limit, min_pause_s=1e-3), (1, 2.1), keying=True)) == UNSURE


def test_what_counts_towards_the_hour():
    limit = kinds.HourlyLimit(kind="hourly", max_s=1)
    assert verdict(gathered(limit, (1, 1.5), (1.504, 2.002))) == "fail"
    for level_db, expected in ((-9.9, UNSURE), (-10.1, "pass")):
        items = gathered(limit, (1, 1.5))
        items.add_other(Stub(power_db=level_db, peak_frequency_hz=None, start_s=5, stop_s=6), False)
        assert verdict(items) == expected


@pytest.mark.parametrize(("level_db", "at_hz"), [(-44.9, 305e6), (-9.9, 50e6)])
def test_a_long_signal_is_not_passed_over(level_db, at_hz):
    long = Stub(power_db=level_db, frequency_hz=at_hz, start_s=0.3, duration_s=3599.4)
    items = gathered(kinds.NotPeriodic(kind="not_periodic"), (1, 2), carriers=[long])
    items.limits = [limit_of(US, "band")]
    items.add_long_signals()
    assert items.missed(items.limits[0])


def test_the_duty_over_100_ms():
    limit = kinds.PowerLimit(kind="power", max_dbm=20, averaging="100ms")
    items = gathered(limit, (1, 1.01))
    items.context.reader.scale.level_db = lambda power: 10 * math.log10(power)
    assert (verdict(items), items.duty_db) == ("pass", pytest.approx(-20))  # 15.35(c)
    assert verdict(gathered(limit, (1, 1.01), clipped=True)) == UNSURE


@pytest.mark.parametrize(
    ("wait_s", "blocker_dbm", "expected"),
    [(150e-6, -79, "pass"), (146e-6, -80, UNSURE), (0.5, -78.9, UNSURE), (1.1, -80, UNSURE)],
)
def test_the_wait_after_a_blocker(monkeypatch, wait_s, blocker_dbm, expected):
    monkeypatch.setattr(carrier_sense, "_channel_power", lambda *_: [(0, None)])
    monkeypatch.setattr(carrier_sense, "_waits", lambda *_: [(wait_s, 0), (5, 0)])
    burst = Stub(peak_power_db=0, peak_frequency_hz=CENTER_HZ, center_frequency_hz=CENTER_HZ)
    analysis = Stub(bursts=[burst], recorded_s=9, noise_floor_20khz_db=-60, level_offset_db=0)
    analysis.sample_rate_hz = 1e6
    blocked = replace(context(), settings=CheckSettings(blocker_dbm=blocker_dbm))
    limit = limit_of(ACTIVE, "carrier_sense")
    assert carrier_sense.carrier_sense_item(limit, None, analysis, blocked).verdict == expected


def test_the_builder_takes_the_worst_duty_channel_and_hop():
    builder = VerdictBuilder([], device(), CheckSettings())
    builder.per_recording = [Stub(duty_db=-12), Stub(duty_db=-3)]
    assert builder._over_100_ms(line(915e6, 0)).upper_db[0] == pytest.approx(-2)
    highest, mask = limit_of(ACTIVE, "highest_channel"), limit_of(ACTIVE, "unwanted")
    hopping = DeviceUnderTest(ACTIVE, 1, 922e6, (922e6, 923e6))
    builder = VerdictBuilder([highest, mask], hopping, CheckSettings())
    builder.add_carrier_sense(Stub(frequency_hz=924e6))
    assert [item.verdict for item in builder.items(highest, "")] == ["fail"]
    beside = VerdictBuilder([highest], hopping, CheckSettings())
    beside.per_recording = [Stub(missed=lambda _: "A long signal.", context=Stub(file=""))]
    assert [item.verdict for item in beside.items(highest, "")] == [UNSURE]
    builder.add_file(Stub(reading=lambda *_: line(922.5e6, -20)))
    assert not builder._readings[mask][0].complete[0]


def test_which_signals_are_the_devices():
    main, hop = (
        Stub(modulation="fsk", power_db=db, center_frequency_hz=922e6, marked_as=None)
        for db in (0, -9.9)
    )
    assert _hops(ACTIVE, main, [hop]) == [hop]
    chirp = Stub(burst_numbers=[1], marked_as=None)
    analysis = Stub(bursts=[Stub(start_s=0.99, stop_s=0.9951)])
    assert _companions(analysis, [Stub(start_s=1, stop_s=1.1)], [chirp]) == [chirp]
    spur = Stub(_times_s=np.array([[1.0019], [1.1]]))
    assert not RecordingEvidence.shared(spur, Stub(start_s=1, stop_s=1.1))
