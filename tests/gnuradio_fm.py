"""An FM receiver of GNU Radio blocks, and a D/U sweep through it. Nothing here is burstbench's.

It runs under the system's Python, which has Debian's gnuradio:

    /usr/bin/python3 tests/gnuradio_fm.py BURSTS.cf32 RATE_HZ OFFSET_HZ...
    /usr/bin/python3 tests/gnuradio_fm.py sinad DB_OVER_SENSITIVITY...

BURSTS holds the bursts end to end, centred, with unit power in their strongest 20 kHz.
"""

import json
import sys
import time

import numpy as np

RATE_HZ, AUDIO_HZ, PASS_S = 48_000, 8_000, 2


def receiver_blocks():
    """15 kHz wide at -6 dB and 20 kHz at -60 dB, 750 µs de-emphasis, 300-3000 Hz."""
    from gnuradio import analog, filter
    from gnuradio.fft import window

    design = filter.firdes
    return [
        filter.fft_filter_ccf(
            1, design.low_pass_2(1, RATE_HZ, 7500, 5000, 72, window.WIN_KAISER, 6.8)
        ),
        analog.quadrature_demod_cf(RATE_HZ / (2 * np.pi * 5000)),
        analog.fm_deemph(RATE_HZ, 750e-6),
        filter.fir_filter_fff(RATE_HZ // AUDIO_HZ, design.band_pass(1, RATE_HZ, 300, 3000, 200)),
    ]


def sinad_db(wanted_db_hz, bursts=None, rate_hz=0, offset_hz=0, du_db=0):
    """One pass. `wanted_db_hz` is C/N0."""
    from gnuradio import analog, blocks, filter, gr

    graph, add, sink = gr.top_block(), blocks.add_cc(), blocks.vector_sink_f()
    tone = analog.sig_source_f(RATE_HZ, analog.GR_COS_WAVE, 1000, 3500)
    graph.connect(tone, analog.frequency_modulator_fc(2 * np.pi / RATE_HZ), (add, 0))
    hiss = (RATE_HZ / 10 ** (wanted_db_hz / 10)) ** 0.5
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, hiss, 1), (add, 1))
    if bursts:
        common = np.gcd(RATE_HZ, rate_hz)
        graph.connect(
            blocks.file_source(gr.sizeof_gr_complex, bursts, True),
            blocks.rotator_cc(2 * np.pi * offset_hz / rate_hz),
            filter.rational_resampler_ccc(RATE_HZ // common, rate_hz // common),
            blocks.multiply_const_cc(10 ** (-du_db / 20)),
            (add, 2),
        )
    head = blocks.head(gr.sizeof_gr_complex, int((PASS_S + 0.2) * RATE_HZ))
    graph.connect(add, head, *receiver_blocks(), sink)
    graph.run()
    power = np.abs(np.fft.rfft(sink.data()[-PASS_S * AUDIO_HZ :])) ** 2
    return 10 * np.log10(power.sum() / (power.sum() - power[1000 * PASS_S]))


def solve(margin, start):
    """Steps of 6 dB to bracket the crossing, then Brent's method to 0.1 dB."""
    from functools import cache

    from scipy.optimize import brentq

    margin = cache(margin)
    step = -6 if margin(start) > 0 else 6
    while (margin(start) > 0) == (margin(start + step) > 0):
        start += step
    return brentq(margin, start, start + step, xtol=0.1)


def sweep(bursts, rate_hz, offsets_hz):
    sinad_db(50)
    began = time.perf_counter()
    wanted_db_hz = solve(lambda level: sinad_db(level) - 12, 48) + 6
    results = [0.0]
    for offset_hz in offsets_hz:  # Each search starts from the last result, to be fair.
        margin = lambda du, at=offset_hz: sinad_db(wanted_db_hz, bursts, rate_hz, at, du) - 12  # noqa: E731
        results.append(solve(margin, results[-1]))
    return {"required_du_db": results[1:], "sweep_s": time.perf_counter() - began}


def sinad_over_sensitivity(steps_db):
    reference_db_hz = solve(lambda level: sinad_db(level) - 12, 48)
    return [sinad_db(reference_db_hz + step_db) for step_db in steps_db]


if __name__ == "__main__" and sys.argv[1] == "sinad":
    print(json.dumps(sinad_over_sensitivity([float(db) for db in sys.argv[2:]])))
elif __name__ == "__main__":
    print(json.dumps(sweep(sys.argv[1], int(sys.argv[2]), [float(hz) for hz in sys.argv[3:]])))
