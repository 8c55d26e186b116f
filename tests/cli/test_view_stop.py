"""Ctrl-C ends `view` quietly, even while it grades the speech."""

import json
import os
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.real_time
def test_ctrl_c_during_the_figures_prints_no_traceback(tmp_path):
    command = [sys.executable, "-m", "burstbench", "view", "--no-open"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as view:
        try:
            url = next(line for line in view.stderr if line.startswith("Open ")).split()[-1]
            headers = {"Content-Type": "application/json", "Origin": url.rstrip("/")}
            body = json.dumps({"receiver": "ic-9700", "channel_hz": 0, "du_db": -10})
            figures, audio = (HTTPConnection(urlsplit(url).netloc, timeout=60) for _ in range(2))
            figures.request("POST", "/hear/figures", body, headers)
            assert json.load(figures.getresponse())["merit"]  # Now the PESQ workers are running.
            body = body.replace('"channel_hz": 0', '"channel_hz": 2500')
            figures.request("POST", "/hear/figures", body, headers)
            # The audio takes less work, so its answer comes while the figures are under way.
            audio.request("POST", "/hear/audio", body, headers)
            assert json.load(audio.getresponse())["with_device"]
            view.send_signal(signal.SIGINT)
            said = view.communicate(timeout=60)[1]
            figures.close()
            audio.close()
        finally:
            view.kill()
    assert view.returncode == 0 and "Traceback" not in said
