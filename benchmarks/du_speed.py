"""A 17-offset `du` sweep beside the same sweep in GNU Radio.

python -m benchmarks.du_speed        (needs Debian's gnuradio)
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.timed import BURSTBENCH, timed
from tests.peer import RECORDING, gnuradio_sweep

OFFSETS_HZ = range(-80_000, 80_001, 10_000)
ROUNDS = 5
# In a new process, without the imports. Ours includes finding the bursts, which the peer is given.
_SWEEP = f"""
import sys, time
from burstbench import DuSettings, analyze, required_du
analyze(sys.argv[1])
settings = DuSettings(offsets_hz={OFFSETS_HZ}, seeds=1)
began = time.perf_counter()
required_du(sys.argv[1], settings)
print(time.perf_counter() - began)
"""


def one_round() -> tuple[dict[str, tuple[float, float]], list[float]]:
    """Our time and the peer's for each kind of work, and how far the results are apart."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        peer = gnuradio_sweep(folder, OFFSETS_HZ)
        peer_s = time.perf_counter() - began
    sweep_s = float(subprocess.check_output([sys.executable, "-c", _SWEEP, RECORDING]))
    offsets = ",".join(map(str, OFFSETS_HZ))
    ours = timed(*BURSTBENCH, "du", RECORDING, "--offsets", offsets, "--seeds", 1, "--json")
    times = {"sweep": (sweep_s, peer["sweep_s"]), "process": (ours.wall_s, peer_s)}
    points = json.loads(ours.out)["points"]
    pairs = zip(points, peer["required_du_db"], strict=True)
    return times, [point["required_du_db"] - du_db for point, du_db in pairs]


def main() -> None:
    _, apart = one_round()  # Compiles, once for each installation.
    rounds = [one_round()[0] for _ in range(ROUNDS)]
    for name in rounds[0]:
        own_s, peer_s = map(statistics.median, zip(*(times[name] for times in rounds), strict=True))
        print(
            f"{name}: {own_s:.2f} s, GNU Radio {peer_s:.2f} s, {peer_s / own_s:.1f} times as fast"
        )
    print("ours less GNU Radio's, dB:", *(f"{db:+.1f}" for db in apart))


if __name__ == "__main__":
    main()
