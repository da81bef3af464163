"""The terms in which methods state their memory, and the statements that several share.

The figures are bytes, measured by `benchmarks/job_memory.py` and rounded up. They assume the worst
about what cannot be seen before the data is loaded: that some rows are copies, for one.
"""

from dataclasses import dataclass
from typing import Self

from dendrocut.data.dataset import DataSummary
from dendrocut.distances import Metric
from dendrocut.distances.matrix import matrix_bytes
from dendrocut.methods.context import Linking
from dendrocut.methods.searching import LEAST_APPROXIMATED
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED, block_rows

# Leiden's ladder contracts a larger graph before its threads each take one.
_MOST_LADDER_NODES = 20_000
# Paris's tree holds the distances between at most this many parts that no link joins.
_MOST_PARTS = 2000
_CELL_BUILDING_BYTES = 130e6
_LARGEST_TABULATED = 2**28


def in_units(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 995e6 else f"{size / 1e6:.3g} MB"


def table_bytes(dataset: DataSummary) -> int:
    """Of the rows as a dense table of doubles, if they have columns."""
    return 8 * dataset.n * (dataset.d or 0) if dataset.kind in ("points", "mixed") else 0


def tabulated_bytes(n: int) -> int:
    """Of the distances that `tabulated` looks up."""
    return matrix_bytes(n) if matrix_bytes(n) <= _LARGEST_TABULATED else 0


@dataclass(frozen=True)
class Memory:
    """Of a step, or with `+` of several steps one after another."""

    held: float = 0
    """What stays until the variant is stored."""
    passing: float = 0
    """What is needed besides, only while the step runs."""

    def __add__(self, other: Self) -> "Memory":
        return Memory(self.held + other.held, max(self.passing, other.passing))

    @property
    def peak(self) -> int:
        return round(self.held + self.passing)


@dataclass(frozen=True)
class Workload:
    """All that a fit's memory depends on, but for the method's parameters."""

    dataset: DataSummary
    metric: Metric
    table: int
    """The bytes of one working copy of the rows' values. 0 for the kinds that are never copied."""
    is_sparse: bool
    """Whether they stay sparse."""
    k: int | None
    """The number of clusters, if the cut names one."""
    threads: int
    is_approximate: bool = False
    has_height: bool = False
    """Whether the cut is by height."""

    @property
    def n(self) -> int:
        return self.dataset.n

    @property
    def d(self) -> int:
        return self.dataset.d or 0

    def rows(self, *, held: float = 0, passing: float = 0, tables: float = 0) -> Memory:
        """So many bytes for each row, and so many passing copies of the table."""
        return Memory(held * self.n, passing * self.n + tables * self.table)

    def spanning_tree(self, min_samples: int = 1) -> Memory:
        """With a hierarchy or a partition that is made from it."""
        listed = min_samples - 1
        if self.is_approximate:
            return self.neighbours(min_samples) + self.rows(
                held=60 + 12 * listed, passing=145 + 26 * listed
            )
        return self.rows(held=60 + 12 * listed, passing=145 + 26 * listed, tables=self._searched)

    def ward(self) -> Memory:
        """Or another linkage that works on centres."""
        return self.rows(held=24, passing=170, tables=1 + self._searched)

    def neighbours(self, count: int) -> Memory:
        """The lists of the neighbour graph, and counting the links that a partition cuts."""
        listed = min(count, self.n) - 1
        if self.is_approximate:
            searched = max(count, LEAST_APPROXIMATED)
            lists = self.rows(
                held=60 + 12 * (listed + searched), passing=self.d + 200 + 18 * searched
            )
            return lists + Memory(passing=lists.passing + _CELL_BUILDING_BYTES)
        return self.rows(held=60 + 12 * listed, passing=130 + 18 * listed, tables=self._searched)

    def graph(self, linking: Linking) -> Memory:
        """Those lists, the weighted links, and a run of Leiden or Paris on them."""
        links = min(linking.neighbours, self.n) - 1
        parts = min(_MOST_PARTS, self.n // (links + 1))
        return (
            self.neighbours(linking.searched)
            + self.rows(held=40 + 36 * links, passing=110 * links)
            + Memory(passing=12 * parts**2)
        )

    def ladder(self, linking: Linking) -> Memory:
        """That graph, and Leiden's runs on it at every resolution."""
        nodes, links = min(self.n, _MOST_LADDER_NODES), min(linking.neighbours, self.n)
        runs = self.threads * (nodes * (100 + 24 * links) + 60 * self.n)
        return self.graph(linking) + Memory(60 * self.n, 300 * self.n + runs)

    @property
    def _searched(self) -> float:
        """The tables that a search takes: the distinct rows, their index, and bounds on gaps."""
        if self.is_sparse:
            return 5 if self.dataset.kind == "points" else 6
        blocks = 2 * self.n / block_rows(self.n, self.d)
        return 2.7 + (min(1.5, blocks / (2 * self.d)) if self.d > WIDEST_BOXED else 0)
