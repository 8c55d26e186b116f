"""Which bursts are one transmitter's, and which is the device. Truth is as built."""

import json

import numpy as np
import pytest

from burstbench import InputError, analyze, from_samples, to_json
from burstbench.replay.interferer.selection import as_interferer
from burstbench.report.output import view_of
from tests.signals import CENTER_HZ, amplitude, ask, carrier, db, fsk, noise, scene

RATE_HZ = 250e3


def recording(*bursts, duration_s=1.2, noise_db=-55, rate_hz=RATE_HZ):
    iq = scene(noise(duration_s, rate_hz, noise_db), rate_hz, *bursts)
    return from_samples(iq, rate_hz, CENTER_HZ)


def train(starts_s, make):
    return [(start_s, make(seed)) for seed, start_s in enumerate(starts_s)]


SENSOR = train((0.1, 0.2, 0.3, 0.9, 1.0, 1.1), lambda n: fsk(0.01, RATE_HZ, 20e3, -20, seed=n))
FOB = train((0.5, 0.6), lambda n: ask(0.04, RATE_HZ, -60e3, -30, seed=n))


def test_an_emitter_has_the_figures_it_was_built_with():
    result = analyze(recording(*SENSOR, *FOB))
    sensor, fob = result.emitters
    assert (sensor.burst_numbers, fob.burst_numbers) == ((1, 2, 3, 6, 7, 8), (4, 5))
    assert (sensor.modulation, fob.modulation) == ("fsk", "ask")
    assert sensor.center_frequency_hz == pytest.approx(CENTER_HZ + 20e3, abs=300)
    assert fob.center_frequency_hz == pytest.approx(CENTER_HZ - 60e3, abs=300)
    assert sensor.fsk_deviation_hz == pytest.approx(40e3, rel=0.03)
    assert (sensor.power_db, fob.on_power_db) == pytest.approx((-20, -30), abs=0.3)
    assert (sensor.duty_cycle, fob.duty_cycle) == pytest.approx((0.06 / 1.2, 0.08 / 1.2), rel=0.01)
    assert result.duty_cycle == pytest.approx(0.14 / 1.2, rel=0.01)
    assert (sensor.frames, sensor.transmissions) == (6, 2)
    timing_s = sensor.frame_period_s, sensor.transmission_period_s, sensor.shortest_pause_s
    assert timing_s == pytest.approx((0.1, 0.8, 0.09), abs=2e-4)
    listed = json.loads(to_json(result))["recordings"][0]["emitters"]
    assert [emitter["burst_numbers"] for emitter in listed] == [[1, 2, 3, 6, 7, 8], [4, 5]]


def test_the_centre_of_lopsided_fsk_is_midway_between_its_tones():
    swing_hz = 30e3 * np.repeat(np.tile([1, 1, 1, -1], 50), 25)
    sent = 0.1 * np.exp(2j * np.pi * np.cumsum(10e3 + swing_hz) / RATE_HZ)
    (emitter,) = analyze(recording((0.1, sent))).emitters
    assert emitter.center_offset_hz == pytest.approx(10e3, abs=300)


def test_a_sensor_that_fades_is_one_emitter():
    dip = amplitude(-15 * np.sin(np.linspace(0, np.pi, 2500)) ** 2)
    levels = (1, amplitude(-8), dip, amplitude(-15), dip[::-1], 1)
    faded = [(at, frame * level) for (at, frame), level in zip(SENSOR, levels, strict=True)]
    assert [len(e.burst_numbers) for e in analyze(recording(*faded)).emitters] == [6]


def test_a_lead_pulse_belongs_to_its_fob_and_is_not_its_level():
    frames = train((0.12, 0.25, 0.38), lambda n: ask(0.1, RATE_HZ, 50e3, -10, seed=n))
    (fob,) = analyze(recording((0.1, carrier(5e-4, RATE_HZ, 50e3, -10)), *frames)).emitters
    assert (len(fob.burst_numbers), fob.frames) == (4, 3)
    assert fob.strongest_burst != 1
    assert fob.power_db == pytest.approx(db(np.mean(np.abs(frames[0][1]) ** 2)), abs=0.2)


@pytest.mark.parametrize(
    "other",
    [
        lambda n: fsk(0.01, RATE_HZ, 20e3, -24, 20e3, seed=n),
        lambda n: fsk(0.016, RATE_HZ, 27e3, -24, seed=n),
        lambda n: fsk(0.01, RATE_HZ, -10e3, -24, seed=n),
        lambda n: ask(0.01, RATE_HZ, 20e3, -24, 8000, seed=n, ramp_s=2e-5),
    ],
    ids=["deviation", "length", "frequency", "keying"],
)
def test_sensors_of_two_makes_are_two_emitters(other):
    result = analyze(recording(*SENSOR, *train((0.55, 0.61, 0.67), other)))
    assert [e.burst_numbers for e in result.emitters] == [(1, 2, 3, 7, 8, 9), (4, 5, 6)]


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 1.024e6, 2.4e6])
@pytest.mark.parametrize(("second_s", "second_db"), [(0.105, -23), (0.09, -14), (0.115, -28)])
def test_emitters_40_khz_apart_that_overlap_are_told_apart(rate_hz, second_s, second_db):
    one, other = fsk(0.025, rate_hz, -15e3, -20, 6e3, 9600), ask(0.04, rate_hz, 25e3, second_db)
    sent = recording((0.1, one), (second_s, other), duration_s=0.2, noise_db=-60, rate_hz=rate_hz)
    low, high = sorted(analyze(sent).bursts, key=lambda burst: burst.peak_offset_hz)
    assert (low.modulation, high.modulation, low.emitter != high.emitter) == ("fsk", "ask", True)
    assert (low.start_s, high.start_s) == pytest.approx((0.1, second_s), abs=5e-4)
    assert (low.duration_s, high.duration_s) == pytest.approx((0.025, 0.04), abs=1e-3)
    expected_db = -20, db(np.mean(np.abs(other) ** 2))
    assert (low.power_db, high.power_db) == pytest.approx(expected_db, abs=0.4)


@pytest.mark.parametrize("deviation_hz", [20e3, 150e3, 250e3])
def test_fsk_of_any_width_is_one_burst(deviation_hz):
    sent = (0.1, fsk(0.02, 2.048e6, 70e3, -15, deviation_hz))
    (burst,) = analyze(recording(sent, duration_s=0.2, rate_hz=2.048e6)).bursts
    assert (burst.modulation, burst.power_db) == ("fsk", pytest.approx(-15, abs=0.1))
    assert (burst.middle_offset_hz, burst.fsk_deviation_hz) == pytest.approx(
        (70e3, deviation_hz), rel=0.03
    )


def test_loud_clicks_are_not_the_device_and_are_not_replayed():
    clicks = train(np.arange(0.05, 1.2, 0.1), lambda n: noise(6e-5, RATE_HZ, -15, seed=n))
    sent = recording(*SENSOR, *clicks)
    result = analyze(sent)
    device, other = result.emitters
    assert (len(other.burst_numbers), result.artefacts) == (len(clicks), ())
    assert (len(device.burst_numbers), other.kind) == (6, "clicks")
    replayed = as_interferer(sent, 0)
    # Of its two transmissions, one is replayed.
    assert replayed.burst_numbers in (device.burst_numbers[:3], device.burst_numbers[3:])
    assert replayed.anchor_hz("center") == pytest.approx(20e3, abs=700)


def test_a_pulsed_comb_is_named_and_leaves_the_device_alone():
    comb = sum(carrier(0.013, RATE_HZ, hz, -46) for hz in (-100e3, -5e3, 95e3))
    pulses = [(at, comb) for at in np.arange(0.7, 1.18, 0.03)]
    device, *others = analyze(recording(*FOB, *pulses)).emitters
    (spurs,) = (emitter for emitter in others if emitter.kind == "spurs")
    assert (device.duty_cycle, device.kind) == (pytest.approx(0.08 / 1.2, rel=0.01), "signal")
    assert spurs.duty_cycle > 2 * device.duty_cycle


def test_noise_does_not_move_the_offset_axis():
    frames = train((0.2, 0.4, 0.6), lambda n: ask(0.05, RATE_HZ, -80e3, -38, seed=n))
    rising = [(at, noise(0.05, RATE_HZ, -58, seed=9)) for at, _ in frames]
    anchor_hz = as_interferer(recording(*frames, *rising), 0).anchor_hz("center")
    assert anchor_hz == pytest.approx(-80e3, abs=300)


def test_a_replay_says_which_emitter_it_took_and_names_the_others():
    sent = recording(*SENSOR, *FOB)
    main, second = as_interferer(sent, 0), as_interferer(sent, 0, emitter=np.int64(2))
    assert (main.emitter, second.emitter, second.burst_numbers) == (1, 2, (4, 5))
    assert main.other_emitters == ("emitter 2 (2 ASK bursts at 433.860 MHz)",)
    assert as_interferer(sent, 0, [4]).emitter == 2
    assert as_interferer(sent, 0, [3, 4]).emitter is None
    with pytest.raises(InputError, match="has 2 emitters"):
        as_interferer(sent, 0, emitter=3)
    with pytest.raises(InputError, match="not both"):
        as_interferer(sent, 0, [1], emitter=1)


def test_the_page_opens_with_the_device_and_boxes_every_burst_by_emitter():
    result = analyze(recording(*SENSOR, *FOB), for_plot=True)
    answer = view_of(result).answer
    assert answer.figures[0].value == "433.940 MHz"
    assert "6 frames of about 10 ms" in answer.sentences[0]
    assert [row[0] for row in answer.tables[0].rows] == ["1", "2"]
    (boxes,) = result.plot().axes[0].collections
    _, counts = np.unique(boxes.get_edgecolor(), axis=0, return_counts=True)
    assert sorted(counts) == [2, 6]
