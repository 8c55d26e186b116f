"""D-STAR's, DMR's and M17's modems in GNU Radio blocks. Nothing here is burstbench's.

It runs under the system's Python, which has Debian's gnuradio:

    /usr/bin/python3 tests/gnuradio_fsk.py MODE SYMBOLS.f32 OUT.cf32 C_N0_DB_HZ...

It writes the modulated symbols to OUT at 48 kHz, and prints its own BER at each C/N0.
"""

import json
import sys

import numpy as np

RATE_HZ, STEP = 48_000, 10
SETTLING = 2000  # Symbols, for the clock loop.
# Deviation of level 1, roll-off (None: GMSK), and the IF filter's widths at -6 and -60 dB.
MODES = {
    "d-star": (1200, None, 7000, None),
    "dmr": (648, 0.2, 8500, 15_000),
    "m17": (800, 0.5, 9000, 16_000),
}


def run(source, sink, *chain):
    from gnuradio import gr

    graph = gr.top_block()
    graph.connect(source, *chain, sink)
    graph.run()
    return np.array(sink.data())


def modulate(mode, symbols):
    from gnuradio import analog, blocks, digital, filter

    deviation_hz, roll_off, *_ = MODES[mode]
    chain = [blocks.float_to_char(), digital.gmskmod_bc(STEP, 4, 0.5)]
    if roll_off:
        taps = filter.firdes.root_raised_cosine(STEP, STEP, 1, roll_off, 16 * STEP + 1)
        modulator = analog.frequency_modulator_fc(2 * np.pi * deviation_hz / RATE_HZ)
        chain = [filter.interp_fir_filter_fff(STEP, taps), modulator]
    return run(blocks.vector_source_f(symbols.tolist()), blocks.vector_sink_c(), *chain)


def demodulate(mode, path, cn0_db_hz):
    from gnuradio import analog, blocks, digital, filter, gr
    from gnuradio.fft import window

    deviation_hz, roll_off, width_6_hz, width_60_hz = MODES[mode]
    design = filter.firdes
    if roll_off:
        edge_hz = width_60_hz - width_6_hz
        channel = design.low_pass_2(1, RATE_HZ, width_6_hz / 2, edge_hz, 60, window.WIN_KAISER, 5.7)
        after = design.root_raised_cosine(1, STEP, 1, roll_off, 16 * STEP + 1)
    else:  # A Gaussian filter is 6 dB down at 1.41 times its 3 dB frequency.
        channel = design.gaussian(1, STEP, width_6_hz / 2 / 2**0.5 / 4800, 4 * STEP + 1)
        after = [1 / STEP] * STEP
    power = 5 if roll_off else 1
    graph, add, sink = gr.top_block(), blocks.add_cc(), blocks.vector_sink_f()
    hiss = (RATE_HZ / 10 ** (cn0_db_hz / 10)) ** 0.5
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, hiss, 1), (add, 1))
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, path, False),
        add,
        filter.fir_filter_ccf(1, channel),
        analog.quadrature_demod_cf(RATE_HZ / (2 * np.pi * deviation_hz * power**0.5)),
        filter.fir_filter_fff(1, after),
        digital.symbol_sync_ff(digital.TED_GARDNER, STEP, 0.002, 2.0, 0.1, 1e-4, 1),
        blocks.multiply_const_ff(power**0.5),
        sink,
    )
    graph.run()
    return np.array(sink.data())


def bit_error_rate(sent, got):
    """The sign is one bit. In 4FSK the other says whether the level is an outer one."""
    count = min(len(sent), len(got)) - 50
    delay = max(range(40), key=lambda lag: sent[:count] @ got[lag : lag + count])
    sent, got = sent[SETTLING:count], got[SETTLING + delay : count + delay]
    wrong = [(sent > 0) != (got > 0)]
    if abs(sent).max() > 1:
        wrong.append((abs(sent) > 2) != (abs(got) > 2))
    return float(np.mean(wrong))


if __name__ == "__main__":
    mode, symbols_path, iq_path, *levels = sys.argv[1:]
    symbols = np.fromfile(symbols_path, np.float32)
    modulate(mode, symbols).astype(np.complex64).tofile(iq_path)
    rates = [bit_error_rate(symbols, demodulate(mode, iq_path, float(db))) for db in levels]
    print(json.dumps(rates))
