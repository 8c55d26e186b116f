import bz2
import gzip
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, open_recording
from burstbench.capture.recordings import from_samples
from tests import needs
from tests.capture.formats.files import CU8, IQ, RATE_HZ, put, zipped
from tests.signals import ask, encode, noise, scene


def read(recording):
    return sum(len(block.samples) for block in recording.blocks(lambda warning: None))


@pytest.mark.parametrize("kind", ["cu8", "cs16", "cf32"])
@pytest.mark.parametrize(
    ("iq", "cause"),
    [
        (IQ.real * (1 + 1j), "I equals Q"),
        (IQ.real * (1 - 1j), "one signal|I equals Q"),
        (IQ.real + 0j, "Q channel is dead"),
        (0.1 + 1j * IQ.imag, "I channel is dead"),
        (IQ * 0, "all zeros"),
        (IQ * 0 + 0.3, "one value"),
    ],
    ids=range(6),
)
def test_samples_that_are_not_iq_are_refused_with_the_cause(tmp_path, kind, iq, cause):
    with pytest.raises(InputError, match=f"not IQ.*({cause})"):
        read(open_recording(put(tmp_path, {f"a_250k.{kind}": encode(iq, kind)})))


def test_a_dead_channel_may_have_faint_noise_of_its_own():
    with pytest.raises(InputError, match="Q channel is dead"):
        read(from_samples(IQ.real + 0.003j * noise(0.2, RATE_HZ, -42, seed=1).imag, RATE_HZ))


@given(st.floats(-110, -30), st.floats(0, 0.09), st.floats(0, 6.3))
def test_a_strong_real_valued_burst_at_0_hz_is_iq_if_the_noise_is(noise_db, start_s, phase):
    burst = ask(0.1, RATE_HZ, 0, -3) * np.exp(1j * phase)
    iq = scene(noise(0.2, RATE_HZ, noise_db), RATE_HZ, (start_s, burst))
    assert read(from_samples(iq, RATE_HZ)) == 50_000


def test_a_quiet_converter_may_rest_on_one_code_until_a_burst_comes(tmp_path):
    quiet = np.zeros((2**20 + 9, 2), np.int8)
    quiet[:, 0] = np.random.default_rng(0).integers(0, 2, len(quiet))
    path = put(tmp_path, {"a_250k.cs8": quiet.tobytes() + encode(IQ, "cs8")})
    assert read(open_recording(path)) == len(quiet) + len(IQ)


@pytest.mark.parametrize("ending", ["am.s16", "fm.s16", "i.f32", "ook"])
def test_what_rtl_433_writes_besides_iq_is_refused(run, tmp_path, ending):
    source, made = put(tmp_path, {"g_433.92M_250k.cu8": CU8}), f"a_433.92M_250k.{ending}"
    command = [needs.program("rtl_433", "rtl-433"), "-c", "0", "-r", source, "-w", made]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert run("analyze", made).refused("not IQ", "rtl_433")


@pytest.mark.parametrize(
    ("data", "cause"),
    [(bz2.compress(CU8), "bzip2"), (gzip.compress(CU8), "gzip"), (zipped({"a": CU8}), "archive"),
     (b"0.012,-0.003\n" * 999, "text")],
    ids=range(4),
)  # fmt: skip
def test_another_kind_of_file_under_an_iq_name_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(put(tmp_path, {"a_250k.cu8": data}))
