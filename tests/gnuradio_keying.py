"""Clean FSK, GFSK and OOK frames from GNU Radio's modulators. Nothing here is burstbench's.

It runs under the system's Python, which has Debian's gnuradio:

    /usr/bin/python3 tests/gnuradio_keying.py JOBS.json

Each job names a file of symbols, a byte each, which is replaced by cf32 samples.
"""

import json
import math
import sys
from pathlib import Path


def modulator(kind, samples, index, bt, edge):
    from gnuradio import analog, blocks, digital, filter, gr

    if kind == "fsk":
        return [analog.cpfsk_bc(index, 1.0, samples)]
    if kind == "gfsk":
        return [digital.gfsk_mod(samples, math.pi * index / samples, bt, do_unpack=False)]
    return [
        digital.chunks_to_symbols_bc([0j, 1 + 0j]),
        blocks.repeat(gr.sizeof_gr_complex, samples),
        filter.fir_filter_ccf(1, [1 / edge] * edge),
    ]


def run(path, **keying):
    from gnuradio import blocks, gr

    graph, source = gr.top_block(), blocks.vector_source_b(list(Path(path).read_bytes()))
    sink = blocks.file_sink(gr.sizeof_gr_complex, path)
    graph.connect(source, *modulator(**keying), sink)
    graph.run()
    sink.close()


if __name__ == "__main__":
    for job in json.loads(Path(sys.argv[1]).read_text()):
        run(**job)
