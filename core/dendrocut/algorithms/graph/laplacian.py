"""The lowest eigenvectors of a graph's normalised Laplacian, I - D^(-1/2) A D^(-1/2).

Groups that barely touch give eigenvalues that are equal to rounding, and so do symmetries. Lanczos'
method can miss all but one of those, so this iterates on a block of vectors, under Chebyshev
filters (Zhou, Saad, Tiago and Chelikowsky 2006). Each vector and degree takes O(links), and the
degrees sum to about 10 / sqrt(the eigengap between the wanted eigenvalues and the block's last).
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, qr
from scipy.sparse import csr_array, diags_array

from dendrocut.neighbors.regions import by_region
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import report_progress

_LANES = 8
_LARGEST_DENSE = 200
_RESIDUAL = 1e-7
# How far a filter may favour one vector over another, and so the precision that it costs.
_MOST_GAIN = 1e6
# The last filter aims this many times below the residual, so that it is seldom followed by another.
_MARGIN = 10
_SAMPLED_LINKS = 6


def block_width(count: int) -> int:
    """The vectors that are iterated for `count` wanted ones. Spare ones widen the eigengap."""
    return _LANES * math.ceil((1.25 * count + 4) / _LANES)


def lowest_vectors(
    graph: WeightedGraph, components: Indexes, count: int, random: np.random.Generator
) -> Floats:
    """The first `count` eigenvectors as columns, times D^(-1/2).

    Each of the `components`, which must be fewer, gives one of eigenvalue 0. Call it under
    `serial_blas`.
    """
    roots, links = np.sqrt(graph.degrees), graph.adjacency()
    scaling = diags_array(1 / roots)
    laplacian = csr_array(scaling @ (diags_array(links.sum(axis=1)) - links) @ scaling)
    known = np.zeros((graph.n, components.max() + 1))
    known[np.arange(graph.n), components] = roots
    known /= np.sqrt(np.bincount(components, graph.degrees))
    wanted = count - known.shape[1]
    if graph.n <= max(_LARGEST_DENSE, 4 * block_width(count)):
        # No eigenvalue is above 2, so this puts the known vectors last.
        others = eigh(laplacian.toarray() + 3 * known @ known.T, driver="evd")[1]
    else:
        order = _local_order(graph)
        laplacian = laplacian[order][:, order]
        others = _iterate(laplacian, known[order], wanted, random)[np.argsort(order)]
    vectors: Floats = np.hstack((known, others[:, :wanted])) / roots[:, None]
    return vectors


def _local_order(graph: WeightedGraph) -> Indexes:
    """One in which linked nodes are close, so that a product finds its terms in the caches."""
    slots = np.minimum(
        graph.starts[:-1, None] + np.arange(_SAMPLED_LINKS), graph.starts[1:, None] - 1
    )
    return by_region(graph.targets[slots])


def _iterate(
    laplacian: csr_array, known: Floats, wanted: int, random: np.random.Generator
) -> Floats:
    block = random.standard_normal((len(known), block_width(wanted)))
    least_residual = 1.0
    while True:
        basis = qr(np.hstack((known, block)), mode="economic")[0][:, known.shape[1] :]
        image = laplacian @ basis
        values, rotation = eigh(basis.T @ image, driver="evd")
        block = np.asarray(basis @ rotation)
        residuals = image @ rotation[:, :wanted] - block[:, :wanted] * values[:wanted]
        residual = np.linalg.norm(residuals, axis=0).max()
        if residual <= _RESIDUAL:
            return block
        # The rounds are not known beforehand, so the digits that are right are counted.
        least_residual = min(least_residual, residual)
        report_progress(-math.log10(least_residual), -math.log10(_RESIDUAL))
        # If the whole block lies among near-equal eigenvalues, a cutoff among them gains nothing.
        cutoff = min(max(values[-1], values[wanted - 1] + residual), 1.9)
        degree = min(
            _degree_for(_MOST_GAIN, 0.0, cutoff),
            _degree_for(_MARGIN * residual / _RESIDUAL, values[wanted - 1], cutoff),
        )
        _filter(laplacian, block, cutoff, math.ceil(degree))


def _degree_for(gain: float, value: float, cutoff: float) -> float:
    """Of the filter that favours this eigenvalue so many times over those above the cutoff."""
    height = 1 + 2 * (cutoff - value) / (2 - cutoff)
    return math.acosh(gain) / math.acosh(height) if height > 1 else math.inf


def _filter(laplacian: csr_array, block: Floats, cutoff: float, degree: int) -> None:
    """Amplify the block's parts of eigenvalue below the cutoff."""
    starts, columns = laplacian.indptr.astype(np.uint64), laplacian.indices.astype(np.uint32)

    def filter_panel(index: int) -> None:
        panel = block[:, index * _LANES : (index + 1) * _LANES]
        # Aligned, a node's values are one cache line and not parts of two.
        terms = aligned_words(4 * panel.size).view(np.float64).reshape(2, *panel.shape)
        terms[0] = panel
        _chebyshev(starts, columns, laplacian.data, cutoff, degree, terms)
        panel[:] = terms[degree % 2]

    map_tasks(filter_panel, block.shape[1] // _LANES)


@kernel
def _chebyshev(
    starts: NDArray[np.uint64],
    columns: NDArray[np.uint32],
    values: Floats,
    cutoff: float,
    degree: int,
    terms: Floats,
) -> None:
    """Leave T_degree(M) x in `terms[degree % 2]`, for `_LANES` vectors x at once.

    M is the sparse Laplacian with its eigenvalues from the cutoff to 2 taken into [-1, 1], where
    the filter stays small. `terms` starts as x and zeros. Each degree takes O(entries).
    """
    for step in range(degree):
        current, previous = terms[step % 2], terms[1 - step % 2]
        factor = (4.0 if step else 2.0) / (2 - cutoff)
        for row in range(len(current)):
            total = simd.load(current, row * _LANES, _LANES) * (-1 - cutoff / 2)
            for entry in range(starts[row], starts[row + 1]):
                total += simd.load(current, columns[entry] * _LANES, _LANES) * values[entry]
            older = simd.load(previous, row * _LANES, _LANES)
            simd.store(previous, row * _LANES, total * -factor - older)
