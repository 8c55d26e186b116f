import subprocess
import sys

COMPILED_LATE = """
import gc
from numba.core.dispatcher import Dispatcher
from burstbench.analysis.analysis import analyze
from burstbench.capture.formats.sample_types import sample_type
from burstbench.capture.recordings import as_source
from burstbench.capture.scan import warm_up_compiler
from burstbench.data import packaged_recordings

def kernels():
    found = (one for one in gc.get_objects() if isinstance(one, Dispatcher))
    return {(one.__name__, types) for one in found for types in one.signatures}

sources = [as_source(path) for path in packaged_recordings()]
for source in sources:
    warm_up_compiler(source.info, sample_type(source.info.sample_format))
ready = kernels()
assert ready and all(analyze(source).bursts for source in sources)
print(kernels() - ready or "none")
"""


def test_nothing_is_left_to_compile_after_the_warm_up():
    """In a new process, since other tests have filled this one's kernels."""
    run = subprocess.run([sys.executable, "-c", COMPILED_LATE], capture_output=True, text=True)
    assert run.stdout.strip() == "none", run.stderr
