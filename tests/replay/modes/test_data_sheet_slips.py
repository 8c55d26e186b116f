"""Figures typed as a data sheet prints them, or with a slip."""

import pytest

from burstbench import InputError
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver

FM = "sensitivity_deviation_hz = 3e3\nmax_deviation_hz = 5e3\nchannel_spacing_hz = 25e3\n"
FILTER = "bandwidth_6db_hz = 15e3\nbandwidth_60db_hz = 30e3\n"
TESTED = 'sensitivity_dbm = -120\nrejection_test = "tia-603"\n'


def receiver(folder, text):
    path = folder / "radio.toml"
    path.write_text(FM + text, encoding="utf-8")
    return load_receiver(path)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        # (0.18 µV)² / 50 Ω is -121.9 dBm, and a matched load gets half of an EMF.
        (FILTER + 'sensitivity_dbm = "0.18 µV"', r"-121\.9 .* -127\.9 if it is an EMF"),
        (TESTED + "adjacent_channel_db = -70", "as a positive number"),
        (TESTED + "adjacent_channel_db = 70\nblocking_db = -23", "From a level in dBm"),
    ],
)
def test_a_data_sheets_own_units_get_a_remedy(tmp_path, text, remedy):
    with pytest.raises(InputError, match=remedy):
        receiver(tmp_path, text)


@pytest.mark.parametrize(("dbm", "warned"), [(-132, True), (-122, False)])
def test_a_sensitivity_under_the_thermal_noise_is_flagged(tmp_path, dbm, warned):
    """kTB in 15 kHz is -132.2 dBm, and FM needs some 5 dB over its noise."""
    link = model_link(receiver(tmp_path, f"{FILTER}sensitivity_dbm = {dbm}"))
    assert any("no receiver is under 0 dB" in text for text in link.warnings) == warned
