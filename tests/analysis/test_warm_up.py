import subprocess
import sys

COMPILED_LATE = """
import gc, sys
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from burstbench.analysis.analysis import analyze
from burstbench.capture.recordings import as_source
from burstbench.capture.warm_up import warm_up_compiler
from burstbench.data import packaged_recordings
from tests.signals import ask, fsk, noise, save, scene

def kernels():
    found = (one for one in gc.get_objects() if isinstance(one, Dispatcher))
    return {(one.__name__, types) for one in found for types in one.signatures}

sources = [as_source(path) for path in packaged_recordings()]
for kind in ("cs16", "cf32"):
    sent = ask(0.3, 2.4e6, 3e5, -20), fsk(0.3, 2.4e6, 0, 3), fsk(0.01, 2.4e6, 0, -43)
    iq = scene(noise(1.5, 2.4e6), 2.4e6, *zip((0.2, 0.6, 1.1), sent))
    sources.append(as_source(save(Path(sys.argv[1]), iq, 2.4e6, kind)))
warm_up_compiler()
ready = kernels()
assert ready and all(analyze(source).bursts for source in sources)
print(kernels() - ready or "none")
"""


def test_nothing_is_left_to_compile_after_the_warm_up(tmp_path):
    """In a new process, since other tests have filled this one's kernels."""
    command = [sys.executable, "-c", COMPILED_LATE, tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout.strip() == "none", run.stderr
