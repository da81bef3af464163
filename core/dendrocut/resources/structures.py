"""The structures that a method may say it builds, and what each costs.

The figures are bytes, measured by the benchmark `job_memory` and rounded up. They assume the worst
about what cannot be seen before the data is loaded: that some rows are copies, for one.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dendrocut.algorithms.agglomerative.member_search import MOST_MATRIX_ROWS
from dendrocut.algorithms.agglomerative.members import totals_shape
from dendrocut.algorithms.maps.posteriors import block_rows as map_block_rows
from dendrocut.algorithms.maps.posteriors import task_count
from dendrocut.algorithms.partitional.gaussians import BLOCK_ROWS, CHUNK_ROWS
from dendrocut.algorithms.partitional.lloyd import is_rearranged
from dendrocut.algorithms.partitional.squares import LANES
from dendrocut.algorithms.partitional.starts import sample_size
from dendrocut.distances.matrix import matrix_bytes
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED, block_rows
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.resources.task import Task

LEAST_APPROXIMATED = 40
"""An approximate search lists as many neighbours as `auto` needs, so that one serves all jobs."""

# A larger graph is contracted before each thread runs Leiden on it at one resolution.
_MOST_SCANNED_NODES = 20_000
# Paris's tree holds the distances between at most this many parts that no link joins.
_MOST_PARTS = 2000
CELL_BUILDING_BYTES = 130e6
_LARGEST_TABULATED = 2**28


@dataclass(frozen=True, kw_only=True)
class Workload(Task):
    """A task on a machine."""

    table: int
    """The bytes of one working copy of the rows' values. 0 for the kinds that are never copied."""
    threads: int


class Cost(NamedTuple):
    kept: float = 0
    """The memory that stays until the result is stored."""
    scratch: float = 0
    """The memory that is needed besides, only while the step runs."""
    stored: float = 0


def in_turn(*costs: Cost) -> Cost:
    """Of steps that run one after another, so that each reuses the scratch space of the last."""
    kept, scratch, stored = zip(Cost(), *costs, strict=True)
    return Cost(sum(kept), max(scratch), sum(stored))


class NeighbourSearch(NamedTuple):
    """The settings of a search. Fits with equal ones share it, and a wider one serves the rest."""

    neighbours: int = 0
    variant: str = ""
    can_approximate: bool = False


class Structure(ABC):
    @abstractmethod
    def cost(self, load: Workload) -> Cost: ...

    def search(self) -> NeighbourSearch | None:
        """The search that it is made from, if any."""
        return None


Needs = Sequence[Structure]
"""What a fit builds, one thing after another."""


def cost_of(needs: Needs, load: Workload) -> Cost:
    return in_turn(*(structure.cost(load) for structure in needs))


def first_search(needs: Iterable[Structure]) -> NeighbourSearch:
    return next(filter(None, (structure.search() for structure in needs)), NeighbourSearch())


@dataclass(frozen=True)
class _Arrays(Structure):
    """Arrays of a method's own, counted in float64 numbers. An index is half of one."""

    per_row: float = 0
    tables: float = 0
    """Copies of the data."""
    per_thread: float = 0
    numbers: float = 0
    """Those that grow with none of these, such as k centres of d columns."""

    def _bytes(self, load: Workload) -> float:
        numbers = self.per_row * load.n + self.per_thread * load.threads + self.numbers
        return 8 * numbers + self.tables * load.table


class Scratch(_Arrays):
    """Arrays that are freed when their step ends."""

    def cost(self, load: Workload) -> Cost:
        return Cost(scratch=self._bytes(load))


class Kept(_Arrays):
    """Arrays that last as long as the fit."""

    def cost(self, load: Workload) -> Cost:
        return Cost(kept=self._bytes(load))


class Stored(_Arrays):
    """The arrays of a fit's `state` and `row_outputs`."""

    def cost(self, load: Workload) -> Cost:
        return Cost(kept=self._bytes(load), stored=self._bytes(load))


DENDROGRAM = Kept(per_row=2.5)
"""One that reaches every row."""


class Together(Structure):
    """Structures whose scratch space is in use at the same time."""

    def __init__(self, *parts: Structure) -> None:
        self._parts = parts

    def cost(self, load: Workload) -> Cost:
        return Cost(*map(sum, zip(*(part.cost(load) for part in self._parts), strict=True)))


@dataclass(frozen=True)
class Mst(Structure):
    """A minimum spanning tree, with a hierarchy or a partition that is made from it."""

    min_samples: int = 1
    algorithm: str = "auto"

    def search(self) -> NeighbourSearch:
        return NeighbourSearch(self.min_samples, self.algorithm, self.algorithm == "auto")

    def cost(self, load: Workload) -> Cost:
        listed = self.min_samples - 1
        kept, scratch = (60 + 12 * listed) * load.n, (145 + 26 * listed) * load.n
        if load.is_approximate and self.search().can_approximate:
            return in_turn(Neighbours(self.min_samples).cost(load), Cost(kept, scratch))
        return Cost(kept, scratch + _exact_search_bytes(load))


@dataclass(frozen=True)
class Neighbours(Structure):
    """The list of each row's nearest rows, and counting the links that a partition cuts."""

    count: int = NEIGHBOURS

    def search(self) -> NeighbourSearch:
        return NeighbourSearch(self.count, can_approximate=True)

    def cost(self, load: Workload) -> Cost:
        n, listed = load.n, min(self.count, load.n) - 1
        if not load.is_approximate:
            return Cost((60 + 12 * listed) * n, (130 + 18 * listed) * n + _exact_search_bytes(load))
        searched = max(self.count, LEAST_APPROXIMATED)
        scratch = (load.d + 200 + 18 * searched) * n + CELL_BUILDING_BYTES
        return Cost((60 + 12 * (listed + searched)) * n, scratch)


@dataclass(frozen=True)
class KnnGraph(Structure):
    """The weighted graph of nearest neighbours, and a run of Leiden or Paris on it."""

    neighbours: int = NEIGHBOURS
    """The rows that each row is linked to, counting itself."""
    is_locally_scaled: bool = False

    @property
    def searched(self) -> int:
        """The nearest rows from among which they are picked."""
        return self.neighbours * (2 if self.is_locally_scaled else 1)

    def search(self) -> NeighbourSearch:
        return NeighbourSearch(self.searched, "scaled" * self.is_locally_scaled, True)

    def cost(self, load: Workload) -> Cost:
        links = min(self.neighbours, load.n) - 1
        parts = min(_MOST_PARTS, load.n // (links + 1))
        own = Cost((40 + 36 * links) * load.n, max(110 * links * load.n, 12 * parts**2))
        return in_turn(Neighbours(self.searched).cost(load), own)


@dataclass(frozen=True)
class Levels(Structure):
    """A graph, and Leiden's partitions of it at every resolution."""

    graph: KnnGraph

    def search(self) -> NeighbourSearch:
        return self.graph.search()

    def cost(self, load: Workload) -> Cost:
        nodes, links = min(load.n, _MOST_SCANNED_NODES), min(self.graph.neighbours, load.n)
        runs = load.threads * (nodes * (100 + 24 * links) + 60 * load.n)
        # Every run's labels are kept, and their consensus holds them as a sparse matrix.
        own = Cost(70 * load.n + 220 * nodes, 300 * load.n + max(runs, 1000 * nodes))
        return in_turn(self.graph.cost(load), own)


class AllPairs(Structure):
    """The matrix of all distances, and a linkage on it."""

    def cost(self, load: Workload) -> Cost:
        return Cost(16 * load.n, matrix_bytes(load.n) + 170 * load.n + 2.2 * load.table)


class MemberLinkage(Structure):
    """Average or complete linkage under a norm: a search over the means, then a bounded matrix."""

    def cost(self, load: Workload) -> Cost:
        if load.n <= MOST_MATRIX_ROWS:
            return AllPairs().cost(load)
        search = (5.2 if load.d <= WIDEST_BOXED else 3.2) * load.table + 100 * load.n
        search += 8 * math.prod(totals_shape(load.n))
        matrix = matrix_bytes(MOST_MATRIX_ROWS) + load.table
        # Narrow values are widened first.
        widened = load.table * (load.dataset.item_size < 8)
        return Cost(16 * load.n, max(search, matrix) + widened + 170 * load.n)


@dataclass(frozen=True)
class DistanceLookup(Structure):
    """The distances between so many rows, if they are few enough to be `tabulated`."""

    rows: int

    def cost(self, load: Workload) -> Cost:
        size = matrix_bytes(self.rows)
        return Cost(scratch=size if size <= _LARGEST_TABULATED else 0)


class CentreLinkage(Structure):
    """Ward's linkage, or another that searches among the clusters' centres."""

    def cost(self, load: Workload) -> Cost:
        return Cost(16 * load.n, 170 * load.n + load.table + _exact_search_bytes(load))


@dataclass(frozen=True)
class KMeansRuns(Structure):
    k: int
    starts: int
    may_sample: bool = False

    def cost(self, load: Workload) -> Cost:
        running, n, k = min(self.starts, load.threads), load.n, min(self.k, load.n)
        # The centres of sparse rows are padded to whole vectors, and may outweigh the rows.
        centres = 8 * load.d * (k + LANES * load.is_sparse) * (self.starts + 6 * running)
        scratch = (20 + 110 * running) * n + centres + load.table * (1 + load.is_sparse)
        is_sampled = self.may_sample and sample_size(n, n * load.d, k) < n
        if is_sampled and not load.is_sparse:
            # The sample is at most a quarter. A cluster that is tried for a split may be all.
            scratch += load.table // (1 if is_rearranged(k, load.d) else 4)
        return Cost(scratch=scratch)


@dataclass(frozen=True)
class Gaussians(Structure):
    """A step of expectation-maximisation for k full covariances in so many columns."""

    k: int
    width: int
    on_every_thread: bool = False
    """Whether each thread fits a mixture of its own."""

    def cost(self, load: Workload) -> Cost:
        # The last covariances, their sums, their factors and temporaries make eight copies.
        sums = (8 + load.n / CHUNK_ROWS) * self.k * (1 + self.width + self.width**2)
        step = 8 * (sums + load.threads * BLOCK_ROWS * (self.k + 2 * self.width))
        return Cost(scratch=step * (load.threads if self.on_every_thread else 1))


@dataclass(frozen=True)
class RoundGaussians(Structure):
    """The same for many Gaussians that have one variance each, as the nodes of a map do."""

    count: int

    def cost(self, load: Workload) -> Cost:
        # There are sums for each task, and a block of rows for each thread.
        tasks = task_count(load.n)
        running = min(load.threads, tasks)
        each = (load.d + 2) * (tasks + running) + map_block_rows(self.count) * running
        return Cost(scratch=8 * self.count * each)


def _exact_search_bytes(load: Workload) -> float:
    """The distinct rows, their index, and the bounds on the distances between its blocks."""
    if load.is_sparse:
        return load.table * (5 if load.dataset.kind == "points" else 6)
    blocks = 2 * load.n / block_rows(load.n, load.d)
    return load.table * (2.7 + (min(1.5, blocks / (2 * load.d)) if load.d > WIDEST_BOXED else 0))
