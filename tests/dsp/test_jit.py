import shutil
import subprocess
import sys

from burstbench.dsp import jit


def test_the_cache_is_used_until_a_function_in_another_file_changes(tmp_path):
    def run(value):
        (tmp_path / "inner.py").write_text(f"import jit\n@jit.compilable\ndef f(): return {value}")
        script = "from outer import g; print(g(), len(g.stats.cache_hits))"
        command = [sys.executable, "-B", "-c", script]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.split()

    shutil.copy(jit.__file__, tmp_path)
    (tmp_path / "outer.py").write_text(
        "import jit\nfrom inner import f\n@jit.compiled\ndef g(): return f()"
    )
    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
