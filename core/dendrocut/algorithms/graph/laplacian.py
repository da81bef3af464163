"""The lowest eigenvectors of a graph's normalised Laplacian, I - D^(-1/2) A D^(-1/2).

Groups that barely touch give eigenvalues that are equal to rounding, and so do symmetries. Lanczos'
method can miss all but one of those, so this iterates on a block of vectors, under Chebyshev
filters (Zhou, Saad, Tiago and Chelikowsky 2006). Each vector and degree takes O(links), and the
degrees sum to about 10 / sqrt(the eigengap between the wanted eigenvalues and the block's last).
"""

import math

import numpy as np
from scipy.linalg import eigh, qr
from scipy.sparse import csr_array, diags_array

from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import report_progress

_LANES = 8
_LARGEST_DENSE = 200
_RESIDUAL = 1e-7
# How far a filter may favour one vector over another, and so the precision that it costs.
_MOST_GAIN = 1e6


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
        others = _iterate(laplacian, known, wanted, random)
    vectors: Floats = np.hstack((known, others[:, :wanted])) / roots[:, None]
    return vectors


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
        cutoff = max(values[-1], values[wanted - 1] + residual)
        block = _filtered(laplacian, block, min(cutoff, 1.9))


def _filtered(laplacian: csr_array, block: Floats, cutoff: float) -> Floats:
    """The block, with its parts of eigenvalue below the cutoff amplified."""
    degree = math.ceil(math.acosh(_MOST_GAIN) / math.acosh((2 + cutoff) / (2 - cutoff)))
    # This takes the eigenvalues from the cutoff to 2 into [-1, 1], where the filter stays small.
    mapped = (diags_array(np.full(len(block), 2 + cutoff)) - 2 * laplacian) / (2 - cutoff)
    matrix = csr_array(mapped)
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)

    def panel(index: int) -> Floats:
        terms = np.zeros((2, len(block), _LANES))
        terms[0] = block[:, index * _LANES : (index + 1) * _LANES]
        _chebyshev(starts, columns, matrix.data, degree, terms)
        return np.asarray(terms[degree % 2])

    return np.hstack(map_tasks(panel, block.shape[1] // _LANES))


@kernel
def _chebyshev(starts: Longs, columns: Indexes, values: Floats, degree: int, terms: Floats) -> None:
    """Leave T_degree(M) x in `terms[degree % 2]`, for a sparse M and `_LANES` vectors x at once.

    `terms` starts as x and zeros. Each degree takes O(entries).
    """
    for step in range(degree):
        current, previous = terms[step % 2], terms[1 - step % 2]
        factor = 2.0 if step else 1.0
        for row in range(len(current)):
            total = simd.filled(0.0, _LANES)
            for entry in range(starts[row], starts[row + 1]):
                total += simd.load(current, columns[entry] * _LANES, _LANES) * values[entry]
            older = simd.load(previous, row * _LANES, _LANES)
            simd.store(previous, row * _LANES, total * factor - older)
