"""Messages name a thing once, and give a remedy that fits where they are shown."""

import pytest

from burstbench import InputError
from burstbench.analysis.grouping_doubts import MAY_BE_ONE, MAY_BE_TWO
from burstbench.capture.radios import devices
from burstbench.configs.loader import validated
from burstbench.configs.rejection import RejectionFigures
from burstbench.report.view import lost_text, warnings_by_input
from burstbench.viewer.page_wording import with_buttons


def test_a_lower_bound_of_zero_is_not_shown_as_a_bound():
    assert lost_text("40 ms", cut_off=False) == "40 ms"
    assert lost_text("40 ms", cut_off=True) == "≥ 40 ms"
    assert lost_text("0 ms", cut_off=True) == "0 ms (cut off)"


def test_a_warning_that_names_its_receiver_gets_no_second_name():
    own = [("ATA5811", ["The side of ATA5811's image.", "Overloaded."]), ("Si4430", [])]
    assert warnings_by_input(own) == ["The side of ATA5811's image.", "ATA5811: Overloaded."]


@pytest.mark.parametrize(
    ("warning", "button"),
    [
        ("This is for emitter 1. Left out: emitter 2. --emitter picks another.", '"The device"'),
        (f"Emitter 2 {MAY_BE_ONE}. If so, give --bursts 1-4.", '"Join"'),
        (f"{MAY_BE_TWO}. If so, give --bursts 1,2 or --bursts 3,4.", '"Not the device"'),
    ],
)
def test_the_page_names_its_buttons_in_place_of_flags(warning, button):
    shown = with_buttons(warning)
    assert button in shown and "--" not in shown and shown.startswith(warning.split(".")[0])


def test_a_wrong_value_in_a_list_is_named_by_its_key():
    fields = {"adjacent_channel_db": [["25 kHz", -70]], "rejection_test": "carrier-3db"}
    with pytest.raises(InputError, match="adjacent_channel_db holds -70: write how many dB"):
        validated(RejectionFigures, fields, "radio.toml")


def test_a_survey_without_a_radio_does_not_suggest_the_demo(run, monkeypatch):
    monkeypatch.setattr(devices, "_soapy_finds", lambda driver: False)
    monkeypatch.setattr(devices, "_pyrtlsdr_finds", lambda: False)
    ran = run("survey", "fob", "--rule", "jp-433")
    assert ran.refused("No radio was found", "doctor") and "demo" not in ran.err


def test_a_sweep_names_the_values_that_meet_the_criterion_and_shows_its_rows_once(run, tmp_path):
    # In free space, 433.92 MHz loses 85.2 dB in 1 km, so 0 dBm is under -85 dBm from there on.
    (tmp_path / "spot.toml").write_text(
        """frequency_hz = "433.92 MHz"
        trials = 500
        cases = [
            { interferer = "fob", victim = "radio" },
            { kind = "monte-carlo", interferer = "fob", victim = "radio" },
        ]
        stations.radio = { limit_dbm = -85 }
        stations.fob = { eirp_dbm = 0, duty = "100%", distance_m = [500, 900, 1100, 2000] }"""
    )
    screen = run("study", "spot.toml").screen
    assert "3% is met with fob.distance_m at 1100, 2000." in screen
    assert "Sweep" in screen and "Worst cases" not in screen
