import numpy as np
from scipy.optimize import brentq


def neighbour_weights(distances, neighbours):
    """The weighted neighbour graph of distinct rows, as a dense matrix."""
    n = len(distances)
    listed = min(neighbours, n) - 1
    directed = np.zeros((n, n))
    for row in range(n if listed else 0):
        others = np.delete(np.arange(n), row)
        nearest = others[np.argsort(distances[row, others], kind="stable")[:listed]]
        directed[row, nearest] = _falling(distances[row, nearest], np.log2(listed + 1))
    return directed + directed.T - directed * directed.T


def _falling(distances, total):
    offsets = distances - distances[0]
    if (offsets == 0).sum() >= total:
        return offsets == 0
    offsets = offsets / offsets.max()
    rate = brentq(lambda rate: np.exp(-rate * offsets).sum() - total, 0, 1e30, maxiter=1000)
    return np.exp(-rate * offsets)


def modularity(adjacency, labels, resolution):
    degrees, same = adjacency.sum(axis=1), labels[:, None] == labels
    expected = np.outer(degrees, degrees) / degrees.sum()
    return ((adjacency - resolution * expected) * same).sum() / degrees.sum()


def paris_heights(adjacency):
    """Of the merges of linked clusters, always the closest pair first."""
    links, degrees, heights = adjacency.copy(), adjacency.sum(axis=1), []
    np.fill_diagonal(links, 0)
    while links.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            distances = np.where(links > 0, np.outer(degrees, degrees) / links, np.inf)
        kept, gone = np.unravel_index(distances.argmin(), links.shape)
        heights.append(distances[kept, gone] / adjacency.sum())
        degrees[kept] += degrees[gone]
        links[kept] += links[gone]
        links[:, kept] = links[kept]
        links[gone] = links[:, gone] = links[kept, kept] = 0
    return heights


def random_graph(n, density, seed, tied=False):
    random = np.random.default_rng([n, seed])
    weights = np.ones((n, n)) if tied else random.uniform(0.1, 1, (n, n))
    upper = np.triu(weights * (random.random((n, n)) < density), 1)
    return upper + upper.T
