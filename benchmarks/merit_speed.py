"""Times `merit` beside the full computation, which receives and scores all of every take.

    BURSTBENCH_CORES=1 python -m benchmarks.merit_speed

With one core PESQ runs in this process, so that its CPU time is counted.
"""

import time

import numpy as np

from burstbench import MeritSettings, merit
from burstbench.configs.mapping import load_mapping
from burstbench.data import packaged_recordings
from burstbench.evaluation.merit.curve import never_improving
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.merit import interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import no_progress
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from burstbench.replay.speech import load_speech


def main() -> None:
    link, asked = model_link(), MeritSettings()
    print("| recording | merit, CPU s | in full, CPU s | largest difference: grade | PESQ |")
    for path in packaged_recordings():
        interferer, start_s = as_interferer(path, 0), time.process_time()
        curve, middle_s = merit(interferer).curve, time.process_time()
        placed, _ = interference_for(interferer, link.mode, asked)
        takes = Takes(link, placed, load_speech(), asked.wanted_dbm, asked.takes, 0, in_full=True)
        _, full = takes.read([point.du_db for point in curve], no_progress)
        grades = never_improving([grade(one.damage, load_mapping()) for one in full], 0)
        apart = np.abs(
            [
                (p.merit - g, p.pesq - one.mean_pesq)
                for p, g, one in zip(curve, grades, full, strict=True)
            ]
        ).max(axis=0)
        print(
            f"| {path.stem} | {middle_s - start_s:.1f} | {time.process_time() - middle_s:.1f} "
            f"| {apart[0]:.3f} | {apart[1]:.3f} |"
        )


if __name__ == "__main__":
    main()
