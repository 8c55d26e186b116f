"""Simulated stretches beside the same ones replayed in full, and the time for a simulated day.

python -m benchmarks.contact
"""

import time
from dataclasses import replace

import numpy as np

from burstbench import study
from burstbench.configs.study import load_study
from tests.sharing.replayed import compared

QUANTILES = (0.02, 0.5, 0.9)
# The preset, its case, the devices' offset from the channel, and the wanted level.
SCENES = (
    ("traffic-jam", 0, 40e3, None),
    ("traffic-jam", 0, 0, None),
    ("traffic-jam", 0, 120e3, None),
    ("traffic-jam", 1, 40e3, -80),
    ("traffic-jam", 2, 40e3, -117),
    ("traffic-jam", 3, 0, None),
    ("traffic-jam", 3, 20e3, None),
    ("tokyo", 1, 0, None),
    ("tokyo", 3, 40e3, None),
    ("tokyo", 3, 60e3, -116),
)

if __name__ == "__main__":
    errors = []
    print("grade and seconds lost, simulated / replayed")
    for name, number, offset_hz, wanted_dbm in SCENES:
        preset = load_study(name)
        case = replace(preset.cases[number], wanted_dbm=wanted_dbm)
        devices = [preset.stations[own].harm_from for own in case.interferer]
        print(f"{case.name}, {offset_hz / 1e3:g} kHz off, wanted {wanted_dbm or 'as measured'}")
        for one in compared(preset, case, offset_hz, QUANTILES, devices):
            errors.append(one.simulated - one.replayed)
            print(
                f"  {one.transmissions:4} transmissions: {one.simulated:.2f} / {one.replayed:.2f}, "
                f"{one.simulated_lost_s:.3f} / {one.replayed_lost_s:.3f} s",
                flush=True,
            )
    off = np.abs(errors)
    print(f"{sum(off <= 0.3)} of {len(off)} within 0.3; RMS {np.mean(off**2) ** 0.5:.2f}, ", end="")
    print(f"mean {np.mean(errors):+.2f}, worst {off.max():.2f}")

    for name, number in (("tokyo", 3), ("traffic-jam", 0)):
        preset, began_s = load_study(name), time.process_time()
        (day,) = study(replace(preset, cases=(preset.cases[number],))).cases
        print(f"{day.name}: {time.process_time() - began_s:.1f} s, {len(day.channels)} channels")
