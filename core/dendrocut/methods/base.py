"""What a method is: its parameters, its checks, its `fit`, and what it leaves behind."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from numpy.typing import NDArray

from dendrocut.algorithms.a_ward.minkowski import Exponents
from dendrocut.algorithms.a_ward.trees import prototypes_of
from dendrocut.data import Data
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Caveat, InputError
from dendrocut.data.samples import sample_points
from dendrocut.distances import Metric
from dendrocut.distances.registry import FittedMetric
from dendrocut.methods.context import Context
from dendrocut.methods.memory import Memory, Workload
from dendrocut.methods.searching import Search
from dendrocut.methods.strict import Model, StrictModel
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import Hierarchy, Partition

ClusterCount = int | Literal["auto"]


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


@dataclass(frozen=True)
class Placement:
    """New rows that are to be placed in known clusters."""

    new: Data
    """Scaled as the known rows are."""
    nearest: Indexes
    """Each new row's nearest known row."""
    distances: Floats


Placer = Callable[[Placement], Indexes]


class BaseMethod(StrictModel):
    """Subclasses narrow `name` to a literal. Their docstrings are shown to users."""

    name: str

    takes_weights: ClassVar[bool] = False
    has_tree: ClassVar[bool] = True
    finds_clusters: ClassVar[bool] = False
    """Whether it gives a partition when there is no cut."""
    takes_k: ClassVar[bool] = False
    """Whether `fit` itself answers `cut.k`, in place of a cut of its tree."""
    needs_coordinates: ClassVar[bool] = False
    """Whether it reads the rows' values themselves, and not only their distances."""
    default_scale: ClassVar[Literal["none", "auto"]] = "none"
    can_approximate: ClassVar[bool] = False
    """Whether it works from the spanning tree or the neighbour graph."""
    compares_all_pairs: ClassVar[bool] = False
    """Whether, being exact in any case, it takes about as long as an exact search."""
    default_search: ClassVar[Search] = "exact"
    outputs: ClassVar[type[Model] | None] = None
    """The fields that it adds to a result. Each is optional, since other methods lack it."""
    row_outputs: ClassVar[type[Model] | None] = None
    """Likewise, but with an entry for each row, and so stored and sent with the labels."""
    warm_up_parameters: ClassVar[Mapping[str, Any]] = {}

    def varied(self, parameters: Mapping[str, Any]) -> Self:
        """The variant of a sweep that has these parameters."""
        return self.model_validate(self.model_dump() | dict(parameters))

    def check(self, dataset: DataSummary, metric: Metric) -> None:
        """Raise `InputError` if this method cannot run on the dataset. Runs before queueing."""
        if dataset.has_weights and not self.takes_weights:
            raise InputError(
                f"The method {self.name!r} cannot use row weights. "
                "Send the data without them, or choose another method."
            )

    def check_cut(self, k: ClusterCount | None, dataset: DataSummary) -> None:
        """Raise `InputError` if the method needs another `cut.k` than this."""

    def takes_height(self) -> bool:
        """Whether it can answer `cut.height`."""
        return self.has_tree and not self.takes_k

    def follows_search(self) -> bool:
        """Whether, with these parameters, an approximate search replaces the exact one."""
        return self.can_approximate

    def needs_dense(self, dataset: DataSummary) -> bool:
        """Whether sparse points must be made dense for it. No parameter may change the answer."""
        return self.needs_coordinates

    @abstractmethod
    def memory_needed(self, load: Workload) -> Memory:
        """The most that `fit` takes, beyond the data and its space. `load` has the usual steps."""

    def state_bytes(self, load: Workload) -> int:
        """The most that the arrays of its fit's `state` take."""
        return 0

    def row_output_bytes(self) -> int:
        """What its `row_outputs` take for each row."""
        return 8 * len(self.row_outputs.model_fields) if self.row_outputs else 0

    def foundation(self) -> tuple[int | str, ...]:
        """The settings of the spanning tree or graph that it starts from, the size first.

        A sweep fits the variants with the same foundation together, and stores their tree once.
        """
        return ()

    @abstractmethod
    def fit(self, context: Context) -> Fit: ...

    def settles_for_fewer(self) -> bool:
        """Whether a `cut.k` above its number of groups gives those and a warning, not an error."""
        return self.finds_clusters

    def after_cut(self, row_outputs: Mapping[str, NDArray[Any]]) -> Mapping[str, NDArray[Any]]:
        """Those of a fit's `row_outputs` that hold under any cut of its tree."""
        return {}

    def review_cut(self, hierarchy: Hierarchy, k: int) -> list[Caveat]:
        """What the user should know about cutting this method's tree into k clusters."""
        return []

    def row_outputs_of(
        self, partition: Partition, fit: Fit, context: Context
    ) -> Mapping[str, NDArray[Any]]:
        """The `row_outputs` that go with the job's own cut, while the data is at hand."""
        return self.after_cut(fit.row_outputs)

    def placer(self, known: KnownClusters) -> Placer:
        """What gives new rows their labels. By default each joins its nearest known row.

        It is kept for many calls, so whatever reads all the known rows is done here, once.
        """
        labels = known.partition.labels
        return lambda placement: labels[placement.nearest]

    def describe(
        self, points: Floats, scaled: Floats, labels: Indexes, state: FittedState
    ) -> dict[str, Floats]:
        """A row for each cluster of points: its `center`, and whatever else the method knows."""
        return {"center": prototypes_of(points, labels, Exponents()).centres}

    def warm_up(self) -> None:
        """Run every kernel that the method may need, on tiny data, with `warm_up_parameters`."""
        self.fit(Context.of(sample_points(), k=2))
