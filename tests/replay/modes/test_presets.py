"""Receiver files of each mode, as users write them and as the commands take them."""

import pytest

from burstbench import InputError
from burstbench.configs.loader import preset_names, to_toml
from burstbench.data import packaged_recordings
from burstbench.replay.modes.table import MODES, load_receiver

# Samples with known results. A new mode or preset need not be added.
PRESETS = ["ic-9700-squelch", "ic-9700-ssb", "ic-9700-cw", "ic-9700-dv", "dmr", "m17"]
STUDY = """frequency_hz = "433.92 MHz"
cases = [{ interferer = "fob", victim = "radio" }]
stations.fob = { height_m = 1.5, eirp_dbm = -10 }
stations.radio = { height_m = 1.5, limit_from = "result/report.json" }
"""


@pytest.mark.parametrize("name", sorted({*PRESETS, *preset_names("receivers")}))
def test_a_preset_written_out_reads_back(name, tmp_path):
    (path := tmp_path / "r.toml").write_text(to_toml(load_receiver(name)))
    assert load_receiver(path) == load_receiver(name)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('mode = "no-such-mode"', f"is unknown. Use {', '.join(MODES)}."),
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


@pytest.mark.parametrize("name", PRESETS)
def test_evaluate_and_study_need_only_the_receivers_name(name, run, tmp_path):
    if name == "m17":
        pytest.importorskip("pycodec2", reason="needs the m17 extra")
    flags = "--eirp -10 --offsets 45k --seeds 1 --takes 1 --out result --json"
    ran = run("evaluate", packaged_recordings()[1], "--receiver", name, *flags.split())
    (found,) = ran.json["recordings"]
    du, merit = found["du"], found["merit"]
    graded = name in ("ic-9700-squelch", "ic-9700-ssb", "m17")
    assert (merit["clean"]["merit"] is not None, merit["no_merit"] is None) == (graded, graded)
    # The fob is on for 210 ms, and at -50 dB nothing gets through that.
    assert du["speech_lost"]["points"][-1]["speech_lost_ms"] >= 200
    assert (du["squelch"] is not None) == (name == "ic-9700-squelch")

    (tmp_path / "own.toml").write_text(STUDY)
    (case,) = run("study", "own.toml", "--json").json["cases"]
    expected_m = found["distances"]["points"][0]["separation_m"]["free-space"]
    assert case["separation_m"] == pytest.approx(expected_m, rel=0.02)
