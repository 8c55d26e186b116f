"""GNU Radio's signals as the truth, and what an RTL-SDR would make of them."""

import json
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft

from burstbench.configs.procedure import load_procedure
from burstbench.dsp.spectrum import Spectrum
from burstbench.evaluation.du_search.offsets import SweepOffset
from burstbench.evaluation.du_search.search import DuTest, measure_du
from burstbench.evaluation.twin.check import TwinCheck, checked_twin
from burstbench.evaluation.twin.modelled_du import recentred, twin_points
from burstbench.replay.interferer.interferer import PAD_S, Interferer, piece_of
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import model_link
from tests.peer import SYSTEM_PYTHON

RATE_HZ, SDR_RATE_HZ = 2_000_000, 250_000
GAP_S = 0.03


@dataclass(frozen=True)
class Case:
    kind: str
    symbol_rate_hz: float
    deviation_hz: float = 0.0
    code: str = "nrz"
    bt: float = 0.0
    edge_s: float = 0.0
    """Of a linear edge, for OOK."""
    frame_s: float = 0.02
    frames: int = 3
    offset_hz: float = 12e3

    @property
    def hard(self):
        return not (self.bt or self.edge_s)

    def symbols(self, rng):
        count = round(self.frame_s * self.frames * self.symbol_rate_hz)
        words = {"nrz": [[0], [1]], "manchester": [[0, 1], [1, 0]], "pwm": [[1, 0, 0], [1, 1, 0]]}
        return np.array(words[self.code], np.uint8)[rng.integers(0, 2, count)].ravel()[:count]


def clean_frames(cases, folder, seed=0):
    """For each case, its frames at RATE_HZ with the carrier at 0 Hz."""
    jobs, rng = [], np.random.default_rng(seed)
    for number, case in enumerate(cases):
        case.symbols(rng).tofile(path := Path(folder) / f"{number}.cf32")
        jobs.append(
            {
                "path": str(path),
                "kind": case.kind,
                "samples": round(RATE_HZ / case.symbol_rate_hz),
                "index": 2 * case.deviation_hz / case.symbol_rate_hz,
                "bt": case.bt,
                "edge": max(1, round(case.edge_s * RATE_HZ)),
            }
        )
    (listed := Path(folder) / "jobs.json").write_text(json.dumps(jobs))
    script = Path(__file__).with_name("gnuradio_keying.py")
    subprocess.run([SYSTEM_PYTHON, "-I", script, listed], capture_output=True, check=True)
    return [
        np.array_split(np.fromfile(job["path"], np.complex64), case.frames)
        for job, case in zip(jobs, cases, strict=True)
    ]


def _on_air(case, frame):
    return frame * np.exp(2j * np.pi * case.offset_hz / RATE_HZ * np.arange(len(frame)))


def truth(case, frames):
    """The clean frames as an interferer, with no detector in between."""
    pad, size = round(PAD_S * RATE_HZ), 20_000
    padded = [np.pad(_on_air(case, f), (pad, pad + -len(f) % 2000)) for f in frames]
    pieces = [
        piece_of(iq.astype(np.complex64), n * (case.frame_s + GAP_S), case.frame_s, RATE_HZ)
        for n, iq in enumerate(padded)
    ]
    power = sum(
        Spectrum(fft.fftshift(np.abs(p.spectrum) ** 2) / len(p.spectrum), RATE_HZ / len(p.spectrum))
        .rebinned(size)
        .power
        for p in pieces
    )
    spectrum = Spectrum(power / sum(map(len, frames)), RATE_HZ / size)
    return Interferer("truth", tuple(pieces), RATE_HZ, 0.0, spectrum, spectrum, (-5e5, 5e5), 1.0)


def spoil(case, frames, folder, clipped, snr_db=25.0, seed=0):
    """250 kS/s and 8 bits. A clipped signal is 4 dB over full scale."""
    gap = np.zeros(round(GAP_S * RATE_HZ))
    iq = np.concatenate([gap, *(part for f in frames for part in (_on_air(case, f), gap))])
    factor = RATE_HZ // SDR_RATE_HZ
    count = fft.next_fast_len(len(iq) // factor + 1)
    bins = fft.ifftshift(np.arange(count) - count // 2)
    gain = np.cos(np.pi / 2 * np.clip((np.abs(bins) / count - 0.42) / 0.08, 0, 1)) ** 2
    iq = fft.ifft(fft.fft(iq, count * factor)[bins] * gain / factor)
    noise = (
        np.random.default_rng(seed).standard_normal(2 * count) * (10 ** (-snr_db / 10) / 2) ** 0.5
    )
    codes = (iq.view(float) + noise) * (1.6 if clipped else 0.6) * 128 + 127.5
    path = Path(folder) / "spoiled_433.92M_250k.cu8"
    np.clip(np.round(codes), 0, 255).astype(np.uint8).tofile(path)
    return path


@cache
def du_test():
    link = model_link()
    criterion = link.mode.criterion(load_procedure("study"))
    wanted_dbm = link.working_point(criterion, 999).wanted_dbm
    return DuTest(
        link=link, criterion=criterion, wanted_dbm=wanted_dbm, timing="gapless", seeds=4, seed=0
    )


@dataclass(frozen=True)
class Judged:
    check: TwinCheck
    rate_error: float
    deviation_error: float
    errors_db: list[float]
    """The twin's D/U less the truth's, wherever that is above the receiver's floor."""


def judged(case, frames, folder, seed=0, offsets_hz=range(-160_000, 160_001, 20_000)):
    """Without clipping, and with it. Each offset counts from its own signal's centre."""
    clean = truth(case, frames)
    places = [SweepOffset(hz, clean.anchor_hz("center") - hz) for hz in offsets_hz]
    true = {
        p.offset_hz: p.required_du_db
        for p in measure_du(du_test(), clean, places)
        if not p.limited_by
    }
    for clipped in (False, True):
        recorded = as_interferer(spoil(case, frames, folder, clipped, seed=seed), 0)
        check, twin = checked_twin(recorded, du_test())
        places = [SweepOffset(hz, recorded.anchor_hz("center") - hz) for hz in true]
        places = recentred(places, recorded, check)
        yield Judged(
            check,
            1 / check.device.symbol_s / case.symbol_rate_hz - 1,
            (check.device.deviation_hz or 1) / (case.deviation_hz or 1) - 1,
            [p.twin_du_db - true[p.offset_hz] for p in twin_points(twin, places, du_test())],
        )
