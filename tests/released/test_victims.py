"""A stored receiver file of each mode opens whole."""

from pathlib import Path

import pytest

from burstbench.replay.modes.table import load_receiver

AGC = {"agc_knee_db": 30, "agc_attack_s": 0.003, "agc_hang_s": 0.75, "agc_decay_s": 2}
STORED = {
    "fm": {"squelch_sinad_db": 9, "squelch_time_constant_s": 0.015},
    "ssb": {"sensitivity_snr_db": 12, "audio_center_hz": 1550, **AGC},
    "cw": {"sensitivity_snr_db": 12, "audio_center_hz": 700, **AGC},
    "d-star": {"sensitivity_ber": 0.02},
    "dmr": {"sensitivity_ber": 0.01},
    "m17": {"sensitivity_frames_lost": 0.05},
}


@pytest.mark.parametrize("mode", STORED)
def test_a_receiver_file_opens_whole(mode):
    receiver = load_receiver(Path(__file__).parent / "v2" / f"receiver-{mode}.toml")
    expected = {"sensitivity_dbm": -119.5, "ultimate_rejection_db": 70, **STORED[mode]}
    assert receiver.mode == mode
    assert {key: getattr(receiver, key) for key in expected} == pytest.approx(expected)
