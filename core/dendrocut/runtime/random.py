"""Random numbers in kernels, as a hash of a counter, so that they do not depend on threads."""

import numpy as np

from dendrocut.runtime.jit import inline


@inline
def scrambled(counter: int) -> np.uint64:
    """64 random bits: the output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    word = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inline
def uniform(counter: int) -> float:
    """From 0 to just below 1."""
    return np.int64(scrambled(counter) >> np.uint64(11)) * 2.0**-53
