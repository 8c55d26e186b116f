"""A 17-offset `du` sweep for each receiver preset, beside FM's in the same run.

python -m benchmarks.victims
"""

import time

import burstbench
from benchmarks.du_speed import OFFSETS_HZ
from burstbench.configs import preset_names
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.replay.interferer.selection import as_interferer
from tests.peer import RECORDING

RUNS = 3


def main() -> None:
    interferer = as_interferer(RECORDING, 0)
    names = preset_names("receivers")
    cpu_s: dict[str, list[float]] = {name: [] for name in names}
    # The first round compiles, and solves each receiver's noise. Each has noise of its own.
    for seed in range(RUNS + 1):
        settings = burstbench.DuSettings(offsets_hz=OFFSETS_HZ, seed=seed)
        for name in names:
            began = time.process_time()
            burstbench.required_du(interferer, settings, receiver=name)
            cpu_s[name].append(time.process_time() - began)
    fm_s = min(cpu_s[DEFAULT_RECEIVER][1:])
    for name, (_, *times_s) in cpu_s.items():
        print(f"{name}: {min(times_s):.2f} s of CPU, {min(times_s) / fm_s:.1f} times FM's")


if __name__ == "__main__":
    main()
