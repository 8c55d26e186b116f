"""Works back mic-920's tilts and pointing from its free-space rows for one kind of interferer.

python -m benchmarks.fit_920

Each line varies one setting, and gives the RMS miss in dB. The mixed tables are never read.
"""

from dataclasses import replace

import numpy as np

from burstbench import study
from burstbench.configs.study import load_study

SECTORS = ("base-station", "outdoor-relay")
TILTS_DEG = (0, 1, 2, 3, 4, 5, 6, 7, 8, 10)


def rms_miss_db(stations: tuple[str, ...], key: str, value: float | None) -> float:
    preset = load_study("mic-920")
    changed = {name: replace(preset.stations[name], **{key: value}) for name in stations}
    cases = tuple(
        case
        for case in preset.cases
        if case.worked_back
        and case.model is None
        # Tilts are fitted on the omnidirectional interferers, and the rest on the 1 W readers.
        and (case.victim in stations if key == "tilt_deg" else case.victim in SECTORS)
        and (case.interferer == ("reader-1w",)) != (key == "tilt_deg")
    )
    result = study(
        replace(preset, stations=preset.stations | changed, cases=cases, trials=50_000),
        sensitivity=False,
    )
    misses_db = [case.difference_db for case in result.cases if case.mechanism == "in-band"]
    return float(np.sqrt(np.mean(np.square(misses_db))))


def main() -> None:
    for stations, key, values in (
        *(((name,), "tilt_deg", TILTS_DEG) for name in (*SECTORS, "mca-40m", "mca-150m")),
        (("reader-1w",), "pointing_deg", (None, 0, 45, 90, 180)),
        (("reader-1w", *SECTORS), "front_to_back_db", (None, 20, 25, 30, 35)),
    ):
        misses = (f"{value}: {rms_miss_db(stations, key, value):.1f}" for value in values)
        print(f"{key} of {', '.join(stations)}:", ", ".join(misses))


if __name__ == "__main__":
    main()
