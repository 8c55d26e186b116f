"""The routes of the selection panel: its waveform and its spectrum."""

import math
import threading
from typing import Any

import flask
import numpy as np

from burstbench.analysis.fine_spectrum import RBWS_HZ
from burstbench.configs import preset_names
from burstbench.dsp.analyser import rbw_range_hz
from burstbench.errors import InputError
from burstbench.replay.filter_curve import filter_curve
from burstbench.replay.modes.table import load_receiver
from burstbench.units import format_hz, require_between
from burstbench.viewer.selection import Selection, selection_spectrum
from burstbench.viewer.session import Session
from burstbench.viewer.waveform import selection_waveform
from burstbench.web.view.request_body import json_body, number_in

Json = dict[str, Any]


def add_routes(app: flask.Flask, session: Session) -> None:
    unit, rate_hz = session.scale.unit, session.info.sample_rate_hz
    finest_hz, widest_hz = rbw_range_hz(rate_hz, session.index(session.stop_s - session.start_s))
    rbws = [(hz, format_hz(hz)) for hz in RBWS_HZ if finest_hz <= hz <= widest_hz]

    turn = threading.Lock()  # One at a time, so that a key held down does not fill the memory.

    @app.post("/selection/waveform")
    def waveform() -> Json:
        with session.ahead_of_scan(), turn:
            found = selection_waveform(session, _selection(json_body()))
        return {
            "unit": unit,
            "range_s": (found.start_s, found.stop_s),
            "times_s": _listed(found.times_s, 9),
            "level_db": _listed(found.level_db, 2),
            "level_range_db": _level_range_db(found.level_db),
            "offsets_khz": _listed(found.offsets_hz / 1e3, 3),
            "envelope": found.envelope,
            "note": found.note,
        }

    @app.post("/selection/spectrum")
    def spectrum() -> Json:
        body, rbw_hz = json_body(), None
        if body.get("rbw_hz") is not None:
            rbw_hz = require_between("The RBW", number_in(body, "rbw_hz"), 1, 1e8, "Hz")
        with session.ahead_of_scan(), turn:
            found = selection_spectrum(session, _selection(body), rbw_hz)
        figures, mask, center_hz = found.figures, found.mask, found.center_frequency_hz
        center = format_hz(center_hz) if center_hz else "the centre"
        return {
            "of": found.of,
            "rbw_hz": found.rbw_hz,
            "rbws": rbws,
            "level_label": f"{unit} in {format_hz(found.rbw_hz)} RBW",
            "offset_label": f"Offset from {center}, kHz",
            "band_khz": _khz(found.band_hz),
            "offsets_khz": _khz(found.offsets_hz),
            "mean_db": _listed(found.mean_db, 2),
            "max_hold_db": _listed(found.max_hold_db, 2),
            "strongest": {"text": figures.strongest_text(unit), "khz": _khz(figures.strongest_hz)},
            "occupied": {"text": figures.occupied_text, "khz": _khz(figures.occupied_hz)},
            "mask": mask
            and {
                "per": format_hz(mask.per_hz),
                "limits": [(low / 1e3, high / 1e3, round(db, 2)) for low, high, db in mask.limits],
                "offsets_khz": _khz(mask.offsets_hz),
                "level_db": _listed(mask.level_db, 2),
            },
            "notes": found.notes,
        }

    @app.post("/selection/filter")
    def victim_filter() -> Json:
        body = json_body()
        # The only file is the one that the command line named.
        if body.get("receiver") not in [session.receiver, *preset_names("receivers")]:
            raise InputError("That receiver is unknown. Choose one from the list.")
        receiver = load_receiver(body["receiver"])
        offsets_hz, gain_db = filter_curve(receiver, number_in(body, "channel_offset_hz"))
        return {
            "name": receiver.name,
            "offsets_khz": _khz(offsets_hz),
            "gain_db": _listed(gain_db, 2),
        }


def _selection(body: Json) -> Selection:
    bursts, emitter = body.get("bursts") or [], body.get("emitter")
    if not isinstance(bursts, list) or any(type(n) is not int for n in [*bursts, emitter or 0]):
        raise InputError("Bursts and emitters go by whole numbers. Load the page again.")
    start_s, stop_s, low_hz, high_hz = (
        number_in(body, key) for key in ("start_s", "stop_s", "low_hz", "high_hz")
    )
    return Selection(start_s, stop_s, low_hz, high_hz, tuple(bursts), emitter)


def _level_range_db(level_db: np.ndarray) -> tuple[float, float] | None:
    """Wide enough that ripple looks small, and not stretched by the nulls of noise."""
    known = level_db[np.isfinite(level_db)]
    if not len(known):
        return None
    top_db = float(known.max()) + 3
    return min(float(np.percentile(known, 2)) - 3, top_db - 20), top_db


def _khz(values_hz: np.ndarray | tuple[float, float] | None) -> list[float | None] | None:
    return None if values_hz is None else _listed(np.asarray(values_hz) / 1e3, 4)


def _listed(values: np.ndarray, digits: int) -> list[float | None]:
    return [v if math.isfinite(v) else None for v in values.astype(float).round(digits).tolist()]
