"""Receiver files of each mode, as users write them."""

import pytest

from burstbench import InputError
from burstbench.configs.loader import to_toml
from burstbench.replay.modes.table import load_receiver

PRESETS = ["ic-9700-squelch", "ic-9700-ssb", "ic-9700-cw", "ic-9700-dv", "dmr", "m17"]


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_written_out_reads_back(name, tmp_path):
    (path := tmp_path / "r.toml").write_text(to_toml(load_receiver(name)))
    assert load_receiver(path) == load_receiver(name)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('mode = "am"', "fm, ssb, cw, d-star, dmr, m17"),
        ('mode = "DMR"\nsensitivity_ber = 5', "sensitivity_ber = 5"),
        ('mode = "dmr"\nsquelch_sinad_db = 9', "unknown key 'squelch_sinad_db'"),
        ('mode = "ssb"', "bandwidth_6db_hz = '8.5 kHz'|bandwidth_60db_hz = '15 kHz'"),
    ],
)
def test_mistakes_are_named(lines, words, tmp_path):
    rest = 'sensitivity_dbm = -120\nbandwidth_6db_hz = "8.5 kHz"\nbandwidth_60db_hz = "15 kHz"'
    (path := tmp_path / "r.toml").write_text(f"{lines}\n{rest}")
    with pytest.raises(InputError, match=words):
        load_receiver(path)
