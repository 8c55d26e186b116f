"""A key fob, an FM talker and a packet receiver in GNU Radio blocks. Nothing here is burstbench's.

It runs under the system's Python, which has Debian's gnuradio:

    /usr/bin/python3 tests/gnuradio_packet.py fsk|ook SYMBOL_RATE_HZ DEVIATION_HZ SPEECH.f32

SPEECH is at 8 kHz. It prints the co-channel C/I at which 10% of frames of 200 Manchester symbols
have a wrong one. C is the mean power, and the noise is 80 dB-Hz under it.
"""

import json
import sys

import numpy as np

RATE_HZ, AUDIO_HZ, FRAME, CN0_DB_HZ = 384_000, 8000, 200, 80


def run(source, sink, *chain):
    from gnuradio import gr

    graph = gr.top_block()
    graph.connect(source, *chain, sink)
    graph.run()
    return np.array(sink.data())


def keyed(kind, symbols, step, deviation_hz):
    from gnuradio import analog, blocks, gr

    levels, last = 2**0.5 * symbols, blocks.float_to_complex()
    if kind == "fsk":
        levels = 2.0 * symbols - 1
        last = analog.frequency_modulator_fc(2 * np.pi * deviation_hz / RATE_HZ)
    held = blocks.repeat(gr.sizeof_float, step)
    return run(blocks.vector_source_f(levels.tolist()), blocks.vector_sink_c(), held, last)


def talker(speech):
    from gnuradio import analog, blocks

    source = blocks.vector_source_f((speech / np.abs(speech).max()).tolist())
    drift = blocks.rotator_cc(2 * np.pi * 11 / RATE_HZ)
    return run(source, blocks.vector_sink_c(), analog.nbfm_tx(AUDIO_HZ, RATE_HZ, 75e-6, 5e3), drift)


def receive(kind, paths, step, gain):
    """The slicer's output, ten times a symbol."""
    from gnuradio import analog, blocks, digital, filter, gr

    design, down = filter.firdes, step // 10
    graph, add, less, sink = (
        gr.top_block(),
        blocks.add_cc(),
        blocks.sub_ff(),
        blocks.vector_sink_b(),
    )
    wanted, unwanted = (blocks.file_source(gr.sizeof_gr_complex, path, False) for path in paths)
    hiss = analog.noise_source_c(analog.GR_GAUSSIAN, (RATE_HZ / 10 ** (CN0_DB_HZ / 10)) ** 0.5, 1)
    graph.connect(unwanted, blocks.multiply_const_cc(gain), (add, 1))
    graph.connect(hiss, (add, 2))
    channel = filter.fir_filter_ccf(1, design.low_pass(1, RATE_HZ, 92.5e3, 60e3))
    detector = analog.quadrature_demod_cf(1) if kind == "fsk" else blocks.complex_to_mag()
    data = filter.fir_filter_fff(down, design.low_pass(1, step, 0.7, 0.5))
    graph.connect(wanted, add, channel, detector, data, less, digital.binary_slicer_fb(), sink)
    graph.connect(data, filter.single_pole_iir_filter_ff(1 / 200), (less, 1))
    graph.run()
    return np.array(sink.data())


def required_ci_db(kind, symbol_rate_hz, deviation_hz, speech_path):
    step, unwanted = round(RATE_HZ / symbol_rate_hz), talker(np.fromfile(speech_path, np.float32))
    bits = np.random.default_rng(1).integers(0, 2, len(unwanted) // step // 2)
    symbols = np.column_stack([bits, 1 - bits]).ravel()
    paths = [f"{speech_path}.{name}.cf32" for name in ("wanted", "unwanted")]
    keyed(kind, symbols, step, deviation_hz).astype(np.complex64).tofile(paths[0])
    unwanted.astype(np.complex64).tofile(paths[1])
    count = (len(symbols) - 10) // FRAME * FRAME

    def wrong(sliced, delay):
        return sliced[delay::10][:count] != symbols[:count]

    clean = receive(kind, paths, step, 0)
    open_eye = [delay for delay in range(80) if not wrong(clean, delay)[FRAME:].any()]
    delay, low_db, high_db = open_eye[len(open_eye) // 2], -10.0, 22.0
    while high_db - low_db > 0.15:
        ci_db = (low_db + high_db) / 2
        errors = wrong(receive(kind, paths, step, 10 ** (-ci_db / 20)), delay)
        lost = errors.reshape(-1, FRAME)[1:].any(axis=1).mean()  # The first settles the slicer.
        low_db, high_db = (ci_db, high_db) if lost > 0.1 else (low_db, ci_db)
    return (low_db + high_db) / 2


if __name__ == "__main__":
    kind, symbol_rate_hz, deviation_hz, speech_path = sys.argv[1:]
    print(json.dumps(required_ci_db(kind, float(symbol_rate_hz), float(deviation_hz), speech_path)))
