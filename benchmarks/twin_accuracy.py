"""The twin against GNU Radio's clean signals: python -m benchmarks.twin_accuracy [SEED]

Each is spoiled as an RTL-SDR would. The twin is fitted to that, and judged by the clean one.
"""

import sys
import tempfile

from tests.twin_truth import Case, clean_frames, judged

CASES = (
    Case("fsk", 20e3, 40e3, "manchester", frame_s=0.01),
    Case("fsk", 10e3, 20e3, offset_hz=-30e3),
    Case("fsk", 4e3, 45e3, "manchester", frame_s=0.1, frames=1, offset_hz=-20e3),
    Case("fsk", 5e3, 2.5e3, frame_s=0.05, offset_hz=40e3),
    Case("fsk", 40e3, 50e3, frame_s=0.01, offset_hz=3e3),
    Case("gfsk", 20e3, 20e3, bt=0.5),
    Case("gfsk", 10e3, 30e3, "manchester", bt=0.5, offset_hz=-25e3),
    Case("gfsk", 40e3, 10e3, bt=0.3, offset_hz=30e3),
    Case("gfsk", 50e3, 25e3, bt=0.5, frame_s=0.1, frames=1),
    Case("gfsk", 5e3, 5e3, bt=1.0, frame_s=0.05, offset_hz=-45e3),
    Case("ook", 2.5e3, code="manchester", frame_s=0.2, frames=1, offset_hz=-50e3),
    Case("ook", 10e3, offset_hz=20e3),
    Case("ook", 4e3, code="pwm", frame_s=0.06),
    Case("ook", 20e3, code="manchester", frame_s=0.01, offset_hz=5e3),
    Case("ook", 5e3, code="manchester", edge_s=40e-6, frame_s=0.05, offset_hz=-15e3),
)

if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    print("kind    kBd  dev kHz  clipped  rate %   dev %  twin less truth, dB  check dB  fitted as")
    with tempfile.TemporaryDirectory() as folder:
        for case, frames in zip(CASES, clean_frames(CASES, folder, seed), strict=True):
            for clipped, own in zip(("no", "yes"), judged(case, frames, folder, seed), strict=True):
                device = own.check.device
                shape = {
                    k: getattr(device, k) for k in ("bt", "rise_time_s", "phase_step_deg", "ramp_s")
                }
                print(
                    f"{case.kind:4} {case.symbol_rate_hz / 1e3:6g} {case.deviation_hz / 1e3:8g} "
                    f"{clipped:>8} {100 * own.rate_error:+7.2f} {100 * own.deviation_error:+7.2f} "
                    f"{min(own.errors_db):+10.1f} to {max(own.errors_db):+5.1f} "
                    f"{own.check.worst_difference_db!s:>9}  {device.modulation}",
                    *(f"{key}={value}" for key, value in shape.items() if value),
                    *[f"withheld: {own.check.withheld}"] * bool(own.check.withheld),
                    flush=True,
                )
