"""Simulated stretches beside the same ones replayed in full, and the time for a simulated day.

python -m benchmarks.contact
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from burstbench import DuSettings, evaluate, study, to_json
from burstbench.configs.study import load_study
from tests.sharing.replayed import Compared, compared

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
    ("tokyo", 3, 40e3, -97.78),
)
OTHER_VICTIMS = (("ic-9700-ssb", 2), ("ic-9700-ssb", 3), ("m17", 2), ("m17", 3))


def shown(title: str, pairs: Iterable[Compared]) -> list[float]:
    print(title)
    errors = []
    for one in pairs:
        errors.append(one.simulated - one.replayed)
        print(
            f"  {one.transmissions:4} transmissions: {one.simulated:.2f} / {one.replayed:.2f}, "
            f"{one.simulated_lost_s:.3f} / {one.replayed_lost_s:.3f} s",
            flush=True,
        )
    return errors


def summary(title: str, errors: list[float]) -> None:
    off = np.abs(errors)
    print(
        f"{title}: {sum(off <= 0.3)} of {len(off)} within 0.3; RMS {np.mean(off**2) ** 0.5:.2f}, "
        f"from {min(errors):+.2f} to {max(errors):+.2f}"
    )


def on_fm() -> None:
    errors = []
    for name, number, offset_hz, wanted_dbm in SCENES:
        preset = load_study(name)
        case = replace(preset.cases[number], wanted_dbm=wanted_dbm, wanted_at="receiver")
        devices = [preset.stations[own].harm_from for own in case.interferer]
        title = f"{case.name}, {offset_hz / 1e3:g} kHz off, wanted {wanted_dbm or 'as measured'}"
        errors += shown(title, compared(preset, case, offset_hz, QUANTILES, devices))
    summary("FM", errors)


def on_other_victims(folder: Path) -> None:
    preset, errors = load_study("traffic-jam"), defaultdict(list)
    for receiver, number in OTHER_VICTIMS:
        case = preset.cases[number]
        (name,) = case.interferer
        device = preset.stations[name].harm_from
        result = evaluate(device, receiver=receiver, du_settings=DuSettings(seeds=1))
        (saved := folder / "report.json").write_text(to_json(result))
        station = replace(preset.stations[name], harm_from=str(saved))
        own = replace(preset, stations=preset.stations | {name: station})
        offset_hz = result.recordings[0].du.worst_offset_hz
        pairs = compared(own, case, offset_hz, QUANTILES, [device], receiver)
        errors[receiver] += shown(f"{case.name}, {receiver}, on the worst channel", pairs)
    for receiver, found in errors.items():
        summary(receiver, found)


def speed() -> None:
    for name, number in (("tokyo", 3), ("traffic-jam", 0)):
        preset, began_s = load_study(name), time.process_time()
        (day,) = study(replace(preset, cases=(preset.cases[number],))).cases
        took_s = time.process_time() - began_s
        bursts = sum(one.all_per_s * len(one.frames) for one in day.traffic.values()) * 86_400
        began_s = time.process_time()
        np.argsort(np.random.default_rng(0).random(round(2 * bursts)))
        print(
            f"{day.name}: {bursts:.2g} bursts on {len(day.channels)} channels in {took_s:.1f} s; "
            f"numpy sorts as many starts and stops in {time.process_time() - began_s:.1f} s"
        )


if __name__ == "__main__":
    print("grade and seconds lost, simulated / replayed")
    on_fm()
    with tempfile.TemporaryDirectory() as folder:
        on_other_victims(Path(folder))
    speed()
