import numpy as np


def kruskal(distances, weights=None):
    """The edges (i, j, weight), taken in the order (weight, distance, i, j)."""
    weights = distances if weights is None else weights
    first, second = np.triu_indices(len(distances), 1)
    order = np.lexsort((second, first, distances[first, second], weights[first, second]))
    component = np.arange(len(distances))
    edges = []
    for i, j in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if component[i] != component[j]:
            component[component == component[j]] = component[i]
            edges.append((i, j, float(weights[i, j])))
            if len(edges) == len(distances) - 1:
                break
    return sorted(edges, key=lambda edge: (edge[2], edge[0], edge[1]))


def core_distances(distances, min_samples):
    return np.sort(distances, axis=1)[:, min_samples - 1]


def mutual_reachability(distances, min_samples):
    cores = core_distances(distances, min_samples)
    return np.maximum(distances, np.maximum.outer(cores, cores))
