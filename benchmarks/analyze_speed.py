"""`analyze` beside rtl_433 on 2.4 MS/s cu8, with one burst a second and with twenty.

python -m benchmarks.analyze_speed [SECONDS]     (600 unless given; needs rtl_433, and 3 GB in the
                                                  temporary folder)
"""

import json
import multiprocessing
import sys
import tempfile
from pathlib import Path

from benchmarks.timed import BURSTBENCH, timed
from tests.signals import carrier, encode, fsk, noise, scene

RATE_HZ, RUNS, MOST_MB = 2.4e6, 3, 300
TIMES_AS_FAST = {1: 2.0, 20: 1.0}
"""The target against rtl_433, by bursts a second."""


def write(path: Path, seconds: int, per_second: int) -> None:
    """With no bursts a second, a signal comes on and never stops."""
    parts = []
    for seed in range(10):
        sent = [
            (0.02 + n / per_second, fsk(0.01, RATE_HZ, 0, -10, seed=seed * per_second + n))
            for n in range(per_second)
        ] or [(0, carrier(1, RATE_HZ, 2e5, -15))]
        parts.append(encode(scene(noise(1, RATE_HZ, seed=seed), RATE_HZ, *sent), "cu8"))
    with path.open("wb") as file:
        file.write(b"" if per_second else encode(noise(2, RATE_HZ), "cu8"))
        file.writelines(parts[n % 10] for n in range(seconds))


def write_apart(path: Path, seconds: int, per_second: int) -> None:
    """A child's peak memory counts its parent's too, so this process must stay small."""
    writer = multiprocessing.Process(target=write, args=(path, seconds, per_second))
    writer.start()
    writer.join()


def compare(path: Path, per_second: int) -> None:
    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(timed(*BURSTBENCH, "analyze", path, "--json"))
        theirs.append(timed("rtl_433", "-R", "0", "-A", "-r", path))
    best, peer = (min(runs, key=lambda run: run.wall_s) for runs in (ours, theirs))
    bursts = len(json.loads(best.out)["recordings"][0]["bursts"])
    print(
        f"{per_second} a second, {bursts} found: analyze {best.wall_s:.1f} s ({best.cpu_s:.1f} s "
        f"of CPU), rtl_433 {peer.wall_s:.1f} s. That is {peer.wall_s / best.wall_s:.2f} times as "
        f"fast (target {TIMES_AS_FAST[per_second]:g}), in {max(run.peak_mb for run in ours):.0f} "
        f"MB (target {MOST_MB}).",
        flush=True,
    )


def main(seconds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long_433.92M_2400k.cu8"
        write_apart(path, seconds, 0)
        run = timed(*BURSTBENCH, "analyze", path, "--json")
        print(f"A signal that never stops: {run.wall_s:.1f} s, {run.peak_mb:.0f} MB.", flush=True)
        for per_second in TIMES_AS_FAST:
            write_apart(path, seconds, per_second)
            compare(path, per_second)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
