"""Expected values are from theory: SINAD is (S + N + D) / (N + D)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench.dsp.audio.sinad import read_tone
from tests.signals import db, tone_in_noise


@pytest.mark.parametrize("sinad_db", [3, 6, 12, 20, 35, 50])
@pytest.mark.parametrize("tone_hz", [1000, 1000.5, 999.5])
@pytest.mark.parametrize("rate_hz", [8000, 44_100])
def test_a_tone_in_known_noise(sinad_db, tone_hz, rate_hz):
    reading = read_tone(tone_in_noise(sinad_db, rate_hz, tone_hz, 4), rate_hz)
    assert reading.sinad_db == pytest.approx(sinad_db, abs=0.1)
    assert reading.tone_hz == pytest.approx(tone_hz, abs=0.05)


@given(st.floats(400, 2500), st.floats(10, 50), st.floats(1e-4, 9), st.floats(-0.5, 0.5))
def test_frequency_volume_and_dc_do_not_matter(tone_hz, sinad_db, volume, dc):
    audio = tone_in_noise(sinad_db, 16_000, tone_hz) * volume + dc
    assert read_tone(audio, 16_000).sinad_db == pytest.approx(sinad_db, abs=0.1)


# Each weighting at 1000 Hz and at the other tone, from the tables of ITU-T O.41 and C-message.
@pytest.mark.parametrize(
    ("weighting", "other_hz", "apart_db"),
    [("flat", 300, 0), ("ccitt", 300, 11.6), ("ccitt", 3000, 6.6), ("c-message", 300, 16.3),
     ("c-message", 2000, 1.1)],
)  # fmt: skip
def test_weightings(weighting, other_hz, apart_db):
    time_s = np.arange(47_011) / 48_000
    audio = np.sin(2000 * np.pi * time_s) + 0.05 * np.sin(2 * np.pi * other_hz * time_s)
    expected_db = db(1 + 10 ** (apart_db / 10) / 0.05**2)
    assert read_tone(audio, 48_000, weighting).sinad_db == pytest.approx(expected_db, abs=0.1)


def test_short_time_sinad_shows_a_dip_where_it_is():
    audio = tone_in_noise(40, 8000)
    audio[8000:9600] = tone_in_noise(6, 8000)[8000:9600]
    short_db = read_tone(audio, 8000).short_time_db()
    assert np.flatnonzero(short_db < 20).tolist() == list(range(50, 60))
    assert (short_db[50:60].mean(), short_db[:50].mean()) == pytest.approx((6, 40), abs=0.5)
