"""Fits the merit mapping to the six published listener points, and shows how well it does.

    python -m benchmarks.merit_fit [--write]

The stand-ins for the study's unpublished waveforms were fixed before any fit: the three packaged
recordings, with their strongest 20 kHz on the channel, one event in each 8 s.
"""

import sys
from pathlib import Path

import burstbench
from burstbench.configs.loader import to_toml
from burstbench.data import packaged_recordings
from burstbench.evaluation.merit.grade import fit_mapping, grade, rms
from burstbench.evaluation.merit.merit import STUDY_WANTED_DBM, MeritSettings, interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.evaluation.selection import as_interferer
from burstbench.progress import no_progress
from burstbench.replay.model import model_link
from burstbench.replay.modes.table import load_receiver
from burstbench.replay.speech import load_speech

# D/U in dB at which listeners gave grades 4 and 3 (MIC 433 MHz committee report).
HEARD = dict(
    zip(packaged_recordings(), [(-60.86, -63.15), (3.06, -1.84), (9.02, -12.87)], strict=True)
)
SOURCE = "Fitted to the six listener points of MIC's 433 MHz study, with synthetic stand-ins"


def main() -> None:
    link = model_link(load_receiver())
    damages = []
    for path, levels_db in HEARD.items():
        interference, _ = interference_for(as_interferer(path, 0), link.mode, MeritSettings())
        takes = Takes(link, interference, load_speech(), STUDY_WANTED_DBM, count=48, seed=1)
        damages += [reading.damage for reading in takes.read(levels_db, no_progress)[1]]
    heard = [4.0, 3.0] * len(HEARD)
    mapping, left_out = fit_mapping(damages, heard, "mic-433", SOURCE)
    print(to_toml(mapping))

    print("| stand-in | D/U, dB | listeners | fit | residual | left out | `merit` gives |")
    errors = []
    for index, (path, levels_db) in enumerate(HEARD.items()):
        result = burstbench.merit(path, MeritSettings(du_db=levels_db, mapping=mapping))
        for at, point in enumerate(result.points, 2 * index):
            fitted = grade(damages[at], mapping)
            errors.append(point.merit - heard[at])
            print(
                f"| {path.stem} | {point.du_db} | {heard[at]:.0f} | {fitted:.2f} "
                f"| {fitted - heard[at]:+.2f} | {left_out[at]:+.2f} | {point.merit:.2f} |"
            )
    print(f"RMS error of `merit` at its default settings: {rms(errors):.2f}")
    if "--write" in sys.argv:
        preset = Path(burstbench.__file__).parent / "configs" / "mappings" / "mic-433.toml"
        preset.write_text(to_toml(mapping))


if __name__ == "__main__":
    main()
