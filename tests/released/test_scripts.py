"""Whole scripts, as a user wrote them for each release. Each ran on the release that names it.

They rely on exit statuses, file names, JSON keys and the API, and never on the terminal's wording.
To try one on its release, unpack that and name its folder in PYTHONPATH.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from burstbench.data import packaged_recordings

SCRIPTS = Path(__file__).parent / "scripts"


@pytest.mark.parametrize("name", ["a18f0c9.sh", "a18f0c9.py", "3209cf4.sh", "3209cf4.py"])
def test_a_script_written_for_a_release_still_runs(name, tmp_path):
    (programs := tmp_path / "bin").mkdir()
    for program, arguments in (("python", ""), ("burstbench", "-m burstbench")):
        text = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'
        (programs / program).write_text(text)
        (programs / program).chmod(0o755)
    (folder := tmp_path / "work").mkdir()
    for stem, packaged in (("tpms", "synthetic-tpms"), ("fob", "synthetic-fsk-fob")):
        samples = Path(packaged_recordings()[0]).with_name(f"{packaged}.sigmf-data")
        shutil.copy(samples, folder / f"{stem}_433.92M_250k.cu8")

    ran = subprocess.run(
        [*(["sh", "-x"] if name.endswith(".sh") else [sys.executable]), SCRIPTS / name],
        cwd=folder,
        env=os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr[-3000:]
    assert (folder / "finished").exists()
