"""Over random devices, rules and evidence, a device that is over a limit never passes that item.

Truth is as built. The limits are copied from the rules' sources, and not from the packaged files.
"""

from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from burstbench import AnalysisSettings, CheckSettings, check
from burstbench.configs.rule import load_rule
from tests.compliance.inputs import received_dbm, stretch_at
from tests.signals import carrier, noise, save, scene

rule_named = cache(load_rule)
FIELD_DB, DIPOLE_DB, RATE_HZ = 95.23, 2.15, 250e3
ERP_SPURS = (-36 + DIPOLE_DB, -30 + DIPOLE_DB)
# The carrier; then the dBm EIRP of an unwanted emission up to 1 GHz, and above.
MASKS = {
    ("jp-433", None): (433.92e6, -36.02, -30),
    ("eu-433", "duty-cycle"): (433.92e6, *ERP_SPURS),
    ("eu-433", "upper-band"): (434.4e6, *ERP_SPURS),
    ("kr-433", None): (433.92e6, *ERP_SPURS),
    ("cn-433", None): (433.92e6, *ERP_SPURS),
    ("us-15.231a", None): (433.92e6, 80.83 - FIELD_DB, 80.83 - FIELD_DB),  # Of its peaks.
    ("us-15.231e", None): (433.92e6, 73.98 - FIELD_DB, 73.98 - FIELD_DB),
}
# The dBm EIRP of the carrier, and the quantity that is limited.
POWERS = {
    ("jp-433", None): (0.79, "mean"),
    ("eu-433", "duty-cycle"): (10 + DIPOLE_DB, "peak"),
    ("eu-433", "low-power"): (DIPOLE_DB, "peak"),
    ("kr-433", None): (4.77 + DIPOLE_DB, "mean"),
    ("cn-433", None): (10 + DIPOLE_DB, "mean"),
    ("us-15.231a", None): (80.83 - FIELD_DB, "100 ms"),
    ("us-15.231a", "polling"): (100.83 - FIELD_DB, "peak"),
    ("us-15.231e", None): (72.87 - FIELD_DB, "100 ms"),
}
# Each setting, with the dB that it may take off a pulsed emission.
HIDING = {
    "Detector": {"Average": 20, "RMS": 10, "NegPeak": 60, "Sample": 30, "EMI Avg": 20},
    "Trace Type": {"Clearwrite": 60, "Average": 20, "Minhold": 60},
    "Trace Math": {"Power Diff": 30, "Log Offset": 10},
    "VBW": {"100": 20, "3000": 8},
}
VALID = {"Detector": "Peak", "Trace Type": "Maxhold", "Trace Math": "Off", "VBW": "8000000"}
hiding = st.sampled_from([(key, word) for key, words in HIDING.items() for word in words])


def swept_status(folder, rule, line_hz, over_db, rbw_hz, spacing, hidden, offset_db, loss_db):
    """The outcome at a line that an analyser sweeps through `loss_db` of cable."""
    carrier_hz, *limits_dbm = MASKS[rule]
    step_hz, lost_db = spacing * rbw_hz, HIDING[hidden[0]][hidden[1]] if hidden else 0
    at_hz = round(line_hz, -5) + step_hz * np.arange(-100, 101)
    away_hz = np.maximum(np.abs(at_hz - line_hz) - step_hz / 2, 0)
    line_dbm = received_dbm(limits_dbm[line_hz > 1e9] + over_db, line_hz) - lost_db
    power = 1e-14 + 10 ** (line_dbm / 10) * 0.5 ** (2 * away_hz / rbw_hz) ** 2
    shown_dbm = 10 * np.log10(power) - loss_db + offset_db
    head = VALID | dict([hidden] if hidden else []) | {"RBW": f"{rbw_hz:.0f}"}
    head |= {"Ref Level Offset": offset_db, "X Axis Units": "Hz", "Y Axis Units": "dBm"}
    lines = ["Trace", "Swept SA", "A.25.08,N9020A", *(f"{k},{v}" for k, v in head.items()), "DATA"]
    lines += [f"{hz:.0f},{dbm:.3f}" for hz, dbm in zip(at_hz, shown_dbm, strict=True)]
    (path := folder / "t.csv").write_text("\n".join(lines))
    result = check(
        path,
        rule_named(rule[0]),
        CheckSettings(mode=rule[1], carrier_hz=carrier_hz),
        detection=AnalysisSettings(distance_m=3, antenna_gain_dbi=0, cable_loss_db=loss_db),
    )
    return stretch_at(result, line_hz).status


@settings(max_examples=80)
@given(
    rule=st.sampled_from(list(MASKS)),
    line_hz=st.floats(440e6, 2.8e9) | st.sampled_from([867.84e6, 1301.76e6, 999.99e6, 1000.01e6]),
    over_db=st.floats(0.05, 8),
    rbw_hz=st.sampled_from([30e3, 100e3, 1e6]),
    spacing=st.sampled_from([0.5, 1, 3]),
    hidden=st.none() | hiding,
    offset_db=st.sampled_from([0, 20, -15]),
    loss_db=st.sampled_from([0, 6, 20]),
)
def test_an_emission_over_its_limit_never_passes(
    tmp_path, rule, line_hz, over_db, rbw_hz, spacing, hidden, offset_db, loss_db
):
    own = rule, line_hz, over_db, rbw_hz, spacing, hidden, offset_db, loss_db
    assert swept_status(tmp_path, *own) != "pass"


def test_the_band_of_another_mode_is_not_exempt(tmp_path):
    rule = "eu-433", "upper-band"
    assert swept_status(tmp_path, rule, 433.4e6, 1, 30e3, 1, None, 0, 0) == "fail"


def power_verdicts(folder, rule, over_db, keying, length_s, full_scale_dbm, loss_db, gain_dbi):
    """Of one burst, keyed on for this share of each millisecond."""
    limit_dbm, quantity = POWERS[rule]
    time_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
    on = np.convolve((time_s + 1e-9) % 1e-3 < keying * 1e-3, np.ones(5) / 5)[: len(time_s)]
    on = on[: np.flatnonzero(on)[-1] + 1]
    share = {"peak": 1, "mean": np.mean(on**2), "100 ms": (on.sum() / (0.1 * RATE_HZ)) ** 2}
    peak_dbm = limit_dbm + over_db - 10 * np.log10(share[quantity])
    level_dbfs = received_dbm(peak_dbm, 433.92e6) + gain_dbi - loss_db - full_scale_dbm
    burst = on * carrier(len(on) / RATE_HZ, RATE_HZ, 20e3, level_dbfs)
    iq = scene(noise(length_s + 0.06, RATE_HZ, level_dbfs - 45), RATE_HZ, (0.03, burst))
    result = check(
        save(folder, iq, RATE_HZ, center_hz=433.9e6),
        rule_named(rule[0]),
        CheckSettings(mode=rule[1]),
        detection=AnalysisSettings(
            dbm_offset_db=full_scale_dbm,
            distance_m=3,
            antenna_gain_dbi=gain_dbi,
            cable_loss_db=loss_db,
        ),
    )
    own = [x for x in result.items if x.unit.startswith("dB") and "emissions" not in x.name]
    shift_db = {"dBm EIRP": 0, "dBm ERP": DIPOLE_DB, "dBµV/m at 3 m": -FIELD_DB}
    return {x.verdict for x in own if abs(x.limit + shift_db[x.unit] - limit_dbm) < 0.1}


@settings(max_examples=25)
@given(
    rule=st.sampled_from(list(POWERS)),
    over_db=st.floats(0.05, 4),
    keying=st.sampled_from([1, 0.5, 0.25]),
    length_s=st.sampled_from([0.004, 0.02]),
    full_scale_dbm=st.floats(10, 20),
    loss_db=st.floats(0, 10),
    gain_dbi=st.floats(-6, 6),
)
def test_a_carrier_over_its_limit_never_passes(
    tmp_path, rule, over_db, keying, length_s, full_scale_dbm, loss_db, gain_dbi
):
    own = rule, over_db, keying, length_s, full_scale_dbm, loss_db, gain_dbi
    verdicts = power_verdicts(tmp_path, *own)
    assert verdicts
    assert "pass" not in verdicts


def test_the_same_devices_pass_when_under_their_limits(tmp_path):
    """So that the tests above cannot be met by passing nothing."""
    for rule in MASKS:
        assert swept_status(tmp_path, rule, 867.84e6, -25, 100e3, 1, None, 20, 20) == "pass", rule
    for rule in POWERS:
        assert power_verdicts(tmp_path, rule, -1, 1, 0.02, 15, 3, 2) == {"pass"}, rule
