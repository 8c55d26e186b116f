"""The options of a rule check, which `check`, `evaluate` and `view` share."""

from burstbench.cli import values
from burstbench.cli.flags import flag, group, lazy_settings, presets

RULE = flag("--rule", "NAME|FILE", f"{presets('rules')}.")
_OF_THE_MASK = {
    "mode": flag("--mode", "NAME", "The kind of device, where the rule has several [its first]."),
    "bonded": flag("--bonded", int, "How many channels the device bonds [1]."),
    "attenuation_db": flag(
        "--attenuation", values.DB, "For a cabled device: from its port to the SDR."
    ),
    "device_gain_dbi": flag("--device-gain", values.DB, "Of the device's own antenna, in dBi."),
}
mask_settings = group(
    "check_settings", lazy_settings("compliance.settings", "CheckSettings"), **_OF_THE_MASK
)
check_settings = group(
    "check_settings",
    lazy_settings("compliance.settings", "CheckSettings"),
    **_OF_THE_MASK,
    uncertainty_db=flag("--uncertainty", values.DB, "Of the levels [the calibration's]."),
    unknown_polarisation=flag("--unknown-polarisation", bool, "Add 3 dB to radiated levels."),
    blocker_dbm=flag(
        "--blocker", values.DB, "Test carrier sense: the blocker's dBm at the device."
    ),
    antenna_table=flag(
        "--antenna-table", "FILE", "CSV of the measuring antenna's gain, and loss, by frequency."
    ),
    no_receiver=flag("--no-receiver", bool, "The device only sends: no receiver limits apply."),
)
