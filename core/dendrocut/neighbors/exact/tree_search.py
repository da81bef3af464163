"""Search on a k-d tree, for data of few dimensions. The rows of a leaf walk the tree together."""

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, accumulate
from dendrocut.neighbors.exact.box_tree import (
    GROUP,
    MIXED,
    BoxTree,
    mindist_between,
    mindists_to_box,
    sole_components,
)
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.neighbors.exact.queries import CLOSED, BoxSearch, Queries, offer, widest_reach
from dendrocut.neighbors.exact.shortlists import LONGEST, SERIALS, fill_lists
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges

_LEAVES_PER_TASK = 64
_LEAVES_SAMPLED = 48
# On fewer rows shortlists save a millisecond or so, and a first start need not compile them.
_FEWEST_SHORTLISTED = 2048


class TreeSearch(BoxSearch):
    name = "kd_tree"

    def __init__(self, points: Floats, scale: float, norm: int) -> None:
        super().__init__(build_kd_tree(points, scale, GROUP, packed=True), norm)

    def run(self, queries: Queries) -> None:
        self.pairs_measured += self._search(queries, self.tree.leaves)

    def nearest(self, list_length: int, needed: int) -> Queries:
        if 0 < list_length <= LONGEST and len(self.rows) >= _FEWEST_SHORTLISTED:
            return self.shortlisted(list_length, needed)
        return super().nearest(list_length, needed)

    def shortlisted(self, list_length: int, needed: int, serials: int = SERIALS) -> Queries:
        """`nearest` by shortlists. A leaf that needs over `serials` candidates is searched anew."""
        tree, shape = self.tree, (len(self.rows), list_length)
        # Left untouched, so that the threads share the page faults.
        neighbours, distances = np.empty(shape, np.int32), np.empty(shape)
        lists = self.queries(0)._replace(neighbours=neighbours, distances=distances)
        sole = np.full(len(tree.spans), MIXED, np.int32)

        def task(first: int, last: int) -> int:
            leaves = tree.leaves[first:last]
            pairs = fill_lists(tree, lists, leaves, needed, serials)
            return pairs + self._answer(lists, sole, leaves)

        self.pairs_measured += sum(
            map_ranges(task, len(tree.leaves), _LEAVES_PER_TASK, tracked=True)
        )
        return lists

    def sample_pairs_per_row(self) -> float:
        """How many rows a search for one neighbour looks at: how well the tree prunes."""
        leaves = self.tree.leaves[:: 1 + len(self.tree.leaves) // _LEAVES_SAMPLED].copy()
        pairs = self._search(self.queries(1), leaves)
        return pairs / int(np.diff(self.tree.spans[leaves]).sum())

    def _search(self, queries: Queries, leaves: Indexes) -> int:
        sole = sole_components(self.tree, queries.components)

        def task(first: int, last: int) -> int:
            return self._answer(queries, sole, leaves[first:last])

        return sum(map_ranges(task, len(leaves), _LEAVES_PER_TASK, tracked=True))

    def _answer(self, queries: Queries, sole: Indexes, leaves: Indexes) -> int:
        nodes, mindists = np.empty(self.tree.depth + 1, np.int32), np.empty(self.tree.depth + 1)
        return _search_leaves(self.tree, queries, sole, leaves, nodes, mindists)


def warm_up() -> None:
    points = np.arange(float(_FEWEST_SHORTLISTED)).reshape(-1, 1)
    TreeSearch(points, 1.0, EUCLIDEAN).nearest(1, needed=1)


@inline
def _scan(tree: BoxTree, queries: Queries, position: int, leaf: int) -> bool:
    """Offer one row the outsiders of a leaf, nearest first. Returns whether there were any."""
    start, stop = int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])
    width = tree.points.shape[1]
    powers = simd.filled(0.0, GROUP)
    for column in range(width):
        values = simd.load(tree.columns, start * width + column * (stop - start), GROUP)
        powers = accumulate(queries.norm, powers, values - tree.points[position, column])

    if len(queries.spreads) and simd.bits(powers <= queries.reach[position]):
        own = queries.spreads[position]
        powers *= (own + queries.widest_spread) / (own + simd.load(queries.spreads, start, GROUP))

    components = simd.load(queries.components, start, GROUP)
    outsiders = simd.bits(components != queries.components[position]) & (1 << stop - start) - 1
    wanted = outsiders & simd.bits(powers <= queries.reach[position])
    found_any = wanted != 0
    while wanted:
        lane = simd.lowest_bit(wanted)
        if wanted & wanted - 1:
            least = simd.lowest(simd.where(simd.mask_of(wanted, GROUP), powers, np.inf))
            lane = simd.lowest_bit(wanted & simd.bits(powers == least))
        offer(tree, queries, position, start + lane)
        wanted &= ~(1 << lane) & simd.bits(powers <= queries.reach[position])
    return bool(found_any)


@kernel
def _search_leaves(
    tree: BoxTree,
    queries: Queries,
    sole: Indexes,
    leaves: Indexes,
    nodes: Indexes,
    mindists: Floats,
) -> int:
    """Answer the queries of leaves of at most `GROUP` rows, depth first and nearer child first.

    `nodes` and `mindists` are the stack of the walk. Returns the number of pairs looked at.
    """
    norm, spans = queries.norm, tree.spans
    pairs = 0
    for slot in range(len(leaves)):
        leaf = int64(leaves[slot])
        start = int64(spans[leaf, 0])
        own_rows = (1 << spans[leaf, 1] - start) - 1
        widest = widest_reach(tree, queries, leaf)
        nodes[0], mindists[0] = 0, 0.0
        pending = 0 if widest == CLOSED else 1
        while pending:
            pending -= 1
            node = int64(nodes[pending])
            if mindists[pending] > widest or (sole[node] != MIXED and sole[node] == sole[leaf]):
                continue
            child = int64(tree.children[node])
            holds_leaf = spans[node, 0] <= start < spans[node, 1]
            if child and holds_leaf:
                near = child + (start >= spans[child, 1])
                far = 2 * child + 1 - near
                nodes[pending], mindists[pending] = far, mindist_between(norm, tree, leaf, far)
                nodes[pending + 1], mindists[pending + 1] = near, 0.0
                pending += 2
                continue

            box_mindists = mindists_to_box(norm, tree, leaf, int64(0), node)
            askers = own_rows & simd.bits(box_mindists <= simd.load(queries.reach, start, GROUP))
            askers &= simd.bits(simd.load(queries.components, start, GROUP) != sole[node])
            if askers and child:
                left = mindist_between(norm, tree, leaf, child)
                right = mindist_between(norm, tree, leaf, child + 1)
                nodes[pending], mindists[pending] = child + (left <= right), max(left, right)
                nodes[pending + 1], mindists[pending + 1] = child + (left > right), min(left, right)
                pending += 2
            elif askers:
                improved = False
                while askers:
                    improved |= _scan(tree, queries, start + simd.lowest_bit(askers), node)
                    pairs += spans[node, 1] - spans[node, 0]
                    askers &= askers - 1
                if improved:
                    widest = widest_reach(tree, queries, leaf)
    return pairs
