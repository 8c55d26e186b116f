"""A default `block` beside a default `du` on the same inputs, as whole processes.

python -m benchmarks.block_speed [FILE...]        (without a FILE, the packaged recordings)
"""

import sys
from pathlib import Path

from benchmarks.timed import BURSTBENCH, timed
from burstbench.data import packaged_recordings

COMMANDS = ("block", "du")


def main() -> None:
    paths = sys.argv[1:] or packaged_recordings()
    for command in COMMANDS:  # Compiles the kernels, once for each installation.
        timed(*BURSTBENCH, command, paths[0], "--offsets", 0, "--json")
    for path in paths:
        runs = {command: timed(*BURSTBENCH, command, path, "--json") for command in COMMANDS}
        print(
            Path(path).name,
            *(
                f"{command} {run.wall_s:.1f} s ({run.cpu_s:.1f} s CPU, {run.peak_mb:.0f} MB)"
                for command, run in runs.items()
            ),
            sep="; ",
        )


if __name__ == "__main__":
    main()
