import numpy as np
import pytest

from burstbench.dsp.audio.speech_alignment import align_takes
from burstbench.dsp.audio.speech_lost import tone_lost_s
from burstbench.replay.speech import load_speech

TONE = np.sin(2 * np.pi * np.arange(8000) / 8)


@pytest.mark.parametrize("seed", range(6))
def test_cuts_and_repeats_are_followed_to_the_sample(seed):
    rng, clean = np.random.default_rng(seed), load_speech()[seed % 4].audio
    late, cut, again = rng.integers(100, 800, 3)
    heard = np.concatenate(
        [np.zeros(late), clean[:16_000], clean[16_000 + cut : 44_000], clean[44_000 - again :]]
    )
    runs, _ = align_takes(clean, -0.3 * heard, range(-4000, 4000))
    assert [run.lag for run in runs] == pytest.approx([late, late - cut, late - cut + again], abs=1)


@pytest.mark.parametrize(
    ("gain", "noise", "lost_s"),
    [(0, 0, 0.1), (0.1, 0, 0.1), (0.7, 0, 0), (1, 1, 0.1), (1, 0.05, 0)],
)
def test_a_tone_is_lost_when_muted_or_drowned_but_not_when_a_little_weaker(gain, noise, lost_s):
    heard = TONE.copy()
    heard[800:1600] = gain * heard[800:1600] + np.random.default_rng(0).normal(0, noise, 800)
    assert tone_lost_s(heard, TONE, 1000) == pytest.approx(lost_s, abs=0.004)
