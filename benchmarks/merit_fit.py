"""Fits the default merit mapping to TCD-VoIP, and scores it on talkers left out of the fit.

    python -m benchmarks.merit_fit FOLDER [--write]

FOLDER holds the clips, and scores.csv with the columns degraded, reference, talker, kind, chop_is
and mos. The database is N. Harte, E. Gillen and A. Hines, "TCD-VoIP, a Research Database of
Degraded Speech for Assessing Quality in VoIP Applications", QoMEX 2015. None of it is shipped.
"""

import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import burstbench
from burstbench.configs.loader import to_toml
from burstbench.configs.mapping import BEST, DEFAULT_MAPPING, MeritMapping
from burstbench.evaluation.merit.fit import Rated, fit_mapping
from burstbench.evaluation.merit.grade import Damage, grade
from burstbench.evaluation.merit.pair import load_take
from burstbench.evaluation.merit.speech_segments import compare_takes

SOURCE = "Fitted to 24 listeners' scores of speech in TCD-VoIP (Harte, Gillen and Hines, 2015)"


@dataclass(frozen=True)
class Clip:
    talker: str
    chop_is: str
    mos: float
    pesq: float
    damage: Damage


def read_clips(folder: Path, kind: str) -> list[Clip]:
    """Measured as `merit --reference` measures them. A clip that it refuses is an error."""
    clips = []
    for row in csv.DictReader((folder / "scores.csv").read_text().splitlines()):
        if row["kind"] != kind:
            continue
        takes = (load_take(folder / row[key]) for key in ("reference", "degraded"))
        (stretch,) = compare_takes(*takes).scored
        known = row["talker"], row["chop_is"], float(row["mos"])
        clips.append(Clip(*known, stretch.pesq, stretch.damage))
    return clips


def fit(chops: list[Clip]) -> tuple[MeritMapping, np.ndarray]:
    """Also each clip's grade by a mapping that never heard its talker."""
    # These listeners gave a clean clip about 4.6, where merit gives it 5.
    offset = BEST - np.mean([clip.mos for clip in chops if not clip.chop_is])
    rated = [
        Rated(clip.damage, clip.mos + offset, clip.talker, clip.chop_is in ("", "silenced"))
        for clip in chops
    ]
    return fit_mapping(rated, DEFAULT_MAPPING, SOURCE)


def agreement(predicted, clips: list[Clip]) -> tuple[float, float]:
    """The correlation, and the RMS error after one constant offset."""
    heard = [clip.mos for clip in clips]
    return np.corrcoef(predicted, heard)[0, 1], np.std(np.subtract(predicted, heard))


def main() -> None:
    chops, noisy = (read_clips(Path(sys.argv[1]), kind) for kind in ("chop", "noise"))
    mapping, unseen = fit(chops)
    print(to_toml(mapping))
    print(f"{len(chops + noisy)} clips, none refused. Correlation, and RMS error after one offset:")
    print("| clips | merit | plain PESQ | a constant |")

    def row(name: str, predicted, some: list[Clip]) -> None:
        figures = agreement(predicted, some), agreement([clip.pesq for clip in some], some)
        cells = " | ".join(f"{correlation:.2f}, {error:.2f}" for correlation, error in figures)
        print(f"| {name} | {cells} | none, {np.std([clip.mos for clip in some]):.2f} |")

    for talker in dict.fromkeys(clip.talker for clip in chops):
        own = [at for at, clip in enumerate(chops) if clip.talker == talker]
        row(f"chop, talker {talker} left out", unseen[own], [chops[at] for at in own])
    row("chop, each talker left out in turn", unseen, chops)
    row("noise, never fitted to", [grade(clip.damage, mapping) for clip in noisy], noisy)
    if "--write" in sys.argv:
        presets = Path(burstbench.__file__).parent / "configs" / "mappings"
        (presets / f"{DEFAULT_MAPPING}.toml").write_text(to_toml(mapping))


if __name__ == "__main__":
    main()
