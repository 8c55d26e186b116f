"""An FM receiver of GNU Radio blocks, with a filter unlike the model's. It serves takes on a pipe.

    /usr/bin/python3 tests/gnuradio_own_radio.py fir|butterworth

Each request is a 32-bit count and that many complex64 samples at 48 kS/s, which are periodic.
The answer is float32 audio at 8 kS/s.
"""

import sys

import numpy as np

RATE_HZ, AUDIO_HZ, SETTLE = 48_000, 8_000, 4_800


def if_taps(shape):
    from gnuradio import filter
    from gnuradio.fft import window
    from scipy import signal

    if shape == "fir":  # 12 kHz wide at -6 dB, with a slow Blackman skirt.
        return filter.firdes.low_pass(1, RATE_HZ, 6000, 4500, window.WIN_BLACKMAN)
    # Six poles and 11 kHz wide at -3 dB, with their group delay.
    return signal.sosfilt(signal.butter(6, 5500, fs=RATE_HZ, output="sos"), np.eye(1, 128)[0])


def receive(iq, taps):
    from gnuradio import blocks, filter, gr
    from gnuradio_fm import receiver_blocks

    graph, sink = gr.top_block(), blocks.vector_sink_f()
    source = blocks.vector_source_c(np.r_[iq[-SETTLE:], iq].tolist())
    graph.connect(source, filter.fir_filter_ccf(1, taps), *receiver_blocks()[1:], sink)
    graph.run()
    return np.array(sink.data(), np.float32)[-len(iq) * AUDIO_HZ // RATE_HZ :]


if __name__ == "__main__":
    sys.path.insert(0, __file__.rpartition("/")[0])
    taps = list(if_taps(sys.argv[1]))
    while count := int.from_bytes(sys.stdin.buffer.read(4), "little"):
        samples = np.frombuffer(sys.stdin.buffer.read(8 * count), np.complex64)
        sys.stdout.buffer.write(receive(samples, taps).tobytes())
        sys.stdout.buffer.flush()
