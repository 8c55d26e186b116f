"""IQ has one 20 ms burst of -10 dBFS at 0.1 s."""

import numpy as np
import pytest

import burstbench
from burstbench import InputError, analyze
from burstbench.capture.recordings import from_samples
from tests.capture.formats.files import CS16, CU8, IQ, RATE_HZ

PAIRS = IQ.view(np.float32).reshape(-1, 2)


@pytest.mark.parametrize(
    "iq",
    [IQ, IQ.astype(">c16"), IQ.tolist(), IQ[:, None], np.repeat(IQ, 2)[::2], PAIRS.astype(float),
     np.frombuffer(CS16, "<i2").reshape(-1, 2), np.frombuffer(CU8, "u1").reshape(-1, 2)],
    ids=range(8),
)  # fmt: skip
def test_an_array_is_a_recording(iq):
    result = analyze(from_samples(iq, np.int64(RATE_HZ), np.float64(433.92e6)))
    (burst,) = result.bursts
    assert (burst.start_s, burst.duration_s) == pytest.approx((0.1, 0.02), abs=1e-4)
    assert burst.power_db == pytest.approx(-10, abs=0.05)
    assert '"center_frequency_hz": 433920000.0' in burstbench.to_json(result)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((IQ.real, RATE_HZ), "1j"),
        ((np.stack([IQ, IQ]), RATE_HZ), "one of them"),
        (("a.cu8", RATE_HZ), "open_recording"),
        (([], RATE_HZ), "empty"),
        ((np.where(np.arange(len(IQ)) == 7, np.nan, IQ), RATE_HZ), "index 7"),
        ((IQ, None), "one number"),
        ((IQ, 250), "unit"),
        ((IQ, RATE_HZ, 433.92), "unit"),
    ],
    ids=range(8),
)
def test_bad_arguments_name_the_remedy(arguments, remedy):
    with pytest.raises(InputError, match=remedy):
        from_samples(*arguments)


@pytest.mark.parametrize("name", ["analyze", "required_du", "merit", "evaluate", "open_recording"])
@pytest.mark.parametrize(("given", "remedy"), [(IQ, "Wrap it in"), (None, "IQ file's path")])
def test_a_wrong_type_in_a_recordings_place_names_the_remedy(name, given, remedy):
    with pytest.raises(InputError, match=remedy):
        getattr(burstbench, name)(given)
