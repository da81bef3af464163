"""The array types that kernels take: C-contiguous and writable, so each compiles once."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indexes = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
