"""What an analyser's settings let a trace decide. Truth is as built, and the sums are in dB."""

import re
from dataclasses import replace

import numpy as np
import pytest

from burstbench import AnalysisSettings, CheckSettings, InputError, check
from burstbench.capture.formats.traces.trace import Trace, TraceSettings
from burstbench.compliance.antenna_path import AntennaTable, LevelPath, read_antenna_table
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.reading import reading_from_powers
from burstbench.compliance.evidence.trace import TraceEvidence
from burstbench.compliance.inputs import load_files, sort_inputs
from burstbench.compliance.items.harmonics import harmonic_items
from burstbench.compliance.mask import build_mask, one_window
from burstbench.configs.rule import load_rule
from burstbench.report.views.check_prose import in_words
from tests.compliance.inputs import CARRIER_HZ, LIMIT_DBM, RADIATED, named, trace

JAPAN, USA = load_rule("jp-433"), load_rule("us-15.231a")
MASK = build_mask(next(x for x in JAPAN.limits if x.kind == "unwanted"), CARRIER_HZ)
DUT = DeviceUnderTest(JAPAN, 1, CARRIER_HZ, (CARRIER_HZ,) * 2)
VALID = {
    "detector": "Peak",
    "trace_type": "Maxhold",
    "trace_math": "Off",
    "vbw_hz": 100e3,
    "level_offset_db": 0.0,
}
CABLE = {"attenuation_db": 0, "device_gain_dbi": 0}
AIR = AnalysisSettings(distance_m=3, antenna_gain_dbi=0, cable_loss_db=20)
FRIIS_DB = 37.55  # 3 m at 600 MHz.


def evidence(lines, stated=None, given=CABLE, detection=None, **shape):
    """`lines` are levels by the point's number, of 101 with number 50 on `at_hz`."""
    shape = {"at_hz": 600e6, "step_hz": 100e3, "rbw_hz": 100e3, "field": False} | shape
    levels_db = np.full(101, shape.get("floor_db", -120.0))
    levels_db[list(lines)] = list(lines.values())
    made = Trace(
        path="t.csv",
        frequencies_hz=shape["at_hz"] + shape["step_hz"] * np.arange(-50, 51),
        levels_db=levels_db,
        is_field=shape["field"],
        rbw_hz=shape["rbw_hz"],
        settings=TraceSettings(**VALID | (stated or {})),
        warnings=(),
    )
    return TraceEvidence(made, detection or AnalysisSettings(), CheckSettings(**given), True)


def read(one, rule=JAPAN, crest_db=0.0):
    """The reading of the windows around the middle point."""
    mask = build_mask(next(x for x in rule.limits if x.kind == "unwanted"), CARRIER_HZ)
    dut = DeviceUnderTest(rule, 1, CARRIER_HZ, (CARRIER_HZ,) * 2, crest_db=crest_db)
    reading, at_hz = one.reading(mask, dut), one.trace.frequencies_hz[50]
    return reading[(reading.windows.lows_hz <= at_hz) & (reading.windows.highs_hz > at_hz)]


def bounds(one, **more):
    reading = read(one, **more)
    return reading.lower_db.max(), reading.upper_db.max()


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        *(({"detector": x}, "positive peak") for x in ("NegPeak", "Average", "RMS", "Sample")),
        *(({"detector": x}, "positive peak") for x in ("Quasi Peak", "-Peak", "Normal", "Spitze")),
        *(({"trace_type": x}, "max hold") for x in ("Clearwrite", "Average", "MinHold", "?")),
        ({"trace_math": "Power Diff"}, "maths"),
        ({"vbw_hz": 91e3}, "100 kHz or more"),
        ({"averaging": "On"}, "Averaging"),
        ({"averaging": "100", "trace_type": None}, "Averaging"),
        ({"unreadable": ("VBW",)}, "'VBW'"),
    ],
)
def test_a_setting_that_is_not_known_to_be_valid_can_only_fail(stated, words):
    one = evidence({50: -20}, stated)
    assert not read(one).complete.any()
    assert bounds(one)[0] == pytest.approx(-20.2, abs=0.01)
    assert words in one.describe().warnings[0]


@pytest.mark.parametrize(
    "stated",
    [
        *({"detector": x} for x in ("Pos Peak", "AUTOPEAK;", "CISPRPk", "+Peak", "Max Peak", None)),
        *({"trace_type": x} for x in ("MAX HOLD", "Max-Hold", None)),
        *({"averaging": x} for x in ("OFF", "0", "100")),
    ],
)
def test_valid_settings_can_pass(stated):
    assert read(evidence({}, stated)).complete.all()


@pytest.mark.parametrize(
    ("stated", "passes"),
    [
        ({"trace_type": "Clear Write"}, True),
        ({"trace_type": "Average"}, False),
        ({"detector": "Average"}, False),
        ({"calibrated": False}, False),
    ],
)
def test_vouching_excuses_only_a_single_sweep(stated, passes):
    given = CABLE | {"trace_peaks": True, "trace_offset_db": 0}
    assert read(evidence({}, stated, given)).complete.all() == passes


@pytest.mark.parametrize(
    ("added_db", "given", "detection", "least_dbm", "most_dbm"),
    [
        (20, CABLE | {"attenuation_db": 20}, None, -40, -40),
        (20, CABLE, None, -40, -40),
        (20, {"trace_at": "eirp"}, AIR, -40, -40),
        (20, {}, AIR, -40 + FRIIS_DB, -40 + FRIIS_DB),
        (20, CABLE | {"attenuation_db": 21}, None, -39, -19),
        (-10, CABLE | {"attenuation_db": 6}, None, -34, -24),
        (30, {}, AIR, -50 + FRIIS_DB, -20 + FRIIS_DB),
    ],
)
def test_an_applied_offset_counts_once_or_both_ways(
    added_db, given, detection, least_dbm, most_dbm
):
    one = evidence({50: -40}, {"level_offset_db": added_db}, given, detection)
    assert bounds(one) == pytest.approx((least_dbm - 0.2, most_dbm + 0.2), abs=0.02)


@pytest.mark.parametrize(
    ("stated", "given", "level_dbm", "words"),
    [
        ({"calibrated": False}, {}, np.nan, "not calibrated"),
        ({"calibrated": False}, {"trace_offset_db": 7}, -33, "Use survey"),
        ({"corrections": ("Antenna",)}, {}, np.nan, "--trace-at"),
        ({"corrections": ("Antenna",)}, {"trace_at": "erp"}, -37.85, "uncertainty"),
        ({"vbw_hz": None}, {"trace_offset_db": 7}, -40, "assumed: no video filter."),
    ],
)
def test_levels_need_a_known_reference(stated, given, level_dbm, words):
    one = evidence({50: -40}, stated, CABLE | given)
    assert read(one).level_db.max() == pytest.approx(level_dbm, abs=0.01, nan_ok=True)
    assert words in one.describe().warnings[0]


def test_a_field_strength_is_referred_to_3_m():
    given = {"unknown_polarisation": True, "uncertainty_db": 1, "trace_uncertainty_db": 2}
    one = evidence({50: 50}, None, given, AnalysisSettings(distance_m=30), field=True)
    eirp_dbm, doubt_db = 50 + 20 + 3 - 95.23, np.hypot(2, 0.2)
    assert bounds(one) == pytest.approx((eirp_dbm - doubt_db, eirp_dbm + doubt_db), abs=0.01)


@pytest.mark.parametrize(
    ("at_hz", "leeway_db"),
    [
        (1310e6, 0),
        (261e6, 0),
        (1301e6, 60.83 - 53.98),  # It may lie under the restricted band, which starts at 1300 MHz.
        (609e6, 60.83 - 46.02 + 20),  # There it would also be averaged, which a quasi-peak is not.
    ],
)
def test_a_line_beside_a_step_must_break_both_limits(at_hz, leeway_db):
    shape = {"at_hz": at_hz, "step_hz": 3e6, "field": True, "floor_db": 0.0}
    one = evidence({50: 95}, None, {}, AnalysisSettings(distance_m=3), **shape)
    assert bounds(one, rule=USA)[0] == pytest.approx(95 - leeway_db - 0.2, abs=0.02)


def test_what_a_trace_may_understate_or_overstate():
    # A Gaussian filter is 3 dB down half an RBW away; a peak is the mean plus the crest.
    assert bounds(evidence({50: -40}, {"detector": None})) == pytest.approx((-40.2, -36.8))
    assert bounds(evidence({50: -40}), crest_db=6) == pytest.approx((-46.2, -39.8))
    assert bounds(evidence({50: -40}, rbw_hz=1e6)) == pytest.approx((-50.2, -39.8))
    wide = evidence(dict.fromkeys(range(40, 61), -40), rbw_hz=10e3, step_hz=10e3)
    assert bounds(wide) == pytest.approx((-40.2, -29.8), abs=0.01)


@pytest.mark.parametrize(("over_db", "counts"), [(6.5, False), (7.5, True)])
def test_a_line_fails_only_7_db_over_the_floor(over_db, counts):
    assert np.isfinite(bounds(evidence({50: -20 + over_db}, floor_db=-20.0))[0]) == counts


@pytest.mark.parametrize(("away_hz", "counts"), [(350e3, False), (450e3, True)])
def test_a_line_fails_only_clear_of_the_carriers_skirt(away_hz, counts):
    assert np.isfinite(bounds(evidence({50: 0}, at_hz=434.045e6 + away_hz))[0]) == counts


@pytest.mark.parametrize(("step_hz", "whole"), [(100e3, True), (105e3, False)])
def test_points_of_an_unknown_detector_must_be_an_rbw_apart(step_hz, whole):
    assert read(evidence({}, {"detector": None}, step_hz=step_hz)).complete.all() == whole


def test_a_gap_of_one_point_and_the_ends_are_unseen():
    one = evidence({}, step_hz=1e6)
    one.trace.frequencies_hz[51:] += 1e6
    reading = one.reading(MASK, DUT)
    seen_hz = reading.windows.middles_hz[reading.complete]
    assert (seen_hz.min(), seen_hz.max()) == pytest.approx((550e6, 651e6), abs=1)
    assert not ((seen_hz > 600.1e6) & (seen_hz < 601.9e6)).any()


@pytest.mark.parametrize(("point", "shown"), [(52, True), (54, False)])
def test_the_carrier_must_show_near_its_frequency(point, shown):
    one = evidence({point: 0}, at_hz=CARRIER_HZ)
    assert one.reading(MASK, DUT).complete.any() == shown


def test_the_worse_of_two_readings_has_the_higher_bounds():
    def reading(*powers):
        own = {"file": "", "only_noise": np.zeros(1, bool), "no_offset": ""}
        columns = tuple(np.array([power]) for power in powers)
        return reading_from_powers(one_window(1, 2, 0), columns, np.zeros(1), 1.0, [], **own)

    first, second = reading(10, 10, 10), reading(1, 100, 1000).incomplete_where(True, "")
    for worse in (first.or_worse(second), second.or_worse(first)):
        assert (worse.lower_db, worse.level_db, worse.upper_db, worse.complete) == (9, 20, 31, 0)


def test_each_term_of_the_path():
    table = AntennaTable((500e6, 700e6), (4.0, 6.0), (1.0, 3.0))
    air = LevelPath(distance_m=3, table=table, cable_loss_db=7, unknown_polarisation=True)
    erp_db = air.loss_db("erp", np.array([600e6, 490e6, 710e6]))
    expected_db = [FRIIS_DB - 5 + 2 + 7 + 3 - 2.15, np.nan, np.nan]
    assert erp_db == pytest.approx(expected_db, abs=0.01, nan_ok=True)
    plain = LevelPath(distance_m=3, antenna_gain_dbi=5, device_gain_dbi=-4)
    assert plain.loss_db("port", np.array([600e6])) == pytest.approx(FRIIS_DB - 5 + 4, abs=0.01)
    assert "--device-gain" in LevelPath(attenuation_db=3).loss_db("eirp", np.array([600e6]))


def test_a_us_check_of_a_trace_alone_takes_the_frequency(run, tmp_path):
    # 95 dBµV/m on the third harmonic is 21 dB over the peak limit of 74, at 3.4 MHz a point.
    trace(tmp_path / "t.csv", 1.2e9, 1.4e9, [(3 * CARRIER_HZ, 95 - 95.23)], step_hz=3.4e6)
    flags = ("t.csv", "--rule", "us-15.231a", "--distance", "3", "--antenna-gain", "0")
    assert "Not used. No input shows the device's frequency." in run("check", *flags).screen
    ran = run("check", *flags, "--freq", "433.92M", "--out", "out")
    assert (ran.status, "FAIL" in ran.screen) == (1, True)
    page = (tmp_path / "out" / "report.html").read_text()
    prose = re.sub(r"burstbench (calibrate|record|survey) .*", "", page)
    assert ("Harmonics" in page, "Analyser settings" in page) == (True, True)
    assert re.findall(r"\s--[a-z]+", prose) == []


def test_each_harmonic_has_its_level(tmp_path):
    path = trace(tmp_path / "t.csv", 860e6, 875e6, [(2 * CARRIER_HZ, LIMIT_DBM - 4)])
    result = check(path, JAPAN, CheckSettings(carrier_hz=CARRIER_HZ), detection=RADIATED)
    assert [item.verdict for item in result.harmonics] == ["pass", *["inconclusive"] * 4]
    assert result.harmonics[0].margin == pytest.approx(4, abs=0.05)
    assert named(result)["unwanted emissions"].margin == result.harmonics[0].margin


def test_a_harmonic_does_not_pass_by_its_neighbourhood():
    one = evidence({}, at_hz=2 * CARRIER_HZ - 6e6)
    reading = one.reading(MASK, DUT)
    assert next(harmonic_items(MASK, reading, CARRIER_HZ)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("low_hz", "more", "detection", "words"),
    [
        (4e9, {}, RADIATED, "Not used. It lies outside the rule's range."),
        (2e9, {}, None, "Not used. The path is unknown."),
        (2e9, {"step_hz": 2e6, "head": ""}, RADIATED, "not pass. The trace's points are further"),
    ],
)
def test_a_file_that_decides_nothing_says_why(tmp_path, low_hz, more, detection, words):
    path = trace(tmp_path / "t.csv", low_hz, low_hz + 50e6, **more)
    assert words in check(path, JAPAN, detection=detection).warnings[0]


def test_a_stated_carrier_must_be_a_radio_frequency():
    with pytest.raises(InputError, match="frequency"):
        CheckSettings(carrier_hz=433.92)


def test_flags_become_words_and_file_names_stay():
    said = "a--b.csv: Give the --distance, or --dbm-offset."
    assert in_words(said) == "a--b.csv: Give the distance, or the radio's full scale in dBm."


@pytest.mark.parametrize(("detector", "crest_db"), [("Peak", 10), (None, 0)])
def test_a_noise_like_emission_is_summed_less_its_crest(detector, crest_db):
    # A window is 50 filters wide, each with a noise bandwidth of 1.13 RBW at most.
    one = evidence({}, {"detector": detector}, rbw_hz=2e3, step_hz=2e3)
    at_hz = 600e6 + 2e3 * np.arange(-50, 250)
    levels_db = np.where(np.abs(at_hz - 600e6) < 60e3, -40.0, -120.0)
    at_hz, levels_db = np.append(at_hz[:50] - 100e3, at_hz), np.append([-120.0] * 50, levels_db)
    one = replace(one, trace=replace(one.trace, frequencies_hz=at_hz, levels_db=levels_db))
    expected_db = -40 + 10 * np.log10(50 / 1.13) - crest_db - 0.2
    assert one.reading(MASK, DUT).lower_db.max() == pytest.approx(expected_db, abs=0.01)


def test_the_floor_is_taken_off_and_the_stated_uncertainty_is_added():
    one = evidence({50: -20}, None, CABLE | {"uncertainty_db": 3}, floor_db=-30.0)
    least_db = 10 * np.log10(0.01 - 0.001) - np.hypot(3, 0.2)
    assert bounds(one)[0] == pytest.approx(least_db, abs=0.01)


def test_a_list_of_a_few_peaks_has_no_floor_and_no_sweep_between():
    one = evidence({})
    few = {"frequencies_hz": 600e6 + 1e6 * np.arange(5), "levels_db": np.full(5, -20.0)}
    reading = replace(one, trace=replace(one.trace, **few)).reading(MASK, DUT)
    assert (reading.lower_db.max(), reading.complete.any()) == (pytest.approx(-20.2), False)


def test_a_receivers_trace_tests_only_the_receiver_and_has_no_crest():
    mask = build_mask(next(x for x in JAPAN.limits if x.kind == "receiver"), CARRIER_HZ)
    sent = evidence({50: -40})
    heard = replace(sent, sending=False)
    assert (sent.reading(mask, DUT), heard.reading(MASK, DUT)) == (None, None)
    assert heard.reading(mask, replace(DUT, crest_db=6)).lower_db.max() == pytest.approx(-40.2)


def test_a_narrow_gap_is_unseen():
    one = evidence({}, rbw_hz=3e3, step_hz=3e3)
    one.trace.frequencies_hz[51:] += 2.5e3
    assert not read(one).complete[1:-1].any()


def test_a_detector_that_is_not_the_peak_does_not_sweep_between_points():
    reading = read(evidence({}, {"detector": "Sample"}, step_hz=1e6))
    assert "further apart" in reading.doubt[0]


def test_a_window_without_a_level_has_no_upper_bound():
    reading = read(evidence({}, None, {}))
    assert (reading.upper_db.min(), reading.complete.any()) == (np.inf, False)


def test_a_tabled_loss_may_be_the_analysers_offset(tmp_path):
    (table := tmp_path / "loss.csv").write_text("frequency (MHz),loss (dB)\n500,20\n700,20\n")
    one = evidence({50: -40}, {"level_offset_db": 20}, CABLE | {"antenna_table": table})
    assert bounds(one) == pytest.approx((-40.2, -19.8), abs=0.01)


def test_a_gain_and_a_factor_must_agree(tmp_path):
    # At 600 MHz, 0 dBi is 25.8 dB/m.
    (table := tmp_path / "a.csv").write_text("frequency (MHz),gain (dBi),factor\n600,1.5,25.8\n")
    with pytest.raises(InputError, match="antenna factor gives"):
        read_antenna_table(table)


@pytest.mark.parametrize("beside_a_recording", [False, True])
def test_a_recordings_scale_is_not_a_sweeps(tmp_path, beside_a_recording):
    rows = (f"2026-02-15, 12:29:54, {n}000000, {n + 1}000000, 1e6, 1, -17, -17" for n in (80, 81))
    (path := tmp_path / "sweep.csv").write_text("\n".join(rows).replace("1e6", "1000000.00"))
    given = sort_inputs(path)
    given.recordings.extend(["band.cu8"] * beside_a_recording)
    (one,) = load_files(given, [], AnalysisSettings(dbm_offset_db=-30), CheckSettings())
    assert ("not calibrated" in one.describe().warnings[0]) == beside_a_recording


def test_which_limits_apply(tmp_path):
    path = trace(tmp_path / "t.csv", 500e6, 501e6)
    timing = '[[limits]]\nkind = "timing"\nmax_on_s = 1\nname = "{}"\n{}_hz = "{} MHz"\n'
    edges = [("a", "above", 433.91), ("b", "above", 433.93), ("c", "below", 433.93)]
    text = 'version = 1\nname = "x"\n' + "".join(timing.format(*edge) for edge in edges)
    (rule := tmp_path / "rule.toml").write_text(text)
    result = check(path, rule, CheckSettings(carrier_hz=CARRIER_HZ))
    assert [item.name for item in result.items] == ["a: timing", "c: timing"]
    assert "receiver emissions" in named(check(path, JAPAN))
    with pytest.raises(InputError, match="bonds at most"):
        check(path, JAPAN, CheckSettings(bonded=2))


def test_a_negative_offset_with_no_attenuator_cannot_hide_a_line():
    """-50 dBm shown with -20 dB of offset is -30 dBm at the input, 6 dB over the limit."""
    reading = evidence({50: -50}, {"level_offset_db": -20.0}).reading(MASK, DUT)
    assert reading.upper_db.max() >= -30
