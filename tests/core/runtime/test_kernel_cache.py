import os
import shutil
import subprocess
import sys

from dendrocut.runtime import jit

SCRIPT = """
from dendrocut.caller import answer
print(answer(), sum(answer.stats.cache_hits.values()))
"""
CALLER = """
from dendrocut.callee import value
from dendrocut.runtime.jit import kernel
@kernel
def answer():
    return value()
"""
CALLEE = """
from dendrocut.runtime.jit import inline
@inline
def value():
    return {}
"""


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "dendrocut"
    (package / "runtime").mkdir(parents=True)
    shutil.copy(jit.__file__, package / "runtime")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_hits(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_hits(1) == ["1", "0"]
    assert answer_and_hits(1) == ["1", "1"]
    assert answer_and_hits(2) == ["2", "0"]
