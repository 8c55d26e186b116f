"""A step's two spectra bracket the in-burst mean, which is taken from the burst as built."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.compliance.survey.measurements import measure_step
from burstbench.compliance.survey.survey_file import SurveyRepetition, SurveyStep
from burstbench.dsp.samples import from_complex
from tests.signals import ask, db, fsk, noise, scene

RATE_HZ = 1.024e6


@given(
    keying=st.sampled_from([ask, fsk]),
    length_s=st.sampled_from([0.5e-3, 2e-3, 8e-3, 30e-3, 70e-3]),
    start_s=st.floats(1e-3, 0.03),  # The dwell leaves room for a whole burst.
    seed=st.integers(0, 99),
)
def test_a_step_bounds_the_in_burst_mean_from_both_sides(keying, length_s, start_s, seed):
    burst = keying(length_s, RATE_HZ, 150e3, -30, seed=seed)
    iq = scene(noise(0.12, RATE_HZ, -100), RATE_HZ, (start_s, burst))
    blocks = (Block(at, from_complex(iq[at : at + 5000]), 1e9) for at in range(0, len(iq), 5000))
    radio = Radio(SourceInfo("", RATE_HZ, 1e9, "cf32"), SampleType("f", 32), lambda: blocks)
    times = {"shortest_s": length_s, "longest_s": length_s, "dwell_s": 0.11}
    rhythm = SurveyRepetition(carrier_hz=1, band_hz=(1, 2), level_dbfs=0, **times)
    take = measure_step(radio, rhythm, SurveyStep(state="sending", step=1, problem="not yet"))
    least_db, most_db = (db(np.sum(10 ** (np.array(x) / 100))) for x in (take.mean, take.most))
    true_db = db(np.mean(np.abs(burst) ** 2))
    assert least_db - 0.2 <= true_db <= most_db + 0.2  # The 0.2 dB that every level is allowed.
    if length_s >= 8e-3:
        assert true_db - 0.7 < least_db and most_db < true_db + 1.5
