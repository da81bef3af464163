import numpy as np
import pytest

from dendrocut.features.modes import is_multimodal

ONE_MODE = {
    "even": lambda random, n: random.random(n),
    "bell": lambda random, n: random.normal(size=n),
    "long tail": lambda random, n: random.lognormal(0, 2, n),
    "wild values": lambda random, n: random.standard_cauchy(n),
    "a few typos": lambda random, n: (
        random.normal(50, 3, n) * np.where(np.arange(n) < n // 200, 10, 1)
    ),
    "counts": lambda random, n: random.poisson(3, n),
    "a flag": lambda random, n: random.integers(2, size=n),
    "a polarised scale": lambda random, n: random.choice(5, n, p=[0.35, 0.1, 0.1, 0.1, 0.35]),
    "many zeros": lambda random, n: random.lognormal(size=n) * (random.random(n) < 0.5),
    "capped": lambda random, n: np.minimum(random.normal(size=n), 1),
    "constant": lambda _, n: np.zeros(n),
    "only gaps": lambda _, n: np.full(n, np.nan),
}
TWO_MODES = {
    "bells": lambda random, n: random.normal(size=n) + 5 * random.integers(2, size=n),
    "unequal": lambda random, n: random.normal(size=n) + 8 * (random.random(n) < 0.1),
    "in logarithms": lambda random, n: np.exp(
        random.normal(size=n) + 5 * random.integers(2, size=n)
    ),
    "few values": lambda random, n: random.choice([1, 2, 3, 100, 101, 102], n),
    "zeros far off": lambda random, n: random.normal(50, 3, n) * random.integers(2, size=n),
    "huge": lambda random, n: 1e307 * (random.normal(size=n) + 6 * random.integers(2, size=n)),
}


def count_found(make, n):
    return sum(is_multimodal(make(np.random.default_rng(seed), n) * 1.0) for seed in range(20))


@pytest.mark.parametrize("n", [2, 40, 3000])
@pytest.mark.parametrize("name", ONE_MODE)
def test_one_mode_is_not_taken_for_two(name, n):
    assert count_found(ONE_MODE[name], n) <= 1


@pytest.mark.parametrize("n", [400, 3000])
@pytest.mark.parametrize("name", TWO_MODES)
def test_two_modes_are_found(name, n):
    assert count_found(TWO_MODES[name], n) >= 19
