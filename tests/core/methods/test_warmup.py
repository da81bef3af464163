import subprocess
import sys

import pytest

# In a new process, since the other tests would have warmed the kernels themselves.
SCRIPT = """
import importlib, pkgutil
import dendrocut
from dendrocut.methods import warmup
from dendrocut.runtime.warmup import is_compiled
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher

warmup.warm_everything()
assert is_compiled(warmup.warm_main_path)
kernels = {
    value
    for module in pkgutil.walk_packages(dendrocut.__path__, "dendrocut.")
    for value in vars(importlib.import_module(module.name)).values()
    if isinstance(value, Dispatcher) and not isinstance(value._cache, NullCache)
}
assert kernels
for kernel in kernels:
    if len(kernel.signatures) != 1:
        print(kernel.py_func.__module__, kernel.py_func.__name__, len(kernel.signatures))
"""


@pytest.mark.slow
def test_the_warm_up_readies_every_kernel_in_exactly_one_version():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True) == ""
