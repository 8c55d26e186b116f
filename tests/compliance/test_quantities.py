"""Mean or peak, the mode's own band, and the 920 MHz conditions. Truth is as built."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import CheckSettings, InputError, check
from burstbench.compliance.items.timing import exemption_terms, if_exempt
from burstbench.compliance.verdict import UNBOUNDED, judge_limit
from burstbench.configs import preset_names
from burstbench.configs.rule import LevelLimit, Rule, limits_in_mode, load_rule
from tests.compliance.inputs import CARRIER_HZ, RADIATED, burst, named, stretch_at, trace
from tests.signals import noise, save, scene

RATE_HZ = 250e3
CREST_DB = 10 * np.log10(37 / 10)  # Ten pulses of 1 ms, one in each 4 ms.


def sent(folder, iq, center_hz=CARRIER_HZ, stem="band"):
    whole = scene(noise(0.2, RATE_HZ, -90), RATE_HZ, (0.06, iq))
    return save(folder, whole, RATE_HZ, stem=stem, center_hz=center_hz)


def pulses(peak_eirp_dbm, at_hz=CARRIER_HZ, period_ms=4):
    pulse = burst([(at_hz, peak_eirp_dbm)], at_hz - 20e3, RATE_HZ, 1.26e-3)  # With its ramps.
    return np.tile(np.pad(pulse, (0, round(period_ms * 250) - len(pulse))), 10)


def keyed(folder, peak_eirp_dbm, at_hz=CARRIER_HZ, stem="band"):
    return sent(folder, pulses(peak_eirp_dbm, at_hz), at_hz - 20e3, stem)


def own_rule(folder, *limits):
    (path := folder / "own.toml").write_text("".join(f"[[limits]]\n{x}\n" for x in limits))
    return path


@pytest.mark.parametrize(
    ("rule", "limit_eirp_dbm", "over_db", "verdict"),
    [
        ("eu-433", 12.15, -0.5, "pass"),
        ("eu-433", 12.15, 0.5, "inconclusive"),
        ("eu-433", 12.15, 7, "fail"),
        ("kr-433", 6.92, 4, "inconclusive"),
        ("cn-433", 12.15, 4, "inconclusive"),
    ],
)
def test_keyed_power_needs_mean_and_peak_to_agree(tmp_path, rule, limit_eirp_dbm, over_db, verdict):
    result = check(keyed(tmp_path, limit_eirp_dbm + over_db), rule, detection=RADIATED)
    (item,) = [item for item in result.items if item.name.endswith("RP, in-burst mean")]
    assert item.verdict == verdict
    assert item.between[1] - 0.2 == pytest.approx(item.limit + over_db, abs=0.15)
    assert item.measured == pytest.approx(item.limit + over_db - CREST_DB, abs=0.3)
    if verdict == "inconclusive":
        assert f"mean is {item.measured:.1f} and the peak" in item.note


def test_a_rule_that_states_no_quantity_means_the_mean(tmp_path):
    rule = own_rule(tmp_path, 'kind = "power"\nmax_dbm = 0')
    assert check(keyed(tmp_path, 4), rule, detection=RADIATED).verdict == "pass"


MASK = """kind = "unwanted"
outside_hz = ["433 MHz", "435 MHz"]
mask = [{ max_dbm = -36, per_hz = "10 kHz" }]
"""


@pytest.mark.parametrize(
    ("quantity", "over_db", "status", "words"),
    [
        ("", 3, "pass", ""),
        ("or_peak = true", -2, "pass", ""),
        ("or_peak = true", 3, "untested", "and the peak -33."),
        ('averaging = "peak"', 3, "untested", "its peak is -33."),
    ],
)
def test_a_keyed_harmonic(tmp_path, quantity, over_db, status, words):
    at_hz = 2 * CARRIER_HZ
    files = [keyed(tmp_path, -5), keyed(tmp_path, -36 + over_db, at_hz, "harmonic")]
    result = check(files, own_rule(tmp_path, MASK + quantity), detection=RADIATED)
    assert stretch_at(result, at_hz).status == status
    assert words in named(result)["unwanted emissions"].note


def test_a_trace_holds_the_peak_already(tmp_path):
    spur = trace(tmp_path / "t.csv", 860e6, 875e6, [(867.84e6, -36 + 2.15 - 2)])
    result = check([keyed(tmp_path, -5), spur], "eu-433", detection=RADIATED)
    assert stretch_at(result, 867.84e6).status == "pass"


@pytest.mark.parametrize(("mode", "failed"), [("duty-cycle", False), ("upper-band", True)])
def test_only_the_modes_own_band_is_exempt(tmp_path, mode, failed):
    spur = trace(tmp_path / "t.csv", 430e6, 438e6, [(434.4e6, 8), (433.4e6, -5)])
    files = [keyed(tmp_path, 8, 434.4e6), spur]
    result = check(files, "eu-433", CheckSettings(mode=mode), detection=RADIATED)
    assert (result.verdict == "fail") == failed


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (MASK.replace('outside_hz = ["433 MHz", "435 MHz"]', "outside_band = true"), "band limit"),
        (MASK + "outside_band = true", "exactly one"),
        (MASK + 'or_peak = true\naveraging = "100ms"', "or_peak"),
        ('kind = "highest_channel"\nmax_hz = 9e8', "channels"),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(tmp_path, limit, words):
    with pytest.raises(InputError, match=words):
        load_rule(own_rule(tmp_path, limit))


@pytest.mark.parametrize("name", preset_names("rules"))
def test_an_unread_quantity_is_left_open_in_every_packaged_rule(name):
    rule: Rule = load_rule(name)
    levels = [x for x in rule.limits if isinstance(x, LevelLimit) and x.kind != "receiver"]
    assert {x.kind for x in levels} == {"power", "unwanted"}
    for limit in levels:
        assert limit.or_peak == (not rule.own_text_read)
    assert ("-80%" in " ".join(rule.not_checked)) == ("920" in name)


@pytest.mark.parametrize(
    ("at_hz", "bonded", "verdict"),
    [(923.4e6, 1, "pass"), (923.6e6, 1, "fail"), (923.5e6, 2, "fail")],
)
def test_long_sensing_is_for_channels_up_to_923_4_mhz(tmp_path, at_hz, bonded, verdict):
    path, settings = keyed(tmp_path, 0, at_hz), CheckSettings(mode="long-sense", bonded=bonded)
    assert named(check(path, "jp-920-active", settings))["highest channel"].verdict == verdict


def test_the_channel_is_not_guessed_from_a_trace(tmp_path):
    path, settings = trace(tmp_path / "t.csv", 1.8e9, 1.9e9), CheckSettings(mode="long-sense")
    result = check(path, "jp-920-active", settings, detection=RADIATED)
    assert named(result)["highest channel"].verdict == "inconclusive"


@pytest.mark.parametrize(("hourly_s", "verdict"), [(360, "inconclusive"), (0.005, "fail")])
def test_short_packets_without_a_pause_hang_on_the_hour(tmp_path, hourly_s, verdict):
    rule = load_rule("jp-920-active")
    (limit,) = [x for x in limits_in_mode(rule, "short-sense") if x.kind == "timing"]
    assert exemption_terms(limit)[1].max_s == 360  # 4.2.1 (8)(c) of the source.
    rule = replace(rule, limits=(replace(limit, no_pause_hourly_s=hourly_s),))
    packet = np.pad(burst([(922e6, 0)], 921.98e6, RATE_HZ, 5e-3), (0, 250))
    item = named(check(sent(tmp_path, np.tile(packet, 3), 921.98e6), rule))["shortest pause"]
    assert (item.verdict, f"{hourly_s} s an hour" in item.note) == (verdict, True)


@pytest.mark.parametrize(
    ("pause_s", "hour_s", "verdict"),
    [(1e-3, 359, "pass"), (1e-3, 361, "fail"), (3e-3, 361, "pass"), (3e-3, None, "pass")],
)
def test_the_exemption_holds_within_360_s_an_hour(pause_s, hour_s, verdict):
    exempt, strict = (
        judge_limit("", "s", needed_s, pause_s, (pause_s, pause_s), "", "", "min")
        for needed_s in (0, 2e-3)
    )
    hour = judge_limit("", "s", 360, hour_s, (hour_s, hour_s) if hour_s else UNBOUNDED, "")
    assert if_exempt(exempt, strict, hour).verdict == verdict
