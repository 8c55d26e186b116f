"""Fast keying and a crowded band, from signals whose make-up is known by construction."""

from dataclasses import replace

import pytest

import burstbench
from burstbench.analysis.emitter_grouping import group_bursts
from burstbench.analysis.grouping_doubts import doubt_warnings
from tests.signals import ask, fsk, noise, save, scene

RATE_HZ = 2.4e6


def analysed(folder, ramp_s):
    packet = ask(0.007, RATE_HZ, 200e3, -12, chip_hz=32768, ramp_s=ramp_s)
    iq = scene(noise(0.04, RATE_HZ, -60), RATE_HZ, (0.01, packet))
    return burstbench.analyze(save(folder, iq, RATE_HZ))


@pytest.mark.parametrize("ramp_s", [30e-6, 60e-6])
def test_fast_filtered_ook_is_ask(tmp_path, ramp_s):
    assert [emitter.modulation for emitter in analysed(tmp_path, ramp_s).emitters] == ["ask"]


def test_fsk_is_as_wide_as_its_tones_even_if_one_holds_most_power(tmp_path):
    iq = scene(noise(0.04, RATE_HZ, -60), RATE_HZ, (0.01, fsk(0.01, RATE_HZ, 200e3, -12, 35e3)))
    (burst,) = burstbench.analyze(save(tmp_path, iq, RATE_HZ)).bursts
    one_tone = replace(burst, start_s=0.1, core_width_hz=13e3)
    assert group_bursts([burst, one_tone]).labels == [0, 0]


@pytest.mark.parametrize(("deviation_hz", "flagged"), [(250e3, False), (800e3, True)])
def test_tones_further_apart_than_any_fsk_are_flagged(tmp_path, deviation_hz, flagged):
    result = analysed(tmp_path, 30e-6)
    bursts = [replace(result.bursts[0], modulation="fsk", fsk_deviation_hz=deviation_hz)]
    said = " ".join(doubt_warnings(result.emitters, bursts, RATE_HZ))
    assert ("may be several transmitters" in said) == flagged
