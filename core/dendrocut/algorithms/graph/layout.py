"""A layout of the graph in a few dimensions, after UMAP (McInnes, Healy and Melville 2018).

In each epoch a node is drawn towards a sample of its neighbours, by their weights, and pushed from
a few random nodes for each. Clusters that touch in the data come apart, and noise within them is
averaged away. The forces are those of the kernel 1 / (1 + distance ** 2).

Every node moves itself alone, against the others' places of the epoch before, so the result does
not depend on threads. An epoch takes O(links).

A huge graph takes its shape from the layout of its contraction, and then needs fewer epochs.
"""

import math
from functools import partial

import numpy as np

from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.distances.space import Space
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes, Singles
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, map_tasks, rows_per_task
from dendrocut.runtime.progress import report_progress
from dendrocut.runtime.random import scrambled, uniform
from dendrocut.runtime.simd import Vector

MOST_DIMENSIONS = _LANES = 16
_PUSHES_PER_PULL = 3
_PUSH_STRENGTH = 1 / _PUSHES_PER_PULL
_LANDMARKS = 64
_START_DEVIATION = 1.5
# Keeps the push between two close nodes finite.
_SOFTENING = 0.3
# Beyond this, a graph is huge, and its epochs are cut so that they take no longer in all.
_MOST_PLAIN_NODES = 100_000
_LEAST_SHARE_OF_EPOCHS, _RATE_AFTER_CONTRACTION = 0.15, 0.5
# Its nodes, over the resolution at which it is contracted.
_NODES_PER_RESOLUTION = 40
# In each of its epochs only so many nodes push, as those stay in the processor's cache.
_PUSHERS = 4096
_JITTER = 0.01


def graph_layout(
    graph: NeighbourGraph, space: Space, dimensions: int, epochs: int = 200, seed: int = 0
) -> Floats:
    """A place for each node, in up to `MOST_DIMENSIONS`."""
    random = np.random.default_rng(seed)
    weighted, rows = graph.weighted, graph.first_rows
    if weighted.n <= _MOST_PLAIN_NODES:
        return _relaxed(weighted, _start(rows, space, dimensions, random), epochs, 1.0, random)
    groups = leiden(weighted, weighted.n / _NODES_PER_RESOLUTION, seed, iterations=1)
    start = _start(rows[np.unique(groups, return_index=True)[1]], space, dimensions, random)
    start = _relaxed(_outline(weighted, groups), start, epochs, 1.0, random)[groups]
    start += random.normal(0, _JITTER, start.shape)
    epochs = math.ceil(epochs * max(_LEAST_SHARE_OF_EPOCHS, _MOST_PLAIN_NODES / weighted.n))
    return _relaxed(weighted, start, epochs, _RATE_AFTER_CONTRACTION, random)


def _outline(graph: WeightedGraph, groups: Indexes) -> WeightedGraph:
    """The contraction, with its links weighed so that a node pulls about as often as before."""
    small = graph.contracted(groups)
    roots = np.sqrt(small.adjacency().sum(axis=1))
    ends = np.repeat(roots, np.diff(small.starts)) * roots[small.targets]
    return small._replace(weights=small.weights / ends * (graph.weights.sum() / graph.n))


def _relaxed(
    graph: WeightedGraph, start: Floats, epochs: int, rate: float, random: np.random.Generator
) -> Floats:
    n, dimensions = start.shape
    places, moved = (aligned_words(n * _LANES).view(np.float32).reshape(n, -1) for _ in range(2))
    places[:, :dimensions] = start
    # With no third node to tell them apart, two would meet and never part.
    epochs = epochs if n > 2 else 0
    for epoch, draw in enumerate(random.integers(2**62, size=epochs).tolist()):
        pushers = places if n <= _MOST_PLAIN_NODES else places[random.integers(n, size=_PUSHERS)]
        step = partial(_step, graph, places, pushers, moved, rate * (1 - epoch / epochs), draw)
        map_ranges(step, n, rows_per_task(1000))
        places, moved = moved, places
        report_progress(epoch + 1, epochs)
    return places[:, :dimensions].astype(np.float64)


def _start(rows: Indexes, space: Space, dimensions: int, random: np.random.Generator) -> Floats:
    """Classical scaling from a few landmarks, which sets out the parts that no link joins."""
    plain = space.without_units()
    landmarks = random.permutation(rows)[:_LANDMARKS].tolist()
    table = np.array(map_tasks(lambda i: plain.distances(landmarks[i], rows), len(landmarks)))
    # Capped, so that no outlier takes an axis for itself.
    table = np.minimum(table, np.finfo(float).max)
    cap = np.quantile(table[:, :: 1 + len(rows) // 1000], 0.99) or 1
    table = (np.minimum(table, cap) / cap) ** 2
    table -= table.mean(axis=1, keepdims=True)
    table -= table.mean(axis=0)
    variances, axes = np.linalg.eigh(np.einsum("ik,jk->ij", table, table))
    start = random.normal(0, 0.01, (len(rows), dimensions))
    if variances[-1] > 0:
        found = np.einsum("ij,ik->kj", axes[:, ::-1][:, :dimensions], table)
        start[:, : found.shape[1]] += found * (_START_DEVIATION / found[:, 0].std())
    return start


@inline
def _offset(places: Singles, place: Vector, other: int) -> tuple[Vector, float]:
    offset = place - simd.load(places, other * _LANES, _LANES)
    return offset, simd.total(offset * offset)


@kernel
def _step(
    graph: WeightedGraph,
    places: Singles,
    pushers: Singles,
    moved: Singles,
    rate: float,
    draw: int,
    start: int,
    stop: int,
) -> None:
    """One epoch for some nodes. A link of weight w pulls in a share w of the epochs."""
    n, one, step = np.uint64(len(pushers)), np.float32(1), np.float32(2 * rate)
    for node in range(start, stop):
        place = simd.load(places, node * _LANES, _LANES)
        for link in range(graph.starts[node], graph.starts[node + 1]):
            if uniform(draw - link) >= graph.weights[link]:
                continue
            offset, square = _offset(places, place, int64(graph.targets[link]))
            place -= offset * (step / (one + square))
            push = simd.filled(np.float32(0), _LANES)
            for turn in range(_PUSHES_PER_PULL):
                bits = scrambled(draw + link * _PUSHES_PER_PULL + turn) >> np.uint64(32)
                offset, square = _offset(pushers, place, int64(bits * n >> np.uint64(32)))
                push += offset * (one / ((np.float32(_SOFTENING) + square) * (one + square)))
            place += push * (step * np.float32(_PUSH_STRENGTH))
        simd.store(moved, node * _LANES, place)
