"""Files that could be misread. The right values are those that the signals were made with."""

from dataclasses import replace

import numpy as np
import pytest

from burstbench import InputError, analyze, open_recording
from burstbench.capture.formats.real_samples import look_real
from burstbench.dsp.samples import from_complex
from tests.capture.formats.files import CU8, IQ, put
from tests.signals import ask, carrier, encode, fsk, noise, scene

RATE_HZ = 250e3


@pytest.mark.parametrize("kind", ["cs8", "cu8"])
@pytest.mark.parametrize("level_db", [-9, -5, -2])
def test_the_sign_of_bytes_is_found_with_no_quiet_part(tmp_path, kind, level_db):
    data = encode(fsk(0.04, RATE_HZ, 7e3, level_db) + noise(0.04, RATE_HZ), kind)
    assert open_recording(put(tmp_path, {"a_250k.dat": data})).info.sample_format == kind
    other, warnings = {"cs8": "cu8", "cu8": "cs8"}[kind], []
    list(open_recording(put(tmp_path, {f"a_433.92M_250k.{other}": data})).blocks(warnings.append))
    assert [warning.endswith(f"--format {kind}.") for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("stem", "rate_hz", "center_hz", "unsure"),
    [
        ("a_868.625M_2M4", 2.4e6, 868.625e6, False),
        ("a_433M92_2M048", 2.048e6, 433.92e6, False),
        ("a-433m92-62k5", 62.5e3, 433.92e6, False),
        ("a_1G2965Hz_2M4sps", 2.4e6, 1296.5e6, False),
        ("a_7M1_62k5", 62.5e3, 7.1e6, False),
        ("unit_3k7_2M5_315M_250k", 250e3, 315e6, False),
        ("a_2M4", 2.4e6, None, True),
    ],
)
def test_a_prefix_in_place_of_the_point(tmp_path, stem, rate_hz, center_hz, unsure):
    opened = open_recording(put(tmp_path, {f"{stem}.cu8": CU8}))
    assert (opened.info.sample_rate_hz, opened.info.center_frequency_hz) == (rate_hz, center_hz)
    assert any("use --rate" in warning for warning in opened.layout.warnings) == unsure


@pytest.mark.parametrize(
    "header",
    [
        b"# rate: 250000\n# gain: 20\n",
        b'\xef\xbb\xbf{"sample_rate": 250000}',
        b"RATE=250000;FREQ=433920000".ljust(512, b"\0"),
        b"<capture>" + b"<note>text</note>" * 100 + b"</capture>",
    ],
    ids=range(4),
)
def test_a_text_header_is_refused(tmp_path, header):
    with pytest.raises(InputError, match=f"header of text, about {len(header)} bytes"):
        open_recording(put(tmp_path, {"a_250k.cu8": header + b"\x80\x80" + CU8}))


def test_printable_samples_are_no_header(tmp_path):
    iq = carrier(0.05, RATE_HZ, 200, -1) * np.exp(0.7j) + noise(0.05, RATE_HZ)
    assert open_recording(put(tmp_path, {"a_250k.cs8": encode(iq, "cs8")})).info.sample_count


@pytest.mark.parametrize("keyed", [ask, fsk])
@pytest.mark.parametrize("offset_hz", [0, 20e3, 45e3, 80e3, 120e3])
def test_real_samples_are_told_from_iq(keyed, offset_hz):
    iq = scene(noise(0.2, RATE_HZ), RATE_HZ, (0.1, keyed(0.03, RATE_HZ, offset_hz, -15) * 1j**0.5))
    assert not look_real(from_complex(iq))
    assert not look_real(from_complex(iq + np.complex64(0.05j) * iq.conj()))  # IQ imbalance.
    if offset_hz in (20e3, 45e3, 80e3):
        assert look_real(from_complex(iq.real.copy().view(np.complex64)))


def test_real_samples_are_named_beside_the_first_figure(run, tmp_path):
    iq = scene(noise(0.2, RATE_HZ), RATE_HZ, (0.1, ask(0.03, RATE_HZ, 45e3, -15)))
    data = np.round(iq.real * 32767).astype("<i2").tobytes()
    said = run("analyze", put(tmp_path, {"a_433.92M_250k.bin": data})).out
    assert said.index("centre frequency") < said.index("may be real") < said.index("burst power")


@pytest.mark.parametrize("block_bytes", [2**12, 2**21])
def test_runs_of_nan_are_gaps(tmp_path, block_bytes):
    iq = IQ.copy()
    iq[:515] = iq[10_000:12_500] = iq[-100:] = np.nan
    opened = open_recording(put(tmp_path, {"a_433.92M_250k.cf32": encode(iq, "cf32")}))
    result = analyze(replace(opened, block_bytes=block_bytes))
    assert [(gap.start_s, gap.duration_s) for gap in result.gaps] == [(0, 0.00206), (0.04, 0.01)]
    (burst,) = result.bursts
    assert (burst.start_s, burst.duration_s) == pytest.approx((0.1, 0.02), abs=1e-4)
    assert "The last 100 samples are NaN, and were left out." in result.warnings


def test_a_doubt_about_the_type_stands_beside_the_verdict(run, tmp_path):
    path = put(tmp_path, {"a_433.92M_250k.cs8": CU8})
    said = " ".join(run("check", path, "--rule", "jp-433").out.split())
    assert said.partition("tested for")[0].count("--format cu8") == 1


def test_silence_before_the_noise_is_not_given_in_decibels(tmp_path):
    iq = noise(1, RATE_HZ)
    iq[:75_000] *= 1e-8
    said = " ".join(analyze(put(tmp_path, {"a_250k.cf32": encode(iq, "cf32")})).warnings)
    assert "all but silent before 0.3 s" in said
    assert " dB" not in said
