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
