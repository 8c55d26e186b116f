"""`view` as a user meets it: the real command, an off-air recording and a real browser."""

import shutil
import signal
import subprocess
import sys

import pytest

from burstbench.report import output
from tests import needs

NAME = "tpms-mixed-traffic_433.92M_250k.cu8"  # Four FSK frames, then another sender's ASK burst.

# Whatever the page sends to the loudspeaker also goes to a meter.
TAP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (to) {
  if (to instanceof AudioDestinationNode) {
    connect.call(this, (window.meter ??= new AnalyserNode(this.context)));
  }
  return connect.call(this, to);
};
window.peak = () => {
  const samples = new Float32Array(2048);
  window.meter?.getFloatTimeDomainData(samples);
  return Math.max(...samples.map(Math.abs));
};
"""


@pytest.fixture
def recording(tmp_path):
    return shutil.copyfile(needs.real_recordings() / NAME, tmp_path / NAME)


@pytest.fixture
def view(recording):
    command = [sys.executable, "-m", "burstbench", "view", recording, "--no-open"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        yield process
        process.kill()


def times_shown_s(page):
    page.wait_for_selector("#look-plot[aria-busy=false]")
    return page.evaluate("document.getElementById('look-plot').layout.xaxis.range")


@pytest.mark.real_time
def test_zoom_step_correct_listen_and_evaluate(view, recording, page, run, monkeypatch):
    samples = recording.read_bytes()
    duration_s = len(samples) / 2 / 250e3
    page.add_init_script(TAP)
    page.goto(next(line for line in view.stderr if line.startswith("Open ")).split()[1])
    page.wait_for_selector("#look-picked:has-text('Transmission 1 of 2')")
    page.wait_for_selector("#emitter-list tr:has-text('FSK'):has-text('the device')")
    assert times_shown_s(page) == pytest.approx([0, duration_s], abs=1e-3)

    page.keyboard.press("+")
    start_s, stop_s = times_shown_s(page)
    assert stop_s - start_s == pytest.approx(duration_s / 2, abs=1e-3)

    page.keyboard.press("ArrowRight")  # The first step goes to what the page had selected.
    page.keyboard.press("ArrowRight")
    page.wait_for_selector("#look-picked:has-text('Transmission 2 of 2')")
    page.wait_for_selector("#spectrum-title:has-text('emitter 2')")
    start_s, stop_s = times_shown_s(page)
    assert 0.22 < start_s < 0.24 < stop_s < 0.26  # The ASK burst, and no FSK frame.

    page.wait_for_selector("#hear-where:has-text('433.90')")  # The FSK's lower tone.
    page.press("#is-device", "Enter")
    page.wait_for_selector("#emitter-list tr:has-text('ASK'):has-text('the device')")
    page.wait_for_selector("#hear-where:has-text('433.97')")

    assert page.evaluate("peak()") == 0
    page.click("#hear-play")
    page.wait_for_function("() => peak() > 0.01")
    page.click("#hear-play")
    page.wait_for_function("() => peak() < 1e-6")
    page.wait_for_selector("#hear-caveats:has-text('Corrected by the user')")

    view.send_signal(signal.SIGINT)
    assert view.wait(20) == 0
    assert recording.read_bytes() == samples

    monkeypatch.setattr(output, "write_files", lambda *_: None)  # The plots take seconds.
    quick = "evaluate", NAME, "--json", "--offsets", "0", "--seeds", "1", "--no-twin"
    quick += "--receiver", "dmr"  # It has no merit, which takes seconds too.
    corrected, plain = run(*quick), run(*quick, "--no-corrections")
    assert [ran.json["summary"][0]["modulation"] for ran in (corrected, plain)] == ["ask", "fsk"]
    assert "Corrected by the user" in corrected.out
    assert "Corrected by the user" not in plain.out
