"""Expected values are from theory: white noise has its power in proportion to bandwidth."""

import numpy as np
import pytest
import soundfile

from burstbench import InputError, sinad
from tests.signals import db

RATE_HZ = 48_000
TONE = 0.2 * np.sin(2 * np.pi * 1000.3 * np.arange(4 * RATE_HZ) / RATE_HZ)
AUDIO = TONE + 0.1 * np.random.default_rng(0).standard_normal(len(TONE))


def expected_db(width_hz):
    return db(1 + 0.02 / (0.01 * width_hz / 24_000))


@pytest.mark.parametrize(
    ("band", "width_hz"), [("300:3000", 2700), ("0:15k", 15_000), ("300:30k", 23_700)]
)
def test_only_noise_in_the_passband_counts(run, band, width_hz):
    soundfile.write("a.wav", AUDIO, RATE_HZ)
    result = run("sinad", "a.wav", "--band", band, "--json").json
    assert result["sinad_db"] == pytest.approx(expected_db(width_hz), abs=0.1)
    assert len(result["warnings"]) == (band == "300:30k")


def test_the_passband_does_not_limit_a_clean_tone():
    assert sinad(TONE[:24_011], band_hz=np.array([300, 3000]), sample_rate_hz=RATE_HZ).sinad_db > 60


@pytest.mark.parametrize(
    ("audio", "rate_hz"),
    [
        (AUDIO, np.float32(RATE_HZ)),
        ((AUDIO * 2**15).astype(np.int16), RATE_HZ),
        (np.stack([AUDIO / 9, AUDIO]), RATE_HZ),
        ((AUDIO, RATE_HZ), None),
        ((RATE_HZ, AUDIO), None),
    ],
    ids=range(5),
)
def test_an_array_with_its_rate(audio, rate_hz):
    result = sinad(audio, sample_rate_hz=rate_hz)
    assert result.sinad_db == pytest.approx(expected_db(24_000), abs=0.05)
    assert result.level_dbfs == pytest.approx(db(2 * 0.03), abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "keywords", "remedy"),
    [
        ((AUDIO,), {}, "sample_rate_hz"),
        ((AUDIO + 0j,), {"sample_rate_hz": RATE_HZ}, "from_samples"),
        ((None,), {}, "path or an array"),
        (((AUDIO, RATE_HZ),), {"band_hz": (3000, 300)}, "300:3000"),
        (((AUDIO, RATE_HZ),), {"band_hz": 3000}, "two frequencies"),
        (((AUDIO, RATE_HZ),), {"band_hz": (1500, 3000)}, "within the passband"),
    ],
    ids=range(6),
)
def test_bad_arguments_name_the_remedy(arguments, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        sinad(*arguments, **keywords)


def test_the_rate_may_follow_the_array():
    assert sinad(AUDIO, RATE_HZ) == sinad(AUDIO, sample_rate_hz=RATE_HZ)
