"""The packet receiver, on symbols that the test knows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from burstbench import InputError
from burstbench.configs import preset_names
from burstbench.configs.loader import to_toml
from burstbench.configs.packet_receiver import load_packet_receiver
from burstbench.dsp.slicer import over_threshold
from burstbench.replay.modes.packet import PacketMode

ATA5811 = load_packet_receiver()


@pytest.mark.parametrize("seed", range(4))
def test_the_slicer_is_scipy_s_butterworth_less_a_running_mean(seed):
    rng = np.random.default_rng(seed)
    step, cutoff, memory = int(rng.integers(1, 9)), rng.uniform(0.03, 0.25), rng.uniform(30, 300)
    detected = rng.normal(3, 1, 2000 * step).astype(np.float32)
    summed = detected.reshape(-1, step).sum(axis=1)
    data = signal.lfilter(*signal.butter(2, 2 * cutoff), summed - summed[: int(memory) + 1].mean())
    expected = data - signal.lfilter([1 / memory], [1, 1 / memory - 1], data)
    assert over_threshold(detected, step, cutoff, memory) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize("code", [((0, 1), (1, 0)), ((1, 0, 0), (1, 1, 0)), ((0,), (1,))])
def test_a_clean_frame_is_decided_as_it_was_sent(keyed, code):
    # The transmitter's clock is 2% fast, and its carrier 5 kHz off.
    mode = PacketMode(ATA5811, keyed, 1 / 9600)
    sent = np.array(code)[np.random.default_rng(1).integers(0, 2, 150)].ravel()
    at = np.arange(int(len(sent) * mode.rate_hz / 9792)) * 9792 // mode.rate_hz
    frequency_hz = 5e3 + keyed * 30e3 * (2 * sent[at] - 1)
    iq = np.exp(2j * np.pi * np.cumsum(frequency_hz) / mode.rate_hz) * (1 if keyed else sent[at])
    frame = mode.frame(iq)
    decided = "".join(map(str, mode.receive(frame.iq, frame).astype(int)))
    assert len(decided) >= len(sent) - 6
    assert decided in "".join(map(str, sent))


def test_the_mask_meets_the_data_sheet_and_the_filter():
    mode = PacketMode.as_tested(ATA5811)
    offsets_hz = np.array([0, 92_499, 92_501, -750e3, 1.5e6, 10e6, 40e6])
    assert mode.rejection_db(offsets_hz) == pytest.approx([0, 6, 6, 55, 62, 70, 70], abs=0.01)


@pytest.mark.parametrize("name", preset_names("packet_receivers"))
def test_a_preset_written_out_reads_back(name, tmp_path):
    (path := tmp_path / "r.toml").write_text(to_toml(load_packet_receiver(name)))
    assert load_packet_receiver(path) == load_packet_receiver(name.upper())
    assert "bandwidth_60db_hz" in load_packet_receiver(name).assumed


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"blocking_db": [55]}, "one value for each"),
        ({"blocking_offsets_hz": [0.75, 1.5, 10]}, "their unit"),
        ({"blocking_offsets_hz": [2e6, 1e6, 3e6]}, "must rise"),
        ({"blocking_db": [-45, -38, -30]}, "greater than or equal to 6"),
        ({"assumed": ["bandwidth"]}, "not a key"),
    ],
)
def test_mistakes_are_named(change, words, tmp_path):
    wrong = replace(ATA5811)
    vars(wrong).update(change)
    (path := tmp_path / "r.toml").write_text(to_toml(wrong))
    with pytest.raises(InputError, match=words):
        load_packet_receiver(path)
