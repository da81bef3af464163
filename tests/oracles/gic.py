"""GIc from its definition, with every cost computed anew from the whole tree."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def gic_labels(ends, weights, genie_labellings, k, dimension):
    """`ends` are a spanning tree's edges, by rising weight."""

    def parts(kept):
        links = coo_array((np.ones(kept.sum()), ends[kept].T), (len(ends) + 1,) * 2)
        labels = connected_components(links, directed=False)[1]
        lengths = np.bincount(labels[ends[kept, 0]], weights[kept], labels.max() + 1)
        return labels, np.bincount(labels), lengths

    def cost_with(edge):
        _, sizes, lengths = parts(kept | (np.arange(len(kept)) == edge))
        return sizes @ (dimension * np.log(lengths) - (dimension - 1) * np.log(sizes))

    kept = np.all([labels[ends[:, 0]] == labels[ends[:, 1]] for labels in genie_labellings], axis=0)
    while (~kept).sum() >= k:
        labels, _, lengths = parts(kept)
        removed = np.flatnonzero(~kept)
        urgent = [edge for edge in removed if not lengths[labels[ends[edge]]].all()]
        kept[urgent[0] if urgent else min(removed, key=cost_with)] = True
    return parts(kept)[0]
