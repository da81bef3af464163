"""Generated data with known classes, of other shapes, sizes and widths than the suite's."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from dendrocut.runtime.arrays import Floats, Longs

Labelled = tuple[Floats, Longs]
"""Classes count from 1, and 0 is noise."""


def _joined(parts: list[Floats]) -> Labelled:
    return np.vstack(parts), np.repeat(np.arange(1, len(parts) + 1), list(map(len, parts)))


def _centres(random: Generator, k: int, d: int, gap: float) -> Floats:
    """Random centres whose closest two are `gap` apart."""
    pool = random.uniform(size=(3 * k, d))
    chosen = [pool[0]]
    for _ in range(k - 1):
        distances = np.linalg.norm(pool[:, None] - np.array(chosen), axis=2).min(axis=1)
        chosen.append(pool[distances.argmax()])
    return np.asarray(np.array(chosen) * (gap / float(distances.max())))


def _blobs(random: Generator, sizes: list[int], d: int, gap: float) -> Labelled:
    centres = _centres(random, len(sizes), d, gap)
    return _joined([random.normal(centres[at], size=(size, d)) for at, size in enumerate(sizes)])


def _stretched(random: Generator) -> Labelled:
    parts = [random.normal([0, 7 * row], [12, 1], (500, 2)) for row in range(4)]
    points, classes = _joined(parts)
    return points @ np.linalg.qr(random.normal(size=(2, 2)))[0], classes


def _densities(random: Generator) -> Labelled:
    spreads = np.array([0.3, 1, 3])
    return _joined([random.normal([8 * spread, 0], spread, (500, 2)) for spread in spreads])


def _arcs(random: Generator, radii: list[float], turns: float, growth: float) -> Labelled:
    """Rings, or with `growth` the arms of a spiral."""
    parts = []
    for arm, radius in enumerate(radii):
        angles = random.uniform(0, 2 * np.pi * turns, 800)
        curve = (radius + growth * angles) * np.exp(1j * (angles + 2 * np.pi * arm / len(radii)))
        parts.append(np.column_stack((curve.real, curve.imag)) + random.normal(0, 0.1, (800, 2)))
    return _joined(parts)


def _in_noise(random: Generator, clean: Callable[[Generator], Labelled]) -> Labelled:
    points, classes = clean(random)
    noise = random.uniform(points.min(0), points.max(0), (len(points) // 10, points.shape[1]))
    return np.vstack((points, noise)), np.append(classes, np.zeros(len(noise), np.int64))


def _embedded(random: Generator, flat: Callable[[Generator], Labelled], d: int) -> Labelled:
    points, classes = flat(random)
    basis = np.linalg.qr(random.normal(size=(d, 2)))[0]
    return points @ basis.T + random.normal(0, 0.05, (len(points), d)), classes


_rings = partial(_arcs, radii=[1, 2.2, 3.4], turns=1, growth=0)

CLUSTERED: dict[str, Callable[[Generator], Labelled]] = {
    "20 touching blobs, d = 2": partial(_blobs, sizes=[150] * 20, d=2, gap=4.5),
    "8 blobs, d = 10": partial(_blobs, sizes=[300] * 8, d=10, gap=6),
    "6 blobs, d = 100": partial(_blobs, sizes=[300] * 6, d=100, gap=9),
    "Sizes 50 to 3,000": partial(_blobs, sizes=[3000, 800, 200, 50], d=3, gap=8),
    "Unequal densities": _densities,
    "Stretched blobs": _stretched,
    "Rings": _rings,
    "Spirals": partial(_arcs, radii=[1, 1], turns=1.5, growth=0.5),
    "Rings, d = 30": partial(_embedded, flat=_rings, d=30),
    "Rings in 10% noise": partial(_in_noise, clean=_rings),
    "Blobs in 10% noise": partial(_in_noise, clean=partial(_blobs, sizes=[400] * 5, d=5, gap=7)),
}
