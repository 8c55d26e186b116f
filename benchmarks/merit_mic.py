"""Scores the default merit mapping on the MIC 433 MHz study, which it was not fitted to.

    python -m benchmarks.merit_mic [SENSOR_RECORDING...]

The study's waveforms are not public. The stand-ins are the three packaged recordings, with their
strongest 20 kHz on the channel and one event in each 8 s.
"""

import sys
from dataclasses import dataclass, replace

import numpy as np

from burstbench import MeritSettings, merit
from burstbench.configs.mapping import load_mapping
from burstbench.data import packaged_recordings
from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ, from_db
from burstbench.evaluation.merit.fit import rms
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.merit import STUDY_WANTED_DBM, interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import no_progress
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.speech import load_speech

SENSOR, FSK_FOB, ASK_FOB = packaged_recordings()
# D/U in dB at which listeners gave grades 4 and 3 (MIC 433 MHz committee report, appendix 3).
HEARD = {SENSOR: (-60.86, -63.15), FSK_FOB: (3.06, -1.84), ASK_FOB: (9.02, -12.87)}
SIXTH_DB = -63.15
FIELD_DB = -57  # Four real sensors left grade 4 or better down to about here.


@dataclass(frozen=True)
class NoisyGenerator(ModelLink):
    """Steady noise comes with the interferer, `floor_db` under its bursts in 20 kHz."""

    floor_db: float = 70.0

    def parts(self, wanted, interference, seed):
        parts = super().parts(wanted, interference, seed)
        if parts.unwanted is None:
            return parts
        amplitude = np.float32((from_db(-self.floor_db) / REFERENCE_BANDWIDTH_HZ) ** 0.5)
        return replace(parts, unwanted=parts.unwanted + amplitude * parts.noise[::-1])


def study_points():
    """(stand-in, the listeners' grade, merit's point) for each of the six."""
    return [
        (path.stem, heard, point)
        for path, levels_db in HEARD.items()
        for heard, point in zip(
            (4, 3), merit(path, MeritSettings(du_db=levels_db)).points, strict=True
        )
    ]


def with_floor(floor_db: float, takes: int = 12) -> list[float]:
    """The sensor's grades at the study's two levels."""
    model = model_link()
    link = NoisyGenerator(model.mode, model.noise_dbm_per_hz, floor_db=floor_db)
    # The curve is read between its own levels, which are too far apart here for steady noise.
    interference, _ = interference_for(as_interferer(SENSOR, 0), link.mode, MeritSettings())
    takes = Takes(link, interference, load_speech(), STUDY_WANTED_DBM, takes, 0)
    return [grade(one.damage, load_mapping()) for one in takes.read(HEARD[SENSOR], no_progress)[1]]


def main() -> None:
    points = study_points()
    print("| stand-in | D/U, dB | listeners | merit | PESQ against the clean link |")
    for name, heard, point in points:
        print(f"| {name} | {point.du_db} | {heard} | {point.merit:.2f} | {point.pesq:.2f} |")
    five = [row for row in points if row[2].du_db != SIXTH_DB]
    print("\n| RMS error | merit | plain PESQ | the best constant |")
    for name, rows in ((f"without {SIXTH_DB} dB", five), ("all six", points)):
        errors = (
            rms([getattr(p, key) - heard for _, heard, p in rows]) for key in ("merit", "pesq")
        )
        cells = " | ".join(f"{error:.2f}" for error in errors)
        print(f"| {name} | {cells} | {np.std([heard for _, heard, _ in rows]):.2f} |")

    print("\n| floor under the bursts, dB | sensor at {} dB | at {} dB |".format(*HEARD[SENSOR]))
    for floor_db in (80, 74, 72, 70, 69, 68, 67, 66, 64):
        print("| {} | {:.2f} | {:.2f} |".format(floor_db, *with_floor(floor_db)))

    print(f"\n| sensor | merit at {FIELD_DB} dB | with four wheels | speech lost, ms |")
    for path in sys.argv[1:]:
        result = merit(path, MeritSettings(du_db=[FIELD_DB]))
        (point,), (wheels,) = result.points, result.rhythms[1].points
        print(f"| {path} | {point.merit:.2f} | {wheels.merit:.2f} | {point.speech_lost_ms:.0f} |")


if __name__ == "__main__":
    main()
