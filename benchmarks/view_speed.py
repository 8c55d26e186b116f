"""`view` in a real browser, on 2.4 MS/s cu8 with a burst a second: first picture, zooms, new audio
and memory.

python -m benchmarks.view_speed [SECONDS]     (600 unless given; needs playwright and Chromium, and
                                               3 GB in the temporary folder)

The browser is running before the command starts. Memory is that of burstbench and its workers,
with shared pages counted once, from Linux's /proc.
"""

import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.analyze_speed import write_apart
from benchmarks.timed import BURSTBENCH
from burstbench.background_thread import in_background_thread

FIRST_S, ZOOM_S, AUDIO_S, MOST_MB = 3.0, 0.3, 1.0, 500
DRAWN = "#look-plot[aria-busy=false]"
# From a key to the frame after the new picture.
ZOOM = """async (key) => {
  const plot = document.getElementById("look-plot"), start = performance.now();
  const event = new KeyboardEvent("keydown", {key, bubbles: true});
  document.getElementById("look-area").dispatchEvent(event);
  do await new Promise(requestAnimationFrame); while (plot.ariaBusy === "true");
  await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""
# From a moved slider until the panel has decoded the clips, and rewrites its line about them.
AUDIO = """([id, value]) => new Promise((done) => {
  const start = performance.now(), slider = document.getElementById(id);
  new MutationObserver(() => done((performance.now() - start) / 1000))
    .observe(document.getElementById("hear-where"), {childList: true});
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
})"""
GRADED = r"/\d/.test(document.getElementById('hear-merit').textContent)"


def memory_mb(pid: int) -> float:
    with suppress(OSError, IndexError):
        own = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)
        lists = (path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/children"))
        return int(own[0]) / 1024 + sum(memory_mb(int(one)) for some in lists for one in some)
    return 0


def show(what: str, times_s: list[float], target_s: float) -> None:
    print(
        f"{what}: median {median(times_s):.2f} s, slowest {max(times_s):.2f} s of {len(times_s)} "
        f"(target {target_s:g}).",
        flush=True,
    )


def zooms(page: Page) -> list[float]:
    """By halves to about 0.1 ms, then in frequency, and out again to the whole file."""
    keys = ["+"] * 22 + ["ArrowUp"] * 3 + ["-"] * 21 + ["0"]
    return [page.evaluate(ZOOM, key) for key in keys]


def measure(page: Page, url: str, start: float, used_mb: list[float]) -> None:
    page.goto(url, wait_until="commit")
    page.wait_for_function(f"document.querySelector('{DRAWN}')")
    print(f"First picture: {time.perf_counter() - start:.2f} s (target {FIRST_S:g}).", flush=True)
    page.wait_for_function("/^[1-9]/.test(document.getElementById('status').textContent)")
    print(f"First bursts: {time.perf_counter() - start:.1f} s.")
    times_s = zooms(page)
    show(f"Zoom during the scan (up to {page.inner_text('#status')})", times_s, ZOOM_S)
    page.wait_for_selector("#progress", state="hidden")
    print(f"Scan: {page.inner_text('#status')} after {time.perf_counter() - start:.1f} s.")
    print(f"Memory until then: {max(used_mb):.0f} MB.")
    page.wait_for_selector("#hear-play:enabled")
    print(f"First audio: {time.perf_counter() - start:.1f} s.")
    page.wait_for_function(GRADED)
    show("Zoom", zooms(page), ZOOM_S)
    moves = [("hear-du", db) for db in (-20, 0, 10)] + [("hear-channel", k) for k in (5, -20, 40)]
    times_s = []
    for move in moves:
        times_s.append(page.evaluate(AUDIO, move))
        page.wait_for_function(GRADED)
    show("New audio", times_s, AUDIO_S)


def main(seconds: int) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder) / "long_433.92M_2400k.cu8"
        write_apart(path, seconds, 1)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--no-sandbox"]
        )
        page = browser.new_page(viewport={"width": 1440, "height": 900}, bypass_csp=True)
        page.set_default_timeout(300_000)
        start, used_mb = time.perf_counter(), [0.0]
        command = [*BURSTBENCH, "view", str(path), "--no-open"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:

            def watch(done: threading.Event) -> None:
                while not done.wait(0.25):
                    used_mb.append(memory_mb(server.pid))

            try:
                with in_background_thread(watch):
                    measure(page, server.stderr.readline().split()[-1], start, used_mb)
            finally:
                server.send_signal(signal.SIGINT)
                said = server.communicate()[1]
        print(f"Memory: {max(used_mb):.0f} MB (target {MOST_MB}).")
        if server.returncode:
            sys.exit(said)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
