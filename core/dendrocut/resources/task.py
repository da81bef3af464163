"""What is known of a fit before its data is loaded."""

from dataclasses import dataclass
from typing import Literal

from dendrocut.data.dataset import DataSummary
from dendrocut.distances import Metric
from dendrocut.features.rescaling import Scale
from dendrocut.features.text.vectors import TextVectors

Search = Literal["exact", "approximate", "auto"]


@dataclass(frozen=True)
class Projection:
    """Fewer columns that stand for the vectors of texts."""

    kind: Literal["components", "neighbors"]
    """`components`: along the axes on which the vectors are longest. `neighbors`: on a map that
    keeps neighbours together."""
    columns: int


@dataclass(frozen=True)
class Task:
    """A request for one dataset, with its defaults filled in and without the method itself."""

    dataset: DataSummary
    metric: Metric
    minkowski_p: float | None = None
    scale: Scale | Literal["auto"] = "none"
    search: Search = "exact"
    seed: int = 0
    k: int | None = None
    """The number of clusters, if the cut names one."""
    is_k_open: bool = False
    """Whether the cut leaves the number to be chosen."""
    height: float | None = None
    makes_dense: bool = False
    """Whether the dataset's sparse points are clustered as a dense table."""
    is_approximate: bool = False
    """Whether any search for neighbours will be, as far as shows before the data is loaded."""
    reads_values: bool = False
    """Whether the method reads the rows' values themselves, and not only their distances."""
    prepares: bool = False
    """Whether the table's columns go through `features.planning`. If they are sure to change,
    `dataset` describes the points that come of it, but for their width."""
    in_content_order: bool = False
    """Whether the method is given the rows in an order that their content decides."""
    is_resampled: bool = False
    vectors: type[TextVectors] | None = None
    """Set if the rows are texts that are made such vectors. `dataset` and `metric` then describe
    the points that come of it, though their width is only a guess."""
    of_vectors: "Task | None" = None
    """If the method needs Euclidean coordinates of texts: the task under their own metric."""
    projection: Projection | None = None
    """What those coordinates are, if not the vectors themselves."""

    @property
    def measured(self) -> "Task":
        """Under the metric that was asked for."""
        return self.of_vectors or self

    @property
    def n(self) -> int:
        return self.dataset.n

    @property
    def d(self) -> int:
        return self.dataset.d or 0

    @property
    def is_sparse(self) -> bool:
        return self.dataset.sparse and not self.makes_dense

    @property
    def has_means(self) -> bool:
        """Whether the rows are a dense table of numbers without gaps."""
        return self.dataset.kind == "points" and not (self.is_sparse or self.dataset.has_gaps)
