"""What a method is: its parameters, its traits, what it needs, and what its `fit` gives."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

from numpy.typing import NDArray

from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.algorithms.resampling.tally import RefitBatch
from dendrocut.data import Data, Points
from dendrocut.data.errors import Caveat
from dendrocut.distances.registry import FittedMetric
from dendrocut.features.text.vectors import TextVectors
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import NearestRow, Placer
from dendrocut.methods.strict import Model, StrictModel
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.resources.structures import Needs
from dendrocut.resources.task import Projection, Search, Task
from dendrocut.runtime.arrays import Floats
from dendrocut.tree import Hierarchy, Partition
from dendrocut.tree.numbers import numbers_of

_DENSE_WORD_WEIGHTS = Projection("components", 100)


@dataclass(frozen=True)
class Fit:
    """What every method returns, so that cuts, storage and exports are written once."""

    hierarchy: Hierarchy | None = None
    partition: Partition | None = None
    """The method's own clusters, which stand when no cut is asked for."""
    warnings: Sequence[Caveat] = ()
    outputs: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the method's `outputs`."""
    row_outputs: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Fields of the method's `row_outputs`."""
    mst: SpanningTree | None = None
    """The spanning tree that the clusters came from, to be kept with them."""
    graph: NeighbourGraph | None = None
    """The neighbour graph, if it had a part in them."""
    state: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """What the method needs to place new rows, such as its centres."""
    is_exact: bool = True
    """False if the method itself took a short cut. The context knows of approximate searches."""
    on_cut: Callable[["Fit", Context | None], "Fit"] | None = None
    """Adds warnings or row outputs to each cut of the tree. Only the job's own cut comes with the
    context. A result may be pickled, so this is no closure."""

    def cut_into(
        self, partition: Partition, traits: "Traits", context: Context | None = None
    ) -> "Fit":
        """With a cut of its tree in the place of the method's own clusters."""
        row_outputs = self.row_outputs if traits.row_outputs_outlast_cuts else {}
        fit = replace(self, partition=partition, row_outputs=row_outputs)
        return self.on_cut(fit, context) if self.on_cut else fit

    @property
    def shown_outputs(self) -> Mapping[str, Any]:
        """Those with an entry for each cluster go by number, with None for one that is gone."""
        stability = self.outputs.get("stability")
        if not (stability and self.partition):
            return self.outputs
        by_number = dict(zip(numbers_of(self.partition), stability, strict=True))
        numbers = range(self.partition.numbers_used)
        return {**self.outputs, "stability": list(map(by_number.get, numbers))}

    @property
    def all_warnings(self) -> list[Caveat]:
        return [*self.warnings, *(self.partition.warnings if self.partition else [])]


@dataclass(frozen=True)
class FittedState:
    """What is kept of a `Fit` besides its clusters, for describing them and placing new rows."""

    outputs: Mapping[str, Any]
    arrays: Mapping[str, NDArray[Any]]
    """The fit's `state`."""
    load_mst: Callable[[], SpanningTree]


@dataclass(frozen=True)
class KnownClusters:
    """One cut of the rows that a method was fitted to."""

    rows: Data
    """Scaled."""
    metric: FittedMetric
    partition: Partition
    state: FittedState


@dataclass(frozen=True, kw_only=True)
class Traits:
    """All that others know of a method, whatever its parameters."""

    # What it takes.
    reads: Literal["edges", "distances", "table", "values", "coordinates"] = "edges"
    """`edges`: any data will do, even a ready-made spanning tree. `distances`: those between any
    two rows. `table`: dense columns, with any categories and gaps. `values`: dense points without
    gaps. `coordinates`: those, in Euclidean space."""
    takes_weights: bool = False
    most_rows: float = math.inf
    most_columns: float = math.inf
    successor: str = "auto"
    """The method to suggest for data beyond those limits."""
    text_projection: Projection | None = None
    """What it is given of texts, if their vectors have too many columns for it."""
    most_sparse_rows_per_column: float = math.inf
    """Sparse points with more are made dense, as they are if it reads their values."""
    reads_sparse_rows: bool = False
    """Whether, at a given k, it reads the values of sparse points as they are."""

    # What it gives.
    has_tree: bool = True
    has_heights: bool = True
    """Whether its tree can be cut at a height."""
    finds_clusters: bool = False
    """Whether it gives a partition when there is no cut."""
    takes_k: bool = False
    """Whether `fit` itself answers the cut, in place of a cut of its tree."""
    settles_for_fewer: bool = False
    """Whether a k above its tree's groups gives those and a warning, as if it `finds_clusters`."""
    outputs: type[Model] | None = None
    """The fields that it adds to a result. Each is optional, since other methods lack it."""
    row_outputs: type[Model] | None = None
    """Likewise, but with an entry for each row, and so stored and sent with the labels."""
    row_outputs_outlast_cuts: bool = False
    centres: Callable[[Points, KnownClusters], dict[str, Floats]] | None = None
    """If its clusters have other centres than plain means: from the unscaled points, a row for
    each cluster under `center`, and under any other name that describes them."""

    # How it runs.
    prepares: bool = False
    """Whether `prepare`, and with it `scale`, is `auto` by default."""
    in_content_order: bool = False
    """Whether it is given the rows in an order of their content, so that theirs changes nothing."""
    default_search: Search = "exact"
    compares_all_pairs: bool = False
    """Whether, being exact in any case, it takes about as long as an exact search."""
    warm_up_parameters: Mapping[str, Any] = field(default_factory=dict)
    """For the tiny fit that compiles its kernels."""

    @property
    def takes_cut(self) -> bool:
        return self.has_tree or self.takes_k

    @property
    def reads_values(self) -> bool:
        return self.reads in ("values", "coordinates")


class BaseMethod(StrictModel):
    """A subclass narrows `name` to a literal, and its other fields are its parameters.

    Its docstring and theirs are shown to users.
    """

    name: str

    traits: ClassVar[Traits] = Traits()

    @property
    def in_content_order(self) -> bool:
        return self.traits.in_content_order

    @property
    def geometries(self) -> tuple[str, ...]:
        """Those of the metrics whose points it can take. Empty if it needs no points."""
        return () if self.traits.reads in ("edges", "distances") else ("euclidean",)

    @property
    def needs_euclidean(self) -> bool:
        """Whether it needs points, and their directions will not do."""
        return bool(self.geometries) and "spherical" not in self.geometries

    def projection_of(self, vectors: type[TextVectors]) -> Projection | None:
        """What it is given in the place of such vectors."""
        must_be_dense = vectors.is_sparse and self.needs_euclidean
        return self.traits.text_projection or (_DENSE_WORD_WEIGHTS if must_be_dense else None)

    def check(self, task: Task) -> None:
        """Raise `InputError` if the parameters do not suit the task. The traits have been met."""

    @abstractmethod
    def needs(self, task: Task) -> Needs:
        """The structures that `fit` builds at worst, beyond the data and its space."""

    @abstractmethod
    def fit(self, context: Context) -> Fit: ...

    def batches(self, whole: Context, task: Task, axis: Axis) -> RefitBatch | None:
        """What fits many resamples of small data in one call, if `fit` is too slow for that."""
        return None

    def settled(self, outputs: Mapping[str, Any]) -> Self:
        """With any parameters that it searched for in the fit which had these outputs."""
        return self

    def placer(self, known: KnownClusters) -> Placer:
        """The rule that gives new rows their labels. By default each joins its nearest row."""
        return NearestRow(known.partition.labels)


class BreaksTies(BaseMethod):
    """A method that `auto` may choose, and that depends on the rows' order only through ties."""

    ties: Literal["row", "content"] = "row"
    """What decides between equal distances: the earlier `row`, or the rows' `content`, so that
    their order changes nothing."""

    @property
    def in_content_order(self) -> bool:
        return self.ties == "content"
