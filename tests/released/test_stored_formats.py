"""Files as each released version stored them. They are never edited, and must always open.

All are synthetic, the ratings too. The recordings hold 20 ms FSK bursts of -10 dBFS at 433.93 MHz.
"""

import contextlib
import json
import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstbench
from burstbench.capture.audio.field_audio import read_timed_audio
from burstbench.configs.bench import load_bench
from burstbench.configs.calibration import load_calibration
from burstbench.configs.mapping import load_mapping
from burstbench.configs.procedure import load_procedure
from burstbench.configs.rule import load_rule
from burstbench.dsp.audio.sinad import read_tone
from burstbench.evaluation.listening.results import listening_results
from burstbench.replay.bench.journal import Journal
from burstbench.replay.modes.table import load_receiver

V1 = Path(__file__).parent / "v1"


def free_space_m(loss_db):
    return 10 ** (loss_db / 20) * 299_792_458 / 433.92e6 / (4 * math.pi)


@pytest.mark.parametrize(
    ("name", "starts_s", "duty", "gaps"),
    [("continuous", [0.1, 0.6], 0.08, [(0.25, 0.25)]), ("bursts-only", [0.1, 5.04], 0.004, [])],
)
def test_recordings(name, starts_s, duty, gaps):
    result = burstbench.analyze(V1 / f"{name}.sigmf-meta")
    assert [burst.start_s for burst in result.bursts] == pytest.approx(starts_s, abs=1e-4)
    assert result.duty_cycle == pytest.approx(duty, rel=0.01)
    assert [(gap.start_s, gap.duration_s) for gap in result.gaps] == gaps
    assert (result.level_unit, result.level_uncertainty_db) == ("dBm", 1.5)
    assert (result.setup["site"], result.setup["gain"]) == ("北カーブ", "LNA 16 dB, VGA 20 dB")
    # -10 dBFS, the offset of -45 dB, 34.74 dB over 3 m, and 2.15 dBi.
    assert result.bursts[0].eirp_dbm == pytest.approx(-22.41, abs=0.1)


@pytest.mark.parametrize(
    ("load", "name", "figures"),
    [
        (load_calibration, "calibration", {"gains_db": {"LNA": 16, "VGA": 20}, "offset_db": -45}),
        (load_receiver, "receiver", {"sensitivity_dbm": -119.5, "deemphasis_s": 750e-6}),
        (load_procedure, "procedure", {"wanted_margin_db": 4.5, "band_hz": (433.82e6, 434.02e6)}),
        (load_mapping, "mapping", {"pesq_weight": 1.0917, "cross_validated_error": 0.27}),
        (load_bench, "bench", {"attenuation_db": 70.5, "receiver": str(V1 / "receiver.toml")}),
    ],
)
def test_config_files(load, name, figures):
    loaded = load(V1 / f"{name}.toml")
    assert {key: getattr(loaded, key) for key in figures} == figures


def test_a_rule_with_every_kind_of_limit():
    result = burstbench.check(V1 / "continuous.sigmf-meta", V1 / "rule.toml")
    limits = {item.name: item.limit for item in result.items}
    assert len(result.rule.limits) == 10
    assert limits["own: shortest pause"] == pytest.approx(3 * 0.02, abs=3e-4)
    assert (limits["frequency error"], limits["EIRP, in-burst mean"]) == (20.5, -3)


def test_a_study_with_an_antenna_file_and_results():
    du, merit = (json.loads((V1 / f"{name}.json").read_text()) for name in ("du", "merit"))
    limits_dbm = du["wanted_dbm"] - du["worst_du_db"], -109.78 - merit["required_du_db"]["4"]
    losses_db = [-14.5 - 8 + 12.5 + 127, *(-22.41 - limit_dbm for limit_dbm in limits_dbm)]
    distances_m = [case.separation_m for case in burstbench.study(V1 / "study.toml").cases[:3]]
    assert distances_m == pytest.approx(list(map(free_space_m, losses_db)), rel=0.02)


def test_a_listening_test():
    result = listening_results(V1 / "panel")
    assert [(one.name, one.rated) for one in result.listeners] == [
        (f"synthetic-{number}", 10) for number in range(3)
    ]
    assert [heard.du_db for heard in result.conditions[1:-1]] == [20, 12, 9, 6, 4, 2, 0, -6]
    assert all(heard.estimate for heard in result.conditions[:-1])


def test_field_audio():
    pieces = read_timed_audio(V1 / "continuous.wav")
    assert [(p.start_s, len(p.audio), p.after_gap) for p in pieces] == [
        (0.02, 4800, False),
        (0.5, 4800, True),
    ]


def test_a_bench_take():
    audio = Journal(V1 / "bench.journal").take("0" * 32, pytest.fail)
    assert read_tone(audio, 8000, "flat", 1000).sinad_db == pytest.approx(12, abs=0.3)


READERS = {
    "calibration.toml": load_calibration,
    "procedure.toml": load_procedure,
    "mapping.toml": load_mapping,
    "bench.toml": load_bench,
    "rule.toml": load_rule,
    "bursts-only.sigmf-meta": burstbench.analyze,
    "continuous.sigmf-meta": burstbench.analyze,
    "continuous.timeline.json": lambda path: list(read_timed_audio(path.parent / "continuous.wav")),
    **dict.fromkeys(
        ("analyze.json", "du.json", "merit.json"),
        lambda path: burstbench.study(path.parent / "study.toml"),
    ),
}


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=25)
@given(data=st.data())
def test_damaged_copies_open_or_give_a_message(tmp_path, name, data):
    folder, whole = shutil.copytree(V1, tmp_path, dirs_exist_ok=True), (V1 / name).read_bytes()
    digits = [at for at, byte in enumerate(whole) if chr(byte).isdigit()]
    at = data.draw(st.integers(0, len(whole)) | st.sampled_from(digits))
    junk = data.draw(st.binary(max_size=3) | st.sampled_from([b"-", b"0", b"1e99", b"9" * 12]))
    rest = data.draw(st.sampled_from([whole[at + 1 :], whole[at:], b""]))
    (folder / name).write_bytes(whole[:at] + junk + rest)
    with contextlib.suppress(burstbench.InputError):
        assert READERS[name](folder / name)
