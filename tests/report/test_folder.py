"""A reused output folder."""

import json

import pytest

from burstbench import InputError
from burstbench.report.folder import LIST_NAME, intact, replace_files


def names(folder):
    return sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.name != LIST_NAME)


def test_an_earlier_runs_files_go_and_the_users_stay(tmp_path):
    replace_files(tmp_path, {"report.json": b"1", "du-2.png": b"2", "merit.csv": b"3"})
    replace_files(tmp_path / "details" / "old", {"report.json": b"4"})
    replace_files(tmp_path / "details" / "new", {"report.json": b"5"})
    (tmp_path / "du-3.png").write_bytes(b"the user's, under a name like ours")
    (tmp_path / "merit.csv").write_bytes(b"edited in a spreadsheet")
    replace_files(tmp_path, {"report.json": b"6"}, keep=["new"])
    assert names(tmp_path) == [
        *("details", "details/new", "details/new/report.json"),
        *("du-3.png", "merit.csv", "report.json"),
    ]
    assert intact(tmp_path)


@pytest.mark.parametrize("name", ["edited.csv", "own.png"])
def test_a_users_file_in_the_way_stops_the_writing_before_it_begins(tmp_path, name):
    replace_files(tmp_path, {"report.json": b"1", "edited.csv": b"2"})
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match=f"{name} exists"):
        replace_files(tmp_path, {"report.json": b"3", name: b"4"})
    assert [(tmp_path / n).read_bytes() for n in (name, "report.json")] == [b"mine", b"1"]


def test_a_list_cannot_name_a_file_outside_its_folder(tmp_path):
    replace_files(tmp_path, {"kept": b"1"})
    listed = json.loads((tmp_path / LIST_NAME).read_text())
    (tmp_path / "out").mkdir()
    listed["files"] = {"../kept": listed["files"]["kept"]}
    (tmp_path / "out" / LIST_NAME).write_text(json.dumps(listed))
    replace_files(tmp_path / "out", {"report.json": b"2"})
    assert (tmp_path / "kept").exists()


def test_a_report_from_before_the_list_is_known_by_its_content(run, tmp_path):
    run("du", "carrier", "--offsets", "0", "--seeds", "1", "--out", "out")
    (tmp_path / "out" / LIST_NAME).unlink()
    (tmp_path / "out" / "photo.png").write_bytes(b"\x89PNG of the site")
    (tmp_path / "out" / "merit.csv").write_text("input,merit\nedited since,4\n")
    replace_files(tmp_path / "out", {"report.json": b"1"})
    assert names(tmp_path / "out") == ["merit.csv", "photo.png", "report.json"]
