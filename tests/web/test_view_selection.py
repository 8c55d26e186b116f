"""The selection's waveform and spectrum, on FSK whose level, tones and symbols are known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from burstbench import AnalysisSettings, CheckSettings, analyze, from_samples
from burstbench.analysis.fine_spectrum import figures_of
from burstbench.report.output import view_of
from burstbench.report.render.json_csv import plain_data
from burstbench.viewer.session import Session
from burstbench.web.view.app import view_app

RATE_HZ, SYMBOL = 1e6, 200
BITS = np.random.default_rng(2).integers(0, 2, 100)
BAND = {"low_hz": -20e3, "high_hz": 80e3}
FIRST = {"start_s": 0.1, "stop_s": 0.12, **BAND}
CALIBRATED = AnalysisSettings(dbm_offset_db=-30, distance_m=3, antenna_gain_dbi=0)


def recording(bits=BITS, seconds=0.4):
    """Two bursts of -20 dBFS, at 0.1 s and 0.2 s, with tones at 10 and 50 kHz."""
    count = round(seconds * RATE_HZ)
    iq = 3e-4 * np.random.default_rng(1).standard_normal(2 * count, np.float32).view(np.complex64)
    burst = 0.1 * np.exp(2j * np.pi * np.cumsum(np.repeat(10e3 + 40e3 * bits, SYMBOL)) / RATE_HZ)
    for start in (100_000, 200_000):
        iq[start : start + len(burst)] += burst
    return from_samples(iq, RATE_HZ, 433.92e6)


def opened(settings=None, rule=None, **given):
    session = Session(recording(**given), settings)
    if rule:
        session.set_rule(rule, CheckSettings())
    session.scan()
    return session, view_app(session).test_client()


@pytest.fixture(scope="module")
def page():
    return opened(rule="jp-433")


def of_bursts(client, *numbers, **more):
    body = {"start_s": 0.09, "stop_s": 0.3, **BAND, "bursts": numbers, **more}
    return client.post("/selection/spectrum", json=body).json


def test_the_waveform_shows_each_symbol_at_its_time_and_level(page):
    wave = page[1].post("/selection/waveform", json={**FIRST, "stop_s": 0.105}).json
    middles_s = 0.1 + (np.arange(25) + 0.5) * SYMBOL / RATE_HZ
    at_khz, level_db = (
        np.interp(middles_s, wave["times_s"], np.array(wave[key], float))
        for key in ("offsets_khz", "level_db")
    )
    assert not wave["envelope"]
    assert at_khz == pytest.approx(10 + 40 * BITS[:25], abs=1)
    assert level_db == pytest.approx(np.full(25, -20), abs=0.2)


def test_noise_has_no_frequency_and_no_99_percent_band(page):
    quiet = {**FIRST, "start_s": 0.3, "stop_s": 0.35}
    offsets_khz = page[1].post("/selection/waveform", json=quiet).json["offsets_khz"]
    assert len(offsets_khz) == 2000 and offsets_khz.count(None) > 1950
    assert page[1].post("/selection/spectrum", json=quiet).json["occupied"]["khz"] is None


def test_a_long_selection_is_bounded_keeps_its_bursts_and_says_that_it_is_sampled():
    client, whole = opened(seconds=4)[1], {"start_s": 0, "stop_s": 4, **BAND}
    wave = client.post("/selection/waveform", json=whole).json
    assert len(wave["times_s"]) <= 2000 and "Each column" in wave["note"]
    assert max(wave["level_db"]) == pytest.approx(-20, abs=0.7)
    found = client.post("/selection/spectrum", json=whole).json
    assert max(found["max_hold_db"]) >= max(of_bursts(client, 1)["max_hold_db"]) - 0.01
    assert "pieces" in " ".join(found["notes"]) and found["strongest"]["khz"] is None


def test_the_figures_of_bursts_are_those_of_analyze(page):
    analysis = analyze(recording())
    for numbers, known in (((1,), analysis.bursts[0]), ((1, 2), analysis.emitters[0])):
        found = of_bursts(page[1], *numbers)
        assert found["strongest"]["text"].endswith(f"{known.power_20khz_db:.1f} dBFS")
        low_khz, high_khz = found["occupied"]["khz"]
        assert 1e3 * (high_khz - low_khz) == pytest.approx(known.occupied_bandwidth_hz, abs=1)
    # The same stretch as a plain time is measured anew, and must agree.
    low_khz, high_khz = page[1].post("/selection/spectrum", json=FIRST).json["occupied"]["khz"]
    assert 1e3 * (high_khz - low_khz) == pytest.approx(known.occupied_bandwidth_hz, rel=0.05)


def test_a_99_percent_band_is_drawn_only_where_a_burst_has_it(page):
    analysis = page[0].analysis
    (first, second), emitter = analysis.bursts, analysis.emitters[0]
    # A third of the width, around the same middle, would hold neither tone.
    pooled = replace(emitter, occupied_bandwidth_hz=first.occupied_bandwidth_hz / 3)
    found = figures_of(analysis.bursts, pooled)
    assert found.occupied_hz is None and "not drawn" in found.notes[-1]
    # Nor does it lie midway between two channels.
    hopped = replace(
        second,
        low_offset_hz=second.low_offset_hz + 200e3,
        high_offset_hz=second.high_offset_hz + 200e3,
    )
    low_hz, high_hz = figures_of([first, hopped]).occupied_hz
    assert low_hz < 10e3 and high_hz > 50e3


def test_the_figures_of_a_clipped_burst_are_bounds(page):
    clean = page[0].analysis.bursts[0]
    found = figures_of([replace(clean, clipped=True)])
    assert ": ≥ " in found.strongest_text("dBFS") and ": ≤ " in found.occupied_text
    assert "≥" not in figures_of([clean]).strongest_text("dBFS")
    assert "≤" not in figures_of([clean]).occupied_text


def test_the_strongest_20_khz_holds_both_of_two_unequal_tones_16_khz_apart():
    turns = 2j * np.pi * np.arange(100_000) / RATE_HZ
    session = Session(from_samples(0.1 + 0.05 * np.exp(16e3 * turns), RATE_HZ))
    body = {"start_s": 0, "stop_s": 0.1, **BAND}
    found = view_app(session).test_client().post("/selection/spectrum", json=body).json["strongest"]
    assert found["khz"][0] < 0 and found["khz"][1] > 16
    assert found["text"].endswith("-19.0 dBFS")  # 0.01 + 0.0025


def test_an_rbw_that_is_too_fine_gives_way_and_says_so(page):
    found = of_bursts(page[1], 1, rbw_hz=30)  # 2.004 / 30 Hz is 66.8 ms, and a burst lasts 20.
    assert found["level_label"] == "dBFS in 300 Hz RBW" and "needs 66.8 ms" in found["notes"][0]


def test_the_mask_is_moved_by_the_path_loss_or_its_lack_is_explained(page):
    plain = of_bursts(page[1], 1)
    assert plain["mask"] is None and "not calibrated" in plain["notes"][-1]
    no_path = of_bursts(opened(AnalysisSettings(dbm_offset_db=-30), "jp-433")[1], 1)
    assert no_path["mask"] is None and "--distance" in no_path["notes"][-1]
    # Friis: 34.74 dB over 3 m. The rule allows -36.02 dBm beyond 125 kHz from 433.92 MHz.
    limits = of_bursts(opened(CALIBRATED, "jp-433")[1], 1)["mask"]["limits"]
    assert np.ravel(limits) == pytest.approx([-450, -125, -70.76, 125, 450, -70.76], abs=0.02)


def test_the_filter_lies_on_the_channel(page):
    victim = {"receiver": "ic-9700", "channel_offset_hz": 30e3}
    curve = page[1].post("/selection/filter", json=victim).json
    assert (curve["offsets_khz"][100], curve["gain_db"][100]) == (30, 0)
    assert curve["gain_db"][0] == pytest.approx(-60, abs=0.01)


@pytest.mark.parametrize(
    ("route", "change"),
    [
        ("spectrum", {"stop_s": 0.10001}),
        ("spectrum", {"bursts": [99]}),
        ("spectrum", {"bursts": [[1]]}),
        ("spectrum", {"rbw_hz": -1}),
        ("waveform", {"start_s": float("nan")}),
        ("waveform", {"start_s": 7, "stop_s": 8}),
        ("waveform", {"low_hz": "x"}),
        ("filter", {"receiver": "own.toml", "channel_offset_hz": 0}),
    ],
)
def test_a_bad_request_gets_a_message(page, route, change):
    answer = page[1].post(f"/selection/{route}", json=FIRST | change)
    assert answer.status_code == 400 and answer.json["error"]


def test_the_report_has_the_pages_spectrum_and_no_waveform(page):
    analysis = analyze(recording(), for_plot=True)
    (axes,) = analysis.plot("spectrum").axes
    shown = of_bursts(page[1], analysis.emitters[0].strongest_burst)
    assert axes.get_ylabel() == shown["level_label"]
    assert axes.lines[0].get_ydata().max() == pytest.approx(max(shown["mean_db"]), abs=0.02)
    # Only the spectrogram has a time axis, and its columns are longer than a symbol.
    assert [plot.name for plot in view_of(analysis).plots] == [
        "spectrogram",
        "spectrum",
        "channels",
    ]
    assert analysis.overview.column_s > 2 * SYMBOL / RATE_HZ
    assert json.dumps(plain_data(analysis)) == json.dumps(plain_data(analyze(recording())))
    # A code sent backwards has the same power spectrum, so the plot cannot tell the two apart.
    (other,) = analyze(recording(BITS[::-1]), for_plot=True).plot("spectrum").axes
    one, two = (np.interp(np.arange(0, 60), *own.lines[0].get_data()) for own in (axes, other))
    assert np.median(abs(one - two)) < 0.1
