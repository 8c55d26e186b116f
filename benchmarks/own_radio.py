"""Fits a receiver file to a GNU Radio receiver on the bench, and compares a sensor's D/U curves.

    python -m benchmarks.own_radio [fir] [butterworth]

The bench's level budget, 8-bit range and journal are the real ones. The SDR, the cable and the
sound card are left out, so that it runs faster than real time.
"""

import sys
import tempfile
from pathlib import Path

import pytest

from burstbench import DuSettings, open_bench, required_du
from burstbench.evaluation.receiver_fit.receiver_fit import fit_receiver
from burstbench.replay.link import SearchEffort
from burstbench.replay.model import model_link
from burstbench.report.output import view_of
from burstbench.report.render.terminal import print_view
from tests import own_radio, peer
from tests.replay.bench import model_cable
from tests.replay.bench.test_bench import BENCH

LIMIT_DB = 1.5
SWEEP = DuSettings(offsets_hz=range(-70_000, 70_001, 10_000), twin=False)


def worst_difference_db(shape: str, folder: Path) -> float:
    bench, out = folder / "bench.toml", folder / f"{shape}.toml"
    bench.write_text(BENCH + "output_dbm = -45")
    with own_radio.gnuradio_receiver(shape) as radio, pytest.MonkeyPatch.context() as patch:
        model_cable.plug_in(patch)
        patch.setattr(model_cable, "mode_of", lambda: radio)
        patch.setattr(model_cable, "NOISE_DBM_PER_HZ", own_radio.NOISE_DBM_PER_HZ)
        with open_bench(bench) as link:
            print_view(view_of(fit_receiver(link, out)), True, ())
        direct = own_radio.DirectLink(radio, effort=SearchEffort(8.0, 0.1, 2))
        truth = required_du(peer.RECORDING, SWEEP, link=direct)
    fitted, preset = (required_du(peer.RECORDING, SWEEP, receiver=r) for r in (out, "ic-9700"))
    print(f"Noise figure {model_link(out).noise_figure_db:.1f} dB, of {own_radio.NOISE_FIGURE_DB}")
    print(f"Sensitivity {fitted.reference_dbm} dBm, of {truth.reference_dbm}")
    print("offset, kHz; D/U of GNU Radio; the fitted model and the IC-9700 preset less that")
    worst_db = 0.0
    for true, *models in zip(truth.points, fitted.points, preset.points, strict=True):
        own_db, preset_db = (point.required_du_db - true.required_du_db for point in models)
        print(
            f"{true.offset_hz / 1e3:5.0f}{true.required_du_db:7.1f}{own_db:+6.1f}{preset_db:+6.1f}"
        )
        worst_db = max(worst_db, abs(own_db))
    print(f"{shape}: {worst_db:.1f} dB at worst, and {LIMIT_DB} dB is allowed")
    return worst_db


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shapes = sys.argv[1:] or ("fir", "butterworth")
        sys.exit(max(worst_difference_db(shape, Path(scratch)) for shape in shapes) > LIMIT_DB)
