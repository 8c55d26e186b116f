"""The list of files in an output folder."""

import shutil
from pathlib import Path

from burstbench.report.folder import intact, replace_files


def test_a_stored_list_still_tells_which_files_are_a_reports(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "v2" / "out", tmp_path / "out")
    assert intact(folder)
    replace_files(folder, {"report.json": b"{}"})
    assert not (folder / "du.csv").exists()
