"""What a linkage of close pairs costs. How many there are shows only while they are sought."""

from dendrocut.distances.space import Space
from dendrocut.resources.structures import (
    CELL_BUILDING_BYTES,
    AllPairs,
    Cost,
    NeighbourSearch,
    Structure,
    Workload,
)
from dendrocut.resources.task import Task

BYTES_PER_PAIR = 64
"""At the peak, while they are sorted. They take what the job's budget has to spare."""

_KEY_BYTES_PER_ROW = 1500


class CloseLinkage(Structure):
    """All but the pairs: the codes or the keys that find them, the tree and the rows to keep."""

    def search(self) -> NeighbourSearch:
        return NeighbourSearch(can_approximate=True)

    def cost(self, load: Workload) -> Cost:
        if load.is_sparse:
            index = 4 * load.table
        else:
            index = (load.d + _KEY_BYTES_PER_ROW * (load.metric.geometry is None)) * load.n
        search = index + (200 + 24 * load.threads) * load.n + 2 * CELL_BUILDING_BYTES
        # The rows to keep are found by the groups' means, of which there may be n / 2, twice over.
        means = load.table * (load.metric.geometry is not None)
        return Cost(40 * load.n, max(search, means + 100 * load.n), 6 * load.n)


def matrix_linkage_bytes(task: Task, space: Space) -> float:
    """Of the same linkage on all pairs."""
    table = 0 if space.norm is None else 8 * space.n * space.width
    cost = AllPairs().cost(Workload(**vars(task), table=table, threads=1))
    return cost.kept + cost.scratch + table
