"""One device stays one emitter, two stay two, and close calls are said. Truth is as built."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import analyze, from_samples
from burstbench.analysis.emitter_grouping import group_bursts
from burstbench.report.output import view_of
from tests.signals import CENTER_HZ, ask, carrier, fsk, noise, scene

RATE_HZ = 250e3


def analysed(*sent):
    iq = scene(noise(sent[-1][0] + 0.2, RATE_HZ, -55), RATE_HZ, *sent)
    return analyze(from_samples(iq, RATE_HZ, CENTER_HZ))


def ook(start_s, offset_hz=30e3, length_s=0.04, level_db=-20):
    return start_s, ask(length_s, RATE_HZ, offset_hz, level_db)


def sensor(start_s, level_db=-20):
    return start_s, fsk(0.01, RATE_HZ, 30e3, level_db, 30e3)


def beside_the_headline(result):
    return " ".join(text for figure in view_of(result).answer.figures for text in figure.warnings)


ONE_DEVICE = {
    "drift": [ook(0.1 + 0.08 * n, hz) for n, hz in enumerate((50e3, 40e3, 31e3, 28e3))],
    "two lengths": [ook(0.1), ook(0.2, length_s=0.06), ook(0.3), ook(0.4, length_s=0.06)],
    "two keyings": [ook(0.1, length_s=0.01), ook(0.2, length_s=0.01), sensor(0.3), sensor(0.4)],
    "lead pulse on a tone": [(0.1, carrier(1e-3, RATE_HZ, 60e3, -20)), sensor(0.12), sensor(0.2)],
    "keyed lead pulse": [(0.1, ask(1.5e-3, RATE_HZ, 30e3, -32, 8000)), sensor(0.12), sensor(0.2)],
    "cut off": [(0, ook(0, 36e3, 0.01, -30)[1]), ook(0.8), ook(0.9)],
    "held button": [ook(0.1, length_s=0.12), ook(1.0, 36e3, 0.18, -30)],
}


@pytest.mark.parametrize("name", ONE_DEVICE)
def test_one_device_is_one_emitter(name):
    result = analysed(*ONE_DEVICE[name])
    (device,) = result.emitters
    assert len(device.burst_numbers) == len(ONE_DEVICE[name])
    assert (device.may_be_same_as, device.doubtful_bursts) == ((), ())
    assert "--bursts" not in " ".join(result.warnings)


def test_a_fob_on_one_tone_of_a_sensor_is_surely_another_device():
    result = analysed(sensor(0.1), sensor(0.2), ook(0.25, 60e3), ook(0.33, 60e3))
    assert sorted((e.burst_numbers, e.may_be_same_as) for e in result.emitters) == [
        ((1, 2), ()),
        ((3, 4), ()),
    ]


def test_a_pulse_between_two_devices_does_not_join_them():
    pulse = 0.2, carrier(1e-3, RATE_HZ, 40e3, -20)
    result = analysed(ook(0.1, 32e3), pulse, ook(0.25, 49e3))
    assert [burst.emitter for burst in result.bursts] == [1, 1, 2]


def test_a_close_call_that_is_left_apart_names_the_bursts_that_join_it():
    result = analysed(ook(0.1), ook(0.2), ook(0.3), ook(0.6, -70e3), ook(1.2, 44e3), ook(1.3, 44e3))
    assert [(e.burst_numbers, e.may_be_same_as) for e in result.emitters] == [
        ((1, 2, 3), (2,)),
        ((5, 6), (1,)),
        ((4,), ()),
    ]
    assert "--bursts 1-3,5-6." in beside_the_headline(result)


def test_a_close_call_that_is_joined_names_the_bursts_that_part_it():
    result = analysed(ook(0.1), ook(0.2), ook(1.0, 30.3e3, 0.05, -24), ook(1.1, 30.3e3, 0.05, -24))
    (device,) = result.emitters
    assert (device.frames, device.doubtful_bursts) == (4, (3, 4))
    assert "--bursts 1-2 or --bursts 3-4." in beside_the_headline(result)


def test_impulses_close_together_are_no_device():
    starts_s = (0.15, 0.152, 0.155, 0.25, 0.2515)
    impulses = [(at, noise(8e-5, RATE_HZ, -15, seed=n)) for n, at in enumerate(starts_s)]
    assert [emitter.kind for emitter in analysed(*impulses).emitters] == ["clicks"]
    device, clicks = analysed(sensor(0.1, -32), *impulses, sensor(0.3, -32)).emitters
    assert (device.modulation, device.frames, clicks.kind) == ("fsk", 2, "clicks")


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 1.024e6])
def test_a_frame_with_a_click_in_it_stays_with_its_device(rate_hz):
    frames = [(at, fsk(0.01, rate_hz, 30e3, -25, 30e3)) for at in (0.1, 0.2, 0.3)]
    clicks = [(at, noise(8e-5, rate_hz, -18, seed=1)) for at in (0.204, 0.312)]
    iq = scene(noise(0.5, rate_hz, -55), rate_hz, *frames, *clicks)
    device = analyze(from_samples(iq, rate_hz, CENTER_HZ)).emitters[0]
    assert device.frames == 3
    if rate_hz == RATE_HZ:  # The wider recording's clicks hold as much energy as a frame.
        assert device.modulation == "fsk"


@pytest.mark.parametrize(("length_s", "level_db"), [(5e-4, -5), (0.04, -30)], ids=["blip", "tone"])
def test_a_stronger_unkeyed_signal_is_not_the_main_emitter(length_s, level_db):
    result = analysed((0.1, carrier(length_s, RATE_HZ, -60e3, level_db)), ook(0.3, level_db=-32))
    assert [emitter.modulation for emitter in result.emitters] == ["ask", "other"]


def test_a_weak_device_that_sends_during_a_comb_is_no_part_of_it():
    (frame,) = analysed(ook(0.1, level_db=-42)).bursts
    line = replace(frame, modulation="other", duration_s=0.06)
    comb = [replace(line, start_s=n / 10, middle_offset_hz=hz) for n in range(4) for hz in (0, 9e4)]
    labels = group_bursts(comb + [replace(frame, start_s=n / 10 + 0.01) for n in range(4)]).labels
    assert labels == [labels[0]] * 8 + [labels[8]] * 4
    assert labels[0] != labels[8]


def test_many_bursts_are_sorted_into_the_devices_that_sent_them():
    """Three makes on each of 20 frequencies, so that a burst's neighbours are mostly strangers."""
    (frame,) = analysed(sensor(0.1)).bursts
    rng = np.random.default_rng(0)
    senders = rng.integers(0, 60, 12_000).tolist()
    bursts = [
        replace(
            frame,
            start_s=0.05 * n,
            middle_offset_hz=40e3 * (sender // 3) + rng.normal(0, 500),
            fsk_deviation_hz=15e3 * 1.5 ** (sender % 3),
        )
        for n, sender in enumerate(senders)
    ]
    labels = group_bursts(bursts).labels
    assert len(set(labels)) == len(set(zip(labels, senders, strict=True))) == 60
