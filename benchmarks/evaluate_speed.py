"""`evaluate` at its default settings, as a whole process, beside another release of burstbench.

git worktree add ../earlier a18f0c9
python -m benchmarks.evaluate_speed ../earlier RECORDING
"""

import statistics
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks.timed import BURSTBENCH, Timed, timed

ROUNDS = 5


def evaluate(checkout: Path, recording: Path) -> Timed:
    with chdir(checkout), tempfile.TemporaryDirectory() as folder:
        return timed(*BURSTBENCH, "evaluate", recording, "--out", folder)


def main(earlier: Path, recording: Path) -> None:
    checkouts = {"this": Path(__file__).parents[1], "earlier": earlier}
    # The first round compiles, once for each installation.
    _, *rounds = [
        [evaluate(path, recording) for path in checkouts.values()] for _ in range(ROUNDS + 1)
    ]
    walls_s = []
    for name, runs in zip(checkouts, zip(*rounds, strict=True), strict=True):
        walls_s.append(statistics.median(run.wall_s for run in runs))
        cpu_s = statistics.median(run.cpu_s for run in runs)
        print(f"{name}: {walls_s[-1]:.1f} s, {cpu_s:.1f} s of CPU, {runs[0].peak_mb:.0f} MB")
    print(f"{walls_s[1] / walls_s[0]:.1f} times as fast")


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
