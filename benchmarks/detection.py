"""The detection curve beside rtl_433's, and false bursts in ten minutes of noise.

    python -m benchmarks.detection        (needs rtl_433; rewrites docs/detection.png)

Bursts are 10 ms of FSK (±3 kHz, 4800 chips/s) at random frequencies in 2.4 MS/s cu8.
"""

import re
import tempfile
from pathlib import Path

import numpy as np

import burstbench
from benchmarks.timed import timed
from burstbench.capture.formats.sample_types import sample_type
from burstbench.capture.source import Block, SourceInfo
from burstbench.report.render.figure import BLUE, ORANGE, png
from burstbench.report.view import Plot
from tests.signals import encode, fsk, noise, save, scene

RATE_HZ, BURSTS, SPACING_S, NOISE_DB = 2.4e6, 200, 0.15, -50
SNRS_DB = (0, 1, 2, 3, 4, 5, 6, 8, 12, 20, 24, 26, 28, 30, 32, 36)


def shares_found(folder: Path, snr_db: float) -> tuple[float, float]:
    rng = np.random.default_rng(snr_db)
    starts_s = 2 + SPACING_S * np.arange(BURSTS) + rng.uniform(0, 0.002, BURSTS)
    bursts = [
        (at, fsk(0.01, RATE_HZ, rng.uniform(-1e6, 1e6), NOISE_DB + snr_db, 3e3, 4800, seed))
        for seed, at in enumerate(starts_s)
    ]
    background = noise(starts_s[-1] + 0.3, RATE_HZ, NOISE_DB, seed=snr_db)
    path = save(folder, scene(background, RATE_HZ, *bursts), RATE_HZ, "cu8")
    ours = [burst.start_s for burst in burstbench.analyze(path).bursts]
    peer = timed("rtl_433", "-R", "0", "-A", "-Y", "autolevel", "-Y", "magest", "-r", path)
    theirs = [float(at) for at in re.findall(r"package\s+@([\d.]+)s", peer.err + peer.out)]
    return tuple(
        float(np.mean([any(abs(at - start) < 0.01 for at in found) for start in starts_s]))
        for found in (ours, theirs)
    )


class Noise:
    info = SourceInfo("noise", RATE_HZ, None, "cu8")

    def blocks(self, warn):
        for second in range(600):
            samples = sample_type("cu8").decode(encode(noise(1, RATE_HZ, seed=second), "cu8"))
            yield Block(second * len(samples), samples, None)


def main() -> None:
    print("| SNR in 20 kHz, dB | burstbench | rtl_433 |")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for snr_db in SNRS_DB:
            rows.append(shares_found(Path(folder), snr_db))
            print(f"| {snr_db} | {rows[-1][0]:.0%} | {rows[-1][1]:.0%} |", flush=True)
    print(f"False bursts in ten minutes of noise: {len(burstbench.analyze(Noise()).bursts)}")

    def draw(figure) -> None:
        axes, (ours, theirs) = figure.subplots(), 100 * np.transpose(rows)
        axes.plot(SNRS_DB, ours, "o-", color=BLUE, label="burstbench analyze")
        axes.plot(SNRS_DB, theirs, "s-", color=ORANGE, label="rtl_433 -A -Y autolevel -Y magest")
        axes.set(xlabel="SNR in 20 kHz, dB", ylabel="Synthetic bursts found, %")
        figure.legend(loc="outside upper center", ncols=2)

    (Path(__file__).parents[1] / "docs" / "detection.png").write_bytes(png(Plot("", "", draw, 3)))


if __name__ == "__main__":
    main()
