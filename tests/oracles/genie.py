from fractions import Fraction
from itertools import combinations


def gini(sizes):
    return Fraction(
        sum(abs(a - b) for a, b in combinations(sizes, 2)), (len(sizes) - 1) * sum(sizes)
    )


def genie_merges(distances, threshold, index=gini):
    """Section 3.1 of the Genie paper, over all pairs of rows: (id, id, distance, size) rows."""
    n = len(distances)
    cluster_of, sizes = list(range(n)), dict.fromkeys(range(n), 1)
    pairs = sorted((distances[i, j], i, j) for i, j in combinations(range(n), 2))
    merges = []
    for new in range(n, 2 * n - 1):
        is_forced = index(list(sizes.values())) > Fraction(str(threshold))
        smallest = min(sizes.values())
        distance, first, second = next(
            (distance, cluster_of[i], cluster_of[j])
            for distance, i, j in pairs
            if cluster_of[i] != cluster_of[j]
            and (not is_forced or smallest in (sizes[cluster_of[i]], sizes[cluster_of[j]]))
        )
        sizes[new] = sizes.pop(first) + sizes.pop(second)
        cluster_of = [new if cluster in (first, second) else cluster for cluster in cluster_of]
        merges.append([min(first, second), max(first, second), distance, sizes[new]])
    return merges
