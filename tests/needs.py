"""What some tests need from the machine. They skip without it; CI turns a skip into a failure."""

import os
import shutil
from pathlib import Path

import pytest


def program(name, package):
    return shutil.which(name) or pytest.skip(f"needs {name} (Debian package {package})")


def file(path, package):
    if not Path(path).exists():
        pytest.skip(f"needs {path} (Debian package {package})")
    return Path(path)


def real_recordings():
    folder = os.environ.get("BURSTBENCH_RECORDINGS")
    if not folder or not (Path(folder) / "expected.csv").exists():
        pytest.skip("set BURSTBENCH_RECORDINGS to the folder of off-air recordings")
    return Path(folder)


def conda_environment():
    folder = os.environ.get("BURSTBENCH_CONDA")
    if not folder or not (Path(folder) / "conda-meta").is_dir():
        pytest.skip("set BURSTBENCH_CONDA to an environment made from environment.yml")
    return Path(folder)
