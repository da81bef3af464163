"""The one strict order of edges. Under it the minimum spanning tree is unique.

Edges compare by (weight, distance, smaller row, larger row). The weight is the distance itself
or, under mutual reachability, the largest of it and the core distances of both ends. Many such
weights tie, and preferring the nearer pair keeps the tree from depending on the order of rows.
"""

from dendrocut.runtime.jit import inline

Edge = tuple[float, float, int, int]
"""Weight, distance and the two ends, either way round."""


@inline
def edge_precedes(edge: Edge, other: Edge) -> bool:
    if edge[0] != other[0]:
        return edge[0] < other[0]
    if edge[1] != other[1]:
        return edge[1] < other[1]
    smaller, other_smaller = min(edge[2], edge[3]), min(other[2], other[3])
    if smaller != other_smaller:
        return smaller < other_smaller
    return max(edge[2], edge[3]) < max(other[2], other[3])
