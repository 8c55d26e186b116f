"""What a live recording keeps, from a radio that runs as fast as it is read."""

import time

import pytest

from burstbench import AnalysisSettings, InputError, analyze
from burstbench.analysis.burst_levels import BurstReader
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.live.monitor import Monitor, MonitorSettings
from tests.signals import encode, fsk, noise, scene

RATE_HZ, CU8 = 100e3, SampleType("u", 8)


def watch_of(folder, duration_s, bursts, bursts_only):
    samples = CU8.decode(encode(scene(noise(duration_s, RATE_HZ, -40), RATE_HZ, *bursts), "cu8"))

    def blocks():
        for at in range(0, len(samples), 10_000):
            time.sleep(0.002)
            yield Block(at, samples[at : at + 10_000], 433.92e6)

    radio = Radio(SourceInfo("synthetic", RATE_HZ, 433.92e6, "cu8"), CU8, blocks)
    watch = Monitor(radio, None, MonitorSettings(bursts_only=bursts_only), AnalysisSettings())
    watch.record_to(folder / "take")
    return watch


@pytest.mark.real_time
def test_bursts_only_keeps_a_stuck_transmitter_to_its_end(tmp_path):
    result = watch_of(tmp_path, 25, [(3, fsk(16, RATE_HZ, 20e3, -15, 3e3, 2400))], True).run()
    (stuck,) = analyze(result.recording).carriers
    assert (stuck.start_s, stuck.duration_s) == pytest.approx((3, 16), abs=0.4)
    assert result.stored_s < 19


@pytest.mark.parametrize("bursts_only", [False, True])
@pytest.mark.parametrize("part", ["search", "audio"])
@pytest.mark.real_time
def test_a_recording_outlives_what_runs_beside_it(tmp_path, monkeypatch, bursts_only, part):
    def fail(*_):
        raise InputError("It broke.")

    sent = [(at, fsk(0.02, RATE_HZ, 20e3, -15, 3e3, 2400)) for at in (2, 3, 4)]
    watch = watch_of(tmp_path, 5, sent, bursts_only)
    with monkeypatch.context() as patch:
        patch.setattr(*((BurstReader, "read") if part == "search" else (watch, "block_hook")), fail)
        result = watch.run()
    assert any("It broke." in warning for warning in result.warnings)
    assert (result.duty_cycle is None) == (part == "search")
    stored = analyze(result.recording)
    assert [burst.start_s for burst in stored.bursts] == pytest.approx([2, 3, 4], abs=1e-3)
    assert stored.duty_cycle == pytest.approx(0.06 / 5, rel=0.02)
