"""Arrays that start a cache line, since a vector that straddles two lines costs two loads."""

import numpy as np
from numpy.typing import NDArray

from dendrocut.runtime.jit import allocating_kernel, int64


@allocating_kernel
def aligned_words(count: int) -> NDArray[np.uint32]:
    """`count` zeros, the first of them at a multiple of 64 bytes."""
    spare = np.zeros(count + 16, np.uint32)
    start = -int64(spare.ctypes.data) % 64 // 4
    return spare[start : start + count]
