import os
import shutil
import subprocess
import sys

import pytest

from dendrocut.runtime import jit

SCRIPT = """
from dendrocut.{} import answer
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


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "dendrocut"
    (folder / "runtime").mkdir(parents=True)
    shutil.copy(jit.__file__, folder / "runtime")
    (folder / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    return folder


def answer_and_hits(package, module="caller"):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-B", "-c", SCRIPT.format(module)]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


@pytest.mark.slow
def test_the_cache_is_used_until_a_callee_in_another_file_changes(package):
    assert answer_and_hits(package) == ["1", "0"]
    assert answer_and_hits(package) == ["1", "1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert answer_and_hits(package) == ["2", "0"]


@pytest.mark.slow
def test_a_module_that_has_moved_unchanged_is_compiled_again(package):
    assert answer_and_hits(package) == ["1", "0"]
    (package / "moved").mkdir()
    (package / "caller.py").rename(package / "moved" / "caller.py")
    assert answer_and_hits(package, "moved.caller") == ["1", "0"]
