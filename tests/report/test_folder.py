"""A reused output folder."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from burstbench import InputError
from burstbench.data import packaged_recordings
from burstbench.files import atomic_file
from burstbench.report.folder import LIST_NAME, Run, intact, replace_files

RUN = Run("evaluate", "fob")
DU = ["--offsets", "0", "--seeds", "1", "--no-twin", "--out", "out"]


def names(folder):
    return sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.name != LIST_NAME)


def test_only_what_the_same_run_left_over_goes_and_it_is_named(tmp_path):
    told = []
    replace_files(tmp_path, {"report.json": b"1", "check.csv": b"2", "merit.csv": b"3"}, RUN)
    replace_files(tmp_path / "details" / "old", {"report.json": b"4"}, RUN)
    (tmp_path / "du-3.png").write_bytes(b"the user's, under a name like ours")
    (tmp_path / "merit.csv").write_bytes(b"edited in a spreadsheet")
    replace_files(tmp_path, {"report.json": b"6"}, RUN, told.append)
    assert names(tmp_path) == [
        *("details", "details/old", "details/old/report.json"),
        *("du-3.png", "merit.csv", "report.json"),
    ]
    assert len(told) == 1 and told[0].startswith("Removed check.csv from")


@pytest.mark.parametrize(
    ("first", "second"),
    [(RUN, Run("du", "fob")), (RUN, Run("evaluate", "tpms")), (RUN, None), [Run("du", None)] * 2],
)
def test_another_runs_files_stay_and_those_replaced_are_named(tmp_path, first, second):
    told = []
    replace_files(tmp_path, {"report.json": b"1", "du.csv": b"2"}, first)
    replace_files(tmp_path, {"report.json": b"3"}, second, told.append)
    assert names(tmp_path) == ["du.csv", "report.json"] and intact(tmp_path)
    assert told == [f"Replaced an earlier run's report.json in {tmp_path}."]


def test_commands_take_turns_in_a_folder(run, tmp_path):
    fob = packaged_recordings()[1]
    assert run("analyze", fob, "--out", "out").status == 0
    bursts = (tmp_path / "out" / "bursts.csv").read_bytes()
    assert run("du", fob, *DU).status == 0
    assert (tmp_path / "out" / "bursts.csv").read_bytes() == bursts
    assert run("analyze", fob, "--out", "out").status == 0
    assert {"du.csv", "du.png"} < set(names(tmp_path / "out"))


def test_runs_at_the_same_time_lose_nothing(tmp_path):
    def write(name):
        for turn in range(10):
            content = f"{name} {turn}".encode()
            replace_files(tmp_path, {"report.json": content, name: content}, Run(name, "fob"))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, "abc"))
    assert names(tmp_path) == ["a", "b", "c", "report.json"] and intact(tmp_path)


def test_a_half_written_file_goes_only_if_nobody_is_writing_it(tmp_path):
    (tmp_path / ".0123456789ab.part").write_bytes(b"of a run that was killed")
    with atomic_file(tmp_path / "slow.wv"):
        for part in tmp_path.iterdir():
            os.utime(part, (0, 0))
        replace_files(tmp_path, {"report.json": b"1"}, RUN)
    assert names(tmp_path) == ["report.json", "slow.wv"]


def test_json_may_be_sent_to_the_folders_own_report(tmp_path):
    command = [sys.executable, "-m", "burstbench", "analyze", packaged_recordings()[1], "--json"]
    for _ in range(2):  # The second time, the folder is as the first release left it.
        with (tmp_path / "report.json").open("w") as file:
            subprocess.run([*command, "--out", tmp_path], stdout=file, check=True)
        assert json.loads((tmp_path / "report.json").read_text())["recordings"][0]["bursts"]
        assert intact(tmp_path)
        (tmp_path / LIST_NAME).unlink()


@pytest.mark.parametrize("name", ["edited.csv", "own.png"])
def test_a_users_file_in_the_way_stops_the_writing_before_it_begins(tmp_path, name):
    replace_files(tmp_path, {"report.json": b"1", "edited.csv": b"2"})
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match=f"{name} exists"):
        replace_files(tmp_path, {"report.json": b"3", name: b"4"})
    assert [(tmp_path / n).read_bytes() for n in (name, "report.json")] == [b"mine", b"1"]


def test_a_list_cannot_name_a_file_outside_its_folder(tmp_path):
    replace_files(tmp_path, {"kept": b"1"}, RUN)
    listed = json.loads((tmp_path / LIST_NAME).read_text())
    (tmp_path / "out").mkdir()
    listed |= {key: {"../kept": listed[key]["kept"]} for key in ("files", "runs")}
    (tmp_path / "out" / LIST_NAME).write_text(json.dumps(listed))
    replace_files(tmp_path / "out", {"report.json": b"2"}, RUN)
    assert (tmp_path / "kept").exists()


def test_a_report_from_before_the_list_is_known_by_its_content(run, tmp_path):
    run("du", "carrier", "--offsets", "0", "--seeds", "1", "--out", "out")
    (tmp_path / "out" / LIST_NAME).unlink()
    (tmp_path / "out" / "photo.png").write_bytes(b"\x89PNG of the site")
    replace_files(tmp_path / "out", {"report.json": b"1"}, RUN)
    assert names(tmp_path / "out") == [
        "du.csv",
        "du.png",
        "photo.png",
        "report.html",
        "report.json",
    ]
    replace_files(tmp_path / "out", dict.fromkeys(["du.csv", "du.png", "report.html"], b"2"))
    with pytest.raises(InputError, match="png exists"):
        replace_files(tmp_path / "out", {"photo.png": b"3"})
