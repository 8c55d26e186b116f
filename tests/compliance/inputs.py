"""Inputs of known truth for a rule check. Levels are set as EIRP, 3 m from an isotropic antenna."""

import numpy as np

from burstbench import AnalysisSettings
from tests.capture.formats.files import put, sigmf_meta
from tests.signals import carrier, encode, noise, save, scene

CARRIER_HZ = 433.92e6
FULL_SCALE_DBM = -24.74
LIMIT_DBM = -36.02  # 250 nW
RADIATED = AnalysisSettings(dbm_offset_db=FULL_SCALE_DBM, distance_m=3, antenna_gain_dbi=0, ppm=0)
PATH = ("--distance", "3", "--antenna-gain", "0", "--uncertainty", "1")
FLAGS = ("--rule", "jp-433", "--dbm-offset", FULL_SCALE_DBM, *PATH, "--ppm", "0", "--json")


def received_dbm(eirp_dbm, frequency_hz):
    """By Friis."""
    return eirp_dbm - 20 * np.log10(4 * np.pi * 3 * frequency_hz / 299_792_458)


def dbfs(eirp_dbm, frequency_hz):
    return received_dbm(eirp_dbm, frequency_hz) - FULL_SCALE_DBM


def burst(lines, center_hz, rate_hz, duration_s=0.02):
    """`lines` are (frequency, EIRP), keyed together with soft edges."""
    iq = sum(carrier(duration_s, rate_hz, hz - center_hz, dbfs(dbm, hz)) for hz, dbm in lines)
    from_edge = np.minimum(np.arange(len(iq)), np.arange(len(iq))[::-1])
    return iq * np.minimum(from_edge / (2e-4 * rate_hz), 1)


def recording(folder, lines, center_hz=CARRIER_HZ, rate_hz=1.024e6, stem="band", duration_s=0.02):
    sent = [(0.06, burst(lines, center_hz, rate_hz, duration_s))] if lines else []
    iq = scene(noise(0.12 + duration_s, rate_hz, -90), rate_hz, *sent)
    return save(folder, iq, rate_hz, stem=stem, center_hz=center_hz)


def hour(folder, shifts_hz=(0, 0, 0, 0), **notes):
    """As record --bursts-only leaves it: four bursts of 20 ms at -10 dBm."""
    rate_hz, center_hz, starts_s = 1_024_000, CARRIER_HZ - 20e3, (1, 1000, 1700, 3000)
    sent = [burst([(CARRIER_HZ + hz, -10)], center_hz, rate_hz) for hz in shifts_hz]
    pieces = [scene(noise(0.125, rate_hz, -90), rate_hz, (0.06, iq)) for iq in sent]
    captures = [
        {
            "core:sample_start": len(pieces[0]) * number,
            "core:global_index": rate_hz * start_s,
            "core:frequency": center_hz,
            "core:datetime": "2031-04-05T10:00:00Z",
        }
        for number, start_s in enumerate(starts_s)
    ]
    fields = {
        "core:sample_rate": rate_hz,
        "burstbench:bursts_only": True,
        "burstbench:watched_samples": rate_hz * 3660,
        "burstbench:notes": notes,
    }
    files = {
        "hour.sigmf-meta": sigmf_meta(captures=captures, **fields),
        "hour.sigmf-data": encode(np.concatenate(pieces), "cs16"),
    }
    return put(folder, files)


def swept(low_hz, high_hz, step_hz, rbw_hz, lines=(), floor_dbm=-115, peaks=True):
    """Frequencies and dBm, through a Gaussian filter. A peak detector holds each bucket's top."""
    at_hz = np.arange(low_hz, high_hz + step_hz / 2, step_hz)
    power = 10 ** ((floor_dbm + np.random.default_rng(0).uniform(-1, 1, len(at_hz))) / 10)
    for line_hz, eirp_dbm in lines:
        away_hz = np.maximum(np.abs(at_hz - line_hz) - peaks * step_hz / 2, 0)
        power += 10 ** (received_dbm(eirp_dbm, line_hz) / 10) * 0.5 ** (2 * away_hz / rbw_hz) ** 2
    return at_hz, 10 * np.log10(power)


def trace(path, low_hz, high_hz, lines=(), step_hz=None, rbw_hz=None, head=None, **more):
    rbw_hz = rbw_hz or (1e6 if low_hz >= 1e9 else 100e3)
    at_hz, level_dbm = swept(low_hz, high_hz, step_hz or rbw_hz, rbw_hz, lines, **more)
    head = "Detector,Positive Peak\nTrace Mode,Max Hold\n" if head is None else head
    rows = "".join(f"{hz:.0f},{dbm:.2f}\n" for hz, dbm in zip(at_hz, level_dbm, strict=True))
    path.write_text(f"RBW,{rbw_hz:.0f},Hz\n{head}Frequency (Hz),Level (dBm)\n{rows}")
    return path


def named(result):
    return {item.name: item for item in result.items}


def stretch_at(result, frequency_hz, kind="unwanted"):
    (coverage,) = [one for one in result.coverage if one.kind == kind]
    return next((s for s in coverage.stretches if s.low_hz <= frequency_hz < s.high_hz), None)
