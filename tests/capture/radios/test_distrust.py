"""What is checked of any driver, on made-up streams; and what other systems need."""

import os
import signal
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from burstbench.capture.passband import usable_share
from burstbench.capture.radios import remedies
from burstbench.capture.radios.drop_detection import Lost
from burstbench.capture.radios.rate_meter import RateMeter
from burstbench.capture.radios.stale_buffers import without_stale
from burstbench.capture.source import SourceInfo
from burstbench.cli.interrupts import on_signal
from burstbench.files import write_atomically


def verdicts(times_s):
    """What the meter says after each read of 20 ms at a stated 1 MS/s."""
    meter, said = RateMeter(1e6), []
    jitter_s = np.random.default_rng(0).exponential(0.003, len(times_s))
    for time_s in np.maximum.accumulate(times_s + jitter_s):
        meter.add(20_000, time_s)
        said.append(meter.measured)
    return list(filter(None, said))


@given(st.floats(0.3, 0.99) | st.floats(1.01, 3), st.floats(0, 1))
@example(1.035, 1.0)  # The loss is as long as the lead that the radio gains.
@example(1.0625, 1.0)
def test_a_wrong_rate_is_measured_through_a_loss(factor, lost_s):
    times_s = np.arange(0, 30, 0.02 / factor)
    last = verdicts(times_s + lost_s * (times_s > 11))[-1]
    assert last.wrong
    assert abs(last.rate_hz - factor * 1e6) < last.uncertainty_hz < 0.005 * last.rate_hz


@given(st.floats(0.2, 10), st.floats(0, 3), st.sampled_from([1.1, 1.5, 100, None]))
def test_a_loss_or_a_hold_up_is_never_a_wrong_rate(at_s, for_s, catching_up):
    times_s = np.arange(0, 40, 0.02) * (1 + 100e-6)
    late_s = at_s + for_s + (times_s - at_s) / (catching_up or 1)
    said = verdicts(np.where(times_s > at_s, np.maximum(times_s, late_s), times_s))
    assert said and not any(measured.wrong for measured in said)


def test_a_lone_old_buffer_is_a_loss_and_a_steady_input_is_not():
    fresh = [np.random.default_rng(seed).bytes(64) for seed in range(12)]
    unused = bytes(64)
    given = [fresh[0], unused, *fresh[1:6], fresh[2], None, *fresh[6:]]
    expected = [fresh[0], Lost(64), *fresh[1:6], None, Lost(64), *fresh[6:]]
    assert list(without_stale(iter(given), 4, 64)) == expected
    steady = [unused] * 5 + fresh[:2] * 4 + fresh[5:]
    assert list(without_stale(iter(steady), 4, 64)) == steady


@pytest.mark.parametrize(
    ("device", "rate_hz", "passed_hz"),
    # The MAX2837's filters, as libhackrf picks them.
    [
        ("HackRF 1", 8e6, 6e6),
        ("HackRF 1", 10e6, 7e6),
        ("HackRF 1", 2e6, 1.75e6),
        (None, 2e6, 1.8e6),
    ],
)
def test_a_hackrf_passes_only_its_baseband_filter(device, rate_hz, passed_hz):
    info = SourceInfo("radio", rate_hz, 433e6, "cs8", device=device)
    assert usable_share(info) * rate_hz == pytest.approx(passed_hz)


@pytest.mark.parametrize(
    ("platform", "conda", "install", "access"),
    [
        ("linux", False, "sudo apt install python3-soapysdr", "udev"),
        ("darwin", False, "brew install soapysdr", "hub"),
        ("win32", False, "environment.yml", "Zadig"),
        ("win32", True, "conda install -c conda-forge soapysdr", "Zadig"),
    ],
)
def test_remedies_fit_the_system(monkeypatch, tmp_path, platform, conda, install, access):
    (tmp_path / ("conda-meta" if conda else "lib")).mkdir()
    with monkeypatch.context() as patched:
        patched.setattr(remedies.shutil, "which", lambda name: platform == "linux")
        patched.setattr(sys, "prefix", str(tmp_path))
        patched.setattr(sys, "platform", platform)
        said = [remedies.install("SoapySDR"), remedies.access(), remedies.pyrtlsdr_library()]
        said += [remedies.pesq(), remedies.sound_input(), remedies.matching_python()]
    assert install in said[0] and access in said[1]
    assert ("brew install libusb" in said[2]) == (platform == "darwin")
    assert any("apt " in text for text in said) == (platform == "linux")


def test_a_file_that_a_scanner_holds_for_a_moment_is_still_replaced(monkeypatch, tmp_path):
    refusals, replace = [PermissionError(13, "in use")] * 3, os.replace

    def as_on_windows(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    write_atomically(tmp_path / "a", "whole")
    assert ((tmp_path / "a").read_text(), refusals) == ("whole", [])


def test_ctrl_break_stops_in_good_order(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)  # Windows has its own.
    stopped = []
    with on_signal(lambda: stopped.append(True)):
        signal.raise_signal(signal.SIGBREAK)
    assert stopped == [True]


@pytest.mark.parametrize(("rate_hz", "passed_hz"), [(1e6, 600e3), (2e6, 1.536e6), (8e6, 7.2e6)])
def test_an_sdrplays_usable_band_is_its_filters(rate_hz, passed_hz):
    """The filters are those that its SoapySDR module chooses. 90% of the rate is the most."""
    info = SourceInfo("", rate_hz, 1e9, "cf32", device="sdrplay 7")
    assert usable_share(info) * rate_hz == pytest.approx(passed_hz)
