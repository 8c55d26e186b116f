"""Which run wrote each file of an output folder."""

import shutil
from pathlib import Path

from burstbench.report.folder import Run, intact, replace_files


def test_a_run_replaces_the_files_of_a_version_1_list_but_removes_none(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "v2" / "out", tmp_path / "out")
    assert intact(folder)
    replace_files(folder, {"report.json": b"{}"}, Run("du", "fob"))
    assert (folder / "du.csv").exists()  # Version 1 does not say which run wrote it.
    replace_files(folder, {"du.csv": b"new"})
    assert (folder / "du.csv").read_bytes() == b"new"


def test_a_stored_list_still_tells_which_run_wrote_a_file(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "v3" / "out", tmp_path / "out")
    assert intact(folder)
    replace_files(folder, {"report.json": b"{}"}, Run("du", "tpms"))
    assert (folder / "du.csv").exists()
    replace_files(folder, {"report.json": b"{}"}, Run("du", "fob"))
    assert not (folder / "du.csv").exists()
