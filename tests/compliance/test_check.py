"""For each kind of limit, one signal just inside and one just outside. Truth is as built."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import AnalysisSettings, CheckSettings, InputError, check, configs
from burstbench.compliance.items.timing import hourly_item, timing_items
from burstbench.configs import preset_names
from burstbench.configs.rule import HourlyLimit, TimingLimit, load_rule
from tests import needs
from tests.capture.formats.files import put, sigmf_meta
from tests.signals import amplitude, ask, carrier, encode, fsk, noise, save, scene

RATE_HZ = 1.024e6
# -10 dBFS is then 0 dBm EIRP: 3 m of free space at 433.92 MHz is 34.74 dB.
RADIATED = AnalysisSettings(dbm_offset_db=-24.74, distance_m=3, antenna_gain_dbi=0, ppm=0)
CABLED = AnalysisSettings(dbm_offset_db=-10, ppm=0), CheckSettings(attenuation_db=40)
INSIDE_OUTSIDE = pytest.mark.parametrize(("step", "verdict"), [(-1, "pass"), (1, "fail")])


def flat(width_hz, offset_hz, level_db, duration_s=0.1):
    """Even power across exactly this width, so that 99% of it is the 99% bandwidth."""
    count = round(duration_s * RATE_HZ)
    inside = np.abs(np.fft.fftfreq(count, 1 / RATE_HZ) - offset_hz) <= width_hz / 2
    iq = np.fft.ifft(inside * np.exp(2j * np.pi * np.random.default_rng(0).random(count)))
    return iq * amplitude(level_db) / iq.std() * np.hanning(count) ** 0.02


def tone(offset_hz, level_db, duration_s=0.05, rate_hz=RATE_HZ):
    iq = carrier(duration_s, rate_hz, offset_hz, level_db)
    return iq * np.minimum(
        np.minimum(np.arange(len(iq)), np.arange(len(iq))[::-1]) / (2e-4 * rate_hz), 1
    )


@pytest.fixture
def items(tmp_path):
    def checked(rule, bursts, detection=RADIATED, settings=None, center_hz=433.92e6, **more):
        rate_hz, noise_db = more.get("rate_hz", RATE_HZ), more.get("noise_db", -85)
        bursts = bursts if isinstance(bursts, list) else [(0.15, bursts)]
        duration_s = more.get("duration_s") or bursts[-1][0] + len(bursts[-1][1]) / rate_hz + 0.15
        iq = scene(noise(duration_s, rate_hz, noise_db), rate_hz, *bursts)
        path = save(tmp_path, iq, rate_hz, more.get("kind", "cf32"), center_hz=center_hz)
        return {item.name: item for item in check(path, rule, settings, detection=detection).items}

    return checked


@INSIDE_OUTSIDE
@pytest.mark.parametrize("side", [-1, 1])
def test_band_edge(items, step, verdict, side):
    found = items("jp-433", flat(50e3, side * (125e3 - 24.75e3 + step * 1.5e3), -20))
    item = found[f"{'upper' if side > 0 else 'lower'} band edge (99%)"]
    assert (item.verdict, item.margin) == (verdict, pytest.approx(-step * 1.5e3, abs=300))


@INSIDE_OUTSIDE
def test_99_percent_bandwidth(items, step, verdict):
    item = items("jp-433", flat((250e3 + step * 3e3) / 0.99, 0, -20))["99% bandwidth"]
    assert (item.verdict, item.measured) == (verdict, pytest.approx(250e3 + step * 3e3, abs=1e3))


@INSIDE_OUTSIDE
def test_20_db_bandwidth(items, step, verdict):
    # A Gaussian spectrum is 20 dB down at 3.035 sigma. The limit is 0.25% of the carrier.
    width_hz, count = 1084.8e3 * (1 + 0.04 * step), 400_000
    shape = np.exp(-((np.fft.fftfreq(count, 1 / 4e6) / (width_hz / 2 / 3.035)) ** 2) / 4)
    iq = np.fft.ifft(shape * np.exp(2j * np.pi * np.random.default_rng(0).random(count)))
    item = items("us-15.231a", 0.1 * iq / iq.std(), rate_hz=4e6)["-20 dB bandwidth"]
    assert (item.verdict, item.measured) == (verdict, pytest.approx(width_hz, rel=0.015))


@INSIDE_OUTSIDE
def test_frequency_error(items, step, verdict):
    burst = fsk(0.05, RATE_HZ, 100e3 + 920.6 * (20 + 2 * step), -10, 25e3, 50e3)
    item = items("jp-920-reader", burst, *CABLED, center_hz=920.5e6)["frequency error"]
    assert (item.verdict, item.measured) == (verdict, pytest.approx(20 + 2 * step, abs=0.7))


@INSIDE_OUTSIDE
@pytest.mark.parametrize(
    ("rule", "name", "eirp_dbm"),
    [
        ("jp-433", "EIRP", 0.79),
        ("eu-433", "ERP", 12.15),
        ("kr-433", "ERP", 6.92),
        ("cn-433", "ERP", 12.15),
    ],
)
def test_in_burst_power(items, step, verdict, rule, name, eirp_dbm):
    item = items(rule, tone(20e3, eirp_dbm - 10 + 0.4 * step))[f"{name}, in-burst mean"]
    assert (item.verdict, item.margin) == (verdict, pytest.approx(-0.4 * step, abs=0.06))


@INSIDE_OUTSIDE
@pytest.mark.parametrize(("rule", "limit_db"), [("us-15.231a", 80.8), ("us-15.231e", 72.9)])
def test_field_strength_over_100_ms(items, step, verdict, rule, limit_db):
    # On for half of two 20 ms frames in 100 ms: 20 log10(0.2) = -13.98 dB. 0 dBm is 95.23 dBµV/m.
    frame = ask(0.02, RATE_HZ, 20e3, limit_db + 13.98 - 95.23 - 10 + 0.6 * step, 4800, ramp_s=2e-5)
    found = items(rule, [(0.15, frame), (0.2, frame), (0.35, frame)])
    item = found["field strength, mean over 100 ms"]
    assert (item.verdict, item.limit) == (verdict, pytest.approx(limit_db, abs=0.05))
    assert item.margin == pytest.approx(-0.6 * step, abs=0.35)


@INSIDE_OUTSIDE
def test_peak_field_strength(items, step, verdict):
    found = items("us-15.231a", tone(20e3, 100.83 - 95.23 - 10 + 0.4 * step, 0.005))
    assert found["field strength, peak"].verdict == verdict
    assert found["field strength, mean over 100 ms"].verdict == "pass"


@INSIDE_OUTSIDE
def test_adjacent_channel_and_port_power(items, step, verdict):
    burst = tone(100e3, 13.8 - 30 + 0.4 * step) + tone(290e3, -15 - 30 + 0.4 * step)
    found = items("jp-920-active", burst, *CABLED, center_hz=922.3e6, rate_hz=RATE_HZ)
    assert found["port power, in-burst mean"].verdict == verdict
    item = found["adjacent-channel power"]
    assert (item.verdict, item.measured) == (verdict, pytest.approx(-15 + 0.4 * step, abs=0.1))
    assert "--device-gain" in found["EIRP, in-burst mean"].note


@INSIDE_OUTSIDE
def test_unwanted_emissions(items, step, verdict):
    found = items("jp-433", tone(20e3, -10) + tone(300e3, -46.02 + 0.6 * step))
    item = found["unwanted emissions"]
    assert (item.verdict, item.margin) == (verdict, pytest.approx(-0.6 * step, abs=0.1))
    assert found["unwanted emissions outside the recording"].verdict == "inconclusive"


def frames(*times_s):
    """Alternately on and off."""
    starts_s = 0.15 + np.cumsum([0, *times_s])[::2]
    return [
        (at, fsk(on_s, 250e3, 0, -10, 20e3))
        for at, on_s in zip(starts_s, times_s[::2], strict=True)
    ]


@INSIDE_OUTSIDE
def test_longest_transmission(items, step, verdict):
    assert (
        items("jp-433", frames(1 + 0.002 * step), rate_hz=250e3)["longest transmission"].verdict
        == verdict
    )


@INSIDE_OUTSIDE
def test_a_gap_under_the_rules_pause_does_not_stop_the_clock(items, step, verdict):
    found = items("jp-433", frames(0.6, 1e-3 - 1.5e-4 * step, 0.6), rate_hz=250e3)
    item = found["longest transmission"]
    assert (item.verdict, item.measured) == (
        verdict,
        pytest.approx(0.6 if step < 0 else 1.2, abs=2e-3),
    )


@INSIDE_OUTSIDE
@pytest.mark.parametrize(("rule", "pause_s"), [("jp-920-active", 2e-3), ("jp-920-reader", 50e-3)])
def test_shortest_pause(items, step, verdict, rule, pause_s):
    found = items(rule, frames(0.1, pause_s - 2e-4 * step, 0.1), rate_hz=250e3, center_hz=920.8e6)
    assert found["shortest pause"].verdict == verdict


def verdicts(limit, *on, end_s=100):
    return [item.verdict for item in timing_items(limit, on, [(0, end_s)], 5e-5)]


def timing_of(rule, at=0):
    return [limit for limit in load_rule(rule).limits if isinstance(limit, TimingLimit)][at]


def test_each_rules_own_idea_of_a_pause():
    periodic = timing_of("us-15.231e")  # 30 times as long, and 10 s at least.
    assert verdicts(periodic, (5, 5.01), (5.4, 5.5), (20.6, 20.7)) == ["pass", "pass"]
    assert verdicts(periodic, (5, 5.01), (5.4, 5.5), (20.4, 20.5)) == ["pass", "fail"]
    assert verdicts(periodic, (5, 5.01), (14.9, 15)) == ["pass", "fail"]
    short, long = timing_of("jp-920-active"), timing_of("jp-920-active", 1)
    assert verdicts(short, (1, 1.0059), (1.007, 1.1)) == ["pass", "pass"]
    assert verdicts(short, (1, 1.0061), (1.007, 1.1)) == ["pass", "fail"]
    assert verdicts(long, (1, 3), (3.01, 4.99), (5.05, 6)) == ["pass", "pass"]
    assert verdicts(long, (1, 3), (3.01, 5.01)) == ["fail", "pass"]
    assert verdicts(timing_of("us-15.231a"), *[(1 + n / 5, 1.1 + n / 5) for n in range(26)]) == [
        "fail"
    ]
    assert verdicts(timing_of("cn-433"), (5, 5.5)) == ["pass", "inconclusive"]
    assert verdicts(timing_of("cn-433"), (5, 5.5), (3606, 3606.5), end_s=4000) == ["pass", "pass"]


def test_the_first_reader_channels_have_no_time_limit(items):
    assert "longest transmission" not in items(
        "jp-920-reader", frames(0.1), rate_hz=250e3, center_hz=918e6
    )


def test_a_transmitter_that_sticks_on_fails(items):
    assert (
        items("jp-433", frames(12), rate_hz=250e3, duration_s=15)["longest transmission"].verdict
        == "fail"
    )


@INSIDE_OUTSIDE
def test_the_worst_hour_slides(step, verdict):
    # Neither clock hour holds more than half of it.
    on = [(3000 + 3 * n, 3000 + 3 * n + (360 + step) / 400) for n in range(400)]
    item = hourly_item(HourlyLimit(kind="hourly", max_s=360), on, [(0, 7200)], 5e-5, False, "")
    assert (item.verdict, item.measured) == (verdict, pytest.approx(360 + step))
    gapped = hourly_item(
        HourlyLimit(kind="hourly", max_s=360), on, [(0, 3001), (3003, 7200)], 5e-5, False, ""
    )
    assert gapped.verdict == ("fail" if step > 0 else "inconclusive")


OWN_RULE = """[Channels]
width_hz = "50k"
runs_hz = [["433.87M", "433.97M"]]
[[limits]]
Kind = "Hourly"
per = "channel"
max_s = 0.25
[[limits]]
kind = "hourly"
max_s = {}
"""


@INSIDE_OUTSIDE
def test_an_hour_of_bursts_per_channel_and_per_device_under_a_users_rule(
    run, tmp_path, step, verdict
):
    hops = [-50e3, 50e3, 50e3, 0 if step < 0 else 50e3]
    pieces = [
        scene(noise(0.3, 250e3), 250e3, (0.1, fsk(0.1, 250e3, hz, -10, 5e3, 4800))) for hz in hops
    ]
    captures = [
        {
            "core:sample_start": 75_000 * n,
            "core:global_index": 250_000 * 1000 * n,
            "core:frequency": 433.92e6,
        }
        for n in range(4)
    ]
    fields = {"burstbench:bursts_only": True, "burstbench:watched_samples": 250_000 * 3700}
    files = {
        "a.sigmf-meta": sigmf_meta(captures=captures, **fields),
        "a.sigmf-data": encode(np.concatenate(pieces), "cs16"),
    }
    (tmp_path / "own.toml").write_text(OWN_RULE.format(0.4 - 0.01 * step))
    ran = run("check", put(tmp_path, files), "--rule", "own.toml", "--json")
    assert (ran.status, ran.json["verdict"]) == (int(step > 0), verdict)
    assert [item["verdict"] for item in ran.json["items"]] == [verdict] * 2


def sensed(items, wait_s, blocker_dbm, mode=None):
    device, blocker = fsk(0.02, RATE_HZ, 100e3, -10, 25e3, 50e3), carrier(0.1, RATE_HZ, 110e3, -45)
    bursts = [(0.1, blocker), (0.25, device), (0.4, blocker), (0.5 + wait_s, device)]
    settings = CheckSettings(blocker_dbm=blocker_dbm, mode=mode)
    found = items("jp-920-active", bursts, None, settings, 922.3e6, noise_db=-70, duration_s=0.8)
    return found["carrier sense: wait after the blocker"]


@INSIDE_OUTSIDE
@pytest.mark.parametrize(("mode", "sense_s"), [("short-sense", 128e-6), ("long-sense", 5e-3)])
def test_carrier_sense(items, step, verdict, mode, sense_s):
    item = sensed(items, sense_s - 5e-5 * step, -80, mode)
    assert (item.verdict, item.measured) == (
        verdict,
        pytest.approx(sense_s - 5e-5 * step, abs=2e-5),
    )


def test_carrier_sense_depends_on_the_blockers_level(items):
    assert [sensed(items, -0.05, level).verdict for level in (-81, -80, -60)] == [
        "inconclusive",
        "fail",
        "fail",
    ]
    assert [sensed(items, 0.01, level).verdict for level in (-81, -60)] == ["pass", "inconclusive"]


@pytest.mark.parametrize(
    ("name", "words", "burst", "more"),
    [
        ("EIRP, in-burst mean", "--calibration", tone(0, -20), {"detection": None}),
        ("EIRP, in-burst mean", "clipped", tone(20e3, 3), {"kind": "cu8", "noise_db": -50}),
        (
            "EIRP, in-burst mean",
            "±1.5 dB",
            tone(20e3, -10),
            {"settings": CheckSettings(uncertainty_db=1.5)},
        ),
        ("unwanted emissions", "noise floor", tone(20e3, -10), {"noise_db": -50}),
        (
            "unwanted emissions",
            "image",
            tone(20e3 - 300e3, -10) + tone(280e3, -42),
            {"center_hz": 434.2e6},
        ),
        ("upper band edge (99%)", "--ppm", flat(50e3, 105e3, -20), {"detection": None}),
        (
            "time in the worst hour, per device",
            "Projection, not a measurement: 51",
            tone(20e3, -20),
            {},
        ),
        ("longest transmission", "an end of the recording", [(0, tone(20e3, -20))], {}),
    ],
    ids=range(8),
)
def test_inconclusive_says_what_to_do(items, name, words, burst, more):
    item = items("jp-433", burst, **more)[name]
    assert (item.verdict, words in item.note) == ("inconclusive", True), item


def test_timing_across_a_gap_is_inconclusive():
    on, recorded = [(1, 1.6), (1.7, 2.3)], [(0, 1.6), (1.7, 5)]
    found = timing_items(timing_of("jp-433"), on, recorded, 5e-5)
    assert [item.verdict for item in found] == ["inconclusive"] * 2


@pytest.mark.parametrize("rule", preset_names("rules"))
def test_every_rule_dates_its_source_cites_clauses_and_runs_on_a_real_recording(run, rule):
    path = needs.real_recordings() / "tpms-three-frames_433.92M_250k.cu8"
    ran = run("check", path, "--rule", rule, "--json")
    stated = ran.json["rule"]
    assert stated["source"] and "20" in stated["source_date"]
    assert stated["own_text_read"] == rule.startswith(("jp", "us"))
    assert all(item["clause"] for item in ran.json["items"])
    assert (ran.status, ran.json["verdict"]) == (
        (1, "fail") if "920" in rule else (0, "inconclusive")
    )


def test_the_report_shows_the_masks_and_the_timeline(run, tmp_path, page):
    iq = scene(
        noise(2, RATE_HZ, -70),
        RATE_HZ,
        (0.2, fsk(0.01, RATE_HZ, 0, -12)),
        (0.5, fsk(1.1, RATE_HZ, 0, -15)),
    )
    flags = [
        "--rule",
        "jp-433",
        "--dbm-offset",
        "-24.74",
        "--distance",
        "3",
        "--antenna-gain",
        "0",
        "--out",
        "out",
    ]
    ran = run("check", save(tmp_path, iq, RATE_HZ), *flags)
    assert (ran.status, "pre-compliance" in ran.out) == (1, True)
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.locator("img").count() == 3
    assert "fail" in page.inner_text("tr:has-text('longest transmission')")


RULE_TEXT = (Path(configs.__file__).parent / "rules" / "jp-920-active.toml").read_text()


@given(st.integers(0, len(RULE_TEXT)), st.text('0-."=[]{}ek\n', max_size=3), st.integers(0, 20))
def test_damaged_rules_load_or_give_a_message(tmp_path, at, junk, dropped):
    (path := tmp_path / "r.toml").write_text(RULE_TEXT[:at] + junk + RULE_TEXT[at + dropped :])
    with contextlib.suppress(InputError):
        assert load_rule(path).limits


def test_a_misspelt_key_in_a_limit_is_named(tmp_path):
    (path := tmp_path / "r.toml").write_text(RULE_TEXT.replace("max_ppm", "maxppm"))
    with pytest.raises(InputError, match=r"entry 3 of limits.*Did you mean 'max_ppm'"):
        load_rule(path)


@pytest.mark.parametrize("offset_hz", [-250e3, 200e3, 300e3])
def test_a_carrier_that_is_always_there_does_not_fail_the_device(items, offset_hz):
    sent = [(0, carrier(0.5, RATE_HZ, offset_hz, -30)), (0.2, tone(0, -12))]
    item = items("jp-433", sent, duration_s=0.5)["unwanted emissions"]
    assert (item.verdict, "between the bursts" in item.note) == ("inconclusive", True)


@pytest.mark.parametrize(("offset_hz", "timing"), [(0, "fail"), (100e3, "inconclusive")])
def test_nothing_passes_beside_a_signal_too_long_to_measure(items, offset_hz, timing):
    short, long = (tone(hz, -20, s, 250e3) for hz, s in ((0, 0.02), (offset_hz, 11)))
    found = items(
        "jp-433", [(1, short), (2, 5 * long)], center_hz=434e6, rate_hz=250e3, duration_s=14
    )
    assert found["EIRP, in-burst mean"].verdict == "inconclusive"
    assert found["longest transmission"].verdict == timing


@pytest.mark.parametrize(("noise_db", "verdict"), [(-50, "pass"), (-32, "inconclusive")])
def test_a_pause_that_the_noise_hides_is_no_failure(items, noise_db, verdict):
    sent = [(0.3 + 0.603 * n, tone(0, -20, 0.6, 250e3)) for n in range(3)]
    found = items("jp-433", sent, rate_hz=250e3, noise_db=noise_db, duration_s=3)
    assert found["longest transmission"].verdict == verdict


@pytest.mark.parametrize(("chip_hz", "verdict"), [(2400, "fail"), (900, "inconclusive")])
def test_on_off_keying_is_not_a_pause(items, chip_hz, verdict):
    found = items("jp-433", ask(1.5, 250e3, 30e3, -20, chip_hz), rate_hz=250e3, noise_db=-60)
    assert found["longest transmission"].verdict == verdict
    if verdict == "fail":
        assert found["longest transmission"].measured == pytest.approx(1.5, abs=1e-3)
        assert found["shortest pause"].at_least


def test_a_rule_for_another_band_is_pointed_out(run, tmp_path):
    path = save(tmp_path, scene(noise(0.3, RATE_HZ), RATE_HZ, (0.1, tone(0, -20))), RATE_HZ)
    assert "Check --rule and --freq" in run("check", path, "--rule", "jp-920-active").screen
