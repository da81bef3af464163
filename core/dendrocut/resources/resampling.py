"""What fitting again on drawn rows or columns costs, and the choices that keep that bounded."""

from dataclasses import dataclass, replace

from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.distances.matrix import matrix_bytes
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.resources.structures import (
    Cost,
    Mst,
    Needs,
    Neighbours,
    Structure,
    Workload,
    cost_of,
)
from dendrocut.resources.task import Task

# Fits that would take more together run in turn. They are then large enough to use every thread.
_MOST_SIDE_BY_SIDE = 2**29
_LARGEST_LOOKED_UP = 2**27
# With fewer columns, measuring a pair is about as quick as looking it up.
_FEWEST_COLUMNS_LOOKED_UP = 64
# Beyond these, a method's own fit gains more by its searches and bounds than it loses in Python.
_MOST_LINKED_ROWS, _MOST_ROWS_OF_SHARED_MATRIX = 1024, 4096
_MOST_PARTITIONED_VALUES, _MOST_CENTRES = 2**18, 64
_ROWS_PER_BATCH, _VALUES_PER_BATCH = 2**14, 2**22
# A draw, its fit as it is compared, the keys of two trees and their hash table.
_BYTES_PER_COMPARED_ROW = 190
# A draw has about 0.63 of the rows, each of which may come to be held with a slot for every row.
_DRAWN_SQUARE = 0.7


def batch_size(task: Task) -> int:
    """The fits that a kernel makes in one call: enough to outweigh the call, and no more."""
    return max(1, min(_ROWS_PER_BATCH // task.n, _VALUES_PER_BATCH // (task.n * max(1, task.d))))


def is_linked_in_batches(task: Task, axis: Axis, *, compares_all_pairs: bool) -> bool:
    has_much_to_gain = axis == "rows" and compares_all_pairs
    return task.n <= (_MOST_ROWS_OF_SHARED_MATRIX if has_much_to_gain else _MOST_LINKED_ROWS)


def is_partitioned_in_batches(task: Task, axis: Axis) -> bool:
    is_small = task.n * task.d <= _MOST_PARTITIONED_VALUES and (task.k or 0) <= _MOST_CENTRES
    return axis == "rows" and is_small and not task.is_sparse


def looks_up_distances(task: Task, reads: str) -> bool:
    """Whether the rows are measured once for all draws. `reads` is the method's trait."""
    if task.dataset.kind == "distances" or task.is_sparse:
        return False
    has_coordinates = task.has_means and (task.metric.geometry or task.metric.feels_units)
    is_wide = reads == "edges" and task.d >= _FEWEST_COLUMNS_LOOKED_UP
    is_slow = is_wide if has_coordinates else reads in ("edges", "distances")
    return is_slow and matrix_bytes(task.n) <= _LARGEST_LOOKED_UP


def shared_neighbours(needs: Needs, task: Task) -> int:
    """The length of the lists from which those of each draw of rows are cut, or 0 for none.

    Fewer than one list in a hundred million then has too few drawn rows. An exact spanning tree
    needs no lists, and those of sparse distances may be short to begin with.
    """
    searches = (each.search() for each in needs if task.is_approximate or not isinstance(each, Mst))
    longest = max((max(NEIGHBOURS, each.neighbours) for each in searches if each), default=0)
    is_pairs = task.dataset.kind == "distances" and task.is_sparse
    return 2 * longest + 30 if longest and not is_pairs else 0


def runs_side_by_side(needs: Needs, task: Task, table: int, threads: int) -> bool:
    load = Workload(**vars(task), table=table, threads=1)
    return threads * _one_fit(needs, load) <= _MOST_SIDE_BY_SIDE


@dataclass(frozen=True)
class Resampling(Structure):
    """Fits on drawn rows or columns, each of which `needs` this much at worst."""

    needs: Needs
    reads: str
    """The method's trait."""
    axis: Axis
    compares_all_pairs: bool
    """Whether the method does, or may choose one that does."""

    def cost(self, load: Workload) -> Cost:
        side_by_side = load.threads * _one_fit(self.needs, replace(load, threads=1))
        fits = max(min(side_by_side, _MOST_SIDE_BY_SIDE), _one_fit(self.needs, load))
        batches: float = load.threads * _ROWS_PER_BATCH * _BYTES_PER_COMPARED_ROW
        lookup = matrix_bytes(load.n) * looks_up_distances(load, self.reads)
        if is_linked_in_batches(load, self.axis, compares_all_pairs=self.compares_all_pairs):
            # The square matrix and its triangle, and on each thread the rows of the clusters.
            own = _DRAWN_SQUARE if self.axis == "rows" else 2
            batches += 8 * load.n**2 * (1.5 + own * load.threads) + 3 * load.table
        listed = shared_neighbours(self.needs, load)
        graph = Neighbours(listed).cost(load) if listed and self.axis == "rows" else Cost()
        shared = lookup + graph.kept + max(graph.scratch, fits + batches)
        # The support and the stability, which JSON spells out.
        return Cost(48 * load.n, 60 * load.n + shared, 28 * load.n)


def _one_fit(needs: Needs, load: Workload) -> float:
    """As if all rows were drawn. It has its own copy of them, or of their distances."""
    is_matrix = load.dataset.kind == "distances" and not load.is_sparse
    has_matrix = is_matrix or looks_up_distances(load, "edges")
    tables = 1 + (0 if load.metric.feels_units and load.has_means else sum(load.metric.copies))
    copy = matrix_bytes(load.n) * has_matrix + tables * load.table
    cost = cost_of(needs, load)
    per_row = _BYTES_PER_COMPARED_ROW + 16 * shared_neighbours(needs, load)
    return cost.kept + cost.scratch + copy + per_row * load.n
