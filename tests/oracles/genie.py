from fractions import Fraction
from itertools import combinations


def gini(sizes):
    return Fraction(
        sum(abs(a - b) for a, b in combinations(sizes, 2)), (len(sizes) - 1) * sum(sizes)
    )


def bonferroni(sizes):
    n, rising = len(sizes), sorted(sizes)
    means = sum(Fraction(sum(rising[:count]), count) for count in range(1, n + 1))
    return Fraction(n, n - 1) * (1 - means / sum(sizes))


def de_vergottini(sizes):
    n, falling = len(sizes), sorted(sizes, reverse=True)
    means = sum(Fraction(sum(falling[:count]), count) for count in range(1, n + 1))
    return (means / sum(sizes) - 1) / sum(Fraction(1, i) for i in range(2, n + 1))


INDICES = {"gini": gini, "bonferroni": bonferroni, "de_vergottini": de_vergottini}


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
