"""What keeps a saved result from being reused."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import burstbench as bb
from burstbench.data import packaged_speech
from burstbench.evaluation.evaluate.evaluate import inputs_for, plan_for
from burstbench.report.fingerprint import fingerprint

STORED = Path(__file__).parents[1] / "released" / "v1"


@dataclass(frozen=True, kw_only=True)
class WithNewOption(bb.DuSettings):
    new_files: tuple[str, ...] = ("new.txt",)


def causes():
    plan = plan_for(
        "receiver.toml",
        detection=bb.AnalysisSettings(calibration="calibration.toml"),
        du_settings=WithNewOption(),
        merit_settings=bb.MeritSettings(speech=[Path("speech.flac")], mapping="mapping.toml"),
        check_settings=bb.CheckSettings(antenna_table="antenna.csv"),
    )
    inputs = inputs_for(["a.sigmf-meta"], plan, lambda p: bb.open_recording(p, marks="marks.csv"))
    return [fingerprint(one, plan, {}) for one in inputs]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("receiver.toml", "calibration.toml", "mapping.toml"):
        shutil.copy(STORED / name, name)
    shutil.copy(packaged_speech()[0], "speech.flac")
    Path("new.txt").write_text("1")
    Path("antenna.csv").write_text("frequency (MHz),gain (dBi)\n400,2\n500,2\n")
    Path("marks.csv").write_text("time (s),device\n0,fob 1\n")
    Path("samples.bin").write_bytes(b"1" * 8000)
    meta = {"core:datatype": "cu8", "core:sample_rate": 250e3, "core:dataset": "samples.bin"}
    Path("a.sigmf-meta").write_text(json.dumps({"global": meta, "captures": []}))


@pytest.mark.parametrize(
    "name",
    [
        "receiver.toml",
        "calibration.toml",
        "mapping.toml",
        "antenna.csv",
        "speech.flac",
        "marks.csv",
        "samples.bin",
        "new.txt",
    ],
)
def test_every_file_counts_by_its_content(desk, name):
    before, content = causes(), Path(name).read_bytes()
    Path(name).write_bytes(content)
    assert causes() == before
    if name == "speech.flac":
        shutil.copy(packaged_speech()[1], name)
    else:  # Its last digit changes.
        at = max(content.rfind(bytes([digit])) for digit in b"0123456789")
        Path(name).write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    assert not set(causes()) & set(before)


def test_a_result_from_when_pesq_could_not_be_imported_is_not_reused(desk, monkeypatch):
    before = causes()
    monkeypatch.setattr("burstbench.report.fingerprint.pesq_installed", lambda: False)
    assert len(before) == 1
    assert causes() != before
