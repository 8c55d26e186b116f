"""Fills numba's cache before the tests. Otherwise every process that starts compiles the same
loops, and the real-time tests wait for it."""

from burstbench.capture.formats.sample_types import sample_type
from burstbench.capture.recordings import as_source
from burstbench.capture.scan import warm_up_compiler
from burstbench.data import packaged_recordings

if __name__ == "__main__":
    for name in ("cu8", "ci8", "cf32_le"):
        warm_up_compiler(as_source(packaged_recordings()[0]).info, sample_type(name))
