import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.cli import values
from burstbench.units import parse_hz, parse_seconds, require_between


@pytest.mark.parametrize(
    ("text", "value"),
    [("433.92M", 433.92e6), ("433.92 MHz", 433.92e6), ("433,92 mhz", 433.92e6), ("250k", 250e3),
     ("2.4e6", 2.4e6), ("-20k", -20e3), ("−20 kHz", -20e3), ("２５０ｋ", 250e3),
     ("2.4 MS/s", 2.4e6)],
)  # fmt: skip
def test_frequencies(text, value):
    assert parse_hz(text) == value


def test_times():
    assert [parse_seconds(t) for t in ("10ms", "1h", "128 µs", "2")] == [0.01, 3600, 128e-6, 2]


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1.2.3", "20 dB", "2,400k", "k"])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(InputError):
        parse_hz(text)


def test_lists_and_ranges():
    assert values.OFFSETS.parse("0, 20k,-10k:10k:10k") == [0, 20e3, -10e3, 0, 10e3]
    assert values.DB_LIST.parse("1,5; -2") == [1.5, -2]
    assert values.parse_numbers("1,3-5") == [1, 3, 4, 5]
    assert values.parse_band("433.8M-434M") == values.parse_band("433.8M:434M") == (433.8e6, 434e6)
    assert values.parse_gains("lna=16, VGA=20") == {"LNA": 16, "VGA": 20}


@given(st.text("0123456789.,:;-+ekMHz= ", max_size=14))
def test_any_text_gives_finite_numbers_or_a_message(text):
    for parse in (values.OFFSETS.parse, values.parse_band, values.parse_numbers):
        with contextlib.suppress(InputError):
            assert all(map(math.isfinite, parse(text)))


def test_a_value_just_past_its_limit_is_not_printed_as_the_limit():
    with pytest.raises(InputError, match="is 10000001, but must lie between 1 and 10000000"):
        require_between("The count", 10_000_001, 1, 1e7)
