"""What a method is: its parameters, a check against the dataset, and a way to fit."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, Protocol

from dendrocut.arrays import Floats, Indexes
from dendrocut.data import Data
from dendrocut.distances import METRICS, Metric, Space
from dendrocut.errors import InputError, Notice
from dendrocut.mst import Algorithm, SpanningTree
from dendrocut.scaling import Scale
from dendrocut.selection.neighbour_graph import NeighbourGraph
from dendrocut.tree import Hierarchy, Partition
from dendrocut.ward.minkowski import Exponents
from dendrocut_workers.datasets import DatasetRecord
from dendrocut_workers.findings import Findings
from dendrocut_workers.strict import StrictModel

ClusterCount = int | Literal["auto"]


class Context(Protocol):
    """What a method may ask for. Each is made on first use, and shared within a sweep."""

    @property
    def data(self) -> Data:
        """The dataset's values, scaled as the job asks."""

    @property
    def space(self) -> Space:
        """`data` under the job's metric."""

    @property
    def weights(self) -> Floats | None:
        """The dataset's row weights."""

    @property
    def seed(self) -> int: ...

    @property
    def scale(self) -> Scale: ...

    @property
    def k(self) -> int | None:
        """The number of clusters that the job's cut asks for, if it names one."""

    @property
    def graph(self) -> NeighbourGraph:
        """The nearest neighbours in `space`, by which partitions are judged."""

    def mst(self, algorithm: Algorithm = "auto", min_samples: int = 1) -> SpanningTree:
        """The minimum spanning tree of `space`; naming an algorithm bypasses the cache."""


@dataclass(frozen=True)
class Fit:
    """What every method returns, so that cuts, storage and exports are written once."""

    hierarchy: Hierarchy | None = None
    partition: Partition | None = None
    """The method's own clusters, which stand when the job asks for no cut."""
    notices: Sequence[Notice] = ()
    row_values: Mapping[str, Floats] = field(default_factory=dict)
    """Numbers for each row that go with `partition`, by their name in the result."""
    findings: Findings = field(default_factory=Findings)


@dataclass(frozen=True)
class Placement:
    """New rows that are to be placed in the clusters of the known ones. Both are scaled."""

    known: Data
    new: Data
    space: Space
    """The known rows, then the new ones."""
    partition: Partition
    nearest: Indexes
    """Each new row's nearest known row."""
    distances: Floats
    exponents: Exponents
    load_tree: Callable[[], SpanningTree]


class BaseMethod(StrictModel):
    """Subclasses narrow `name` to a literal. Their docstrings are shown to users."""

    name: str

    takes_weights: ClassVar[bool] = False
    has_tree: ClassVar[bool] = True
    finds_clusters: ClassVar[bool] = False
    """Whether it gives a partition when the job has no cut."""
    takes_k: ClassVar[bool] = False
    """Whether `fit` itself answers `cut.k`, in place of a cut of its tree."""

    def check(self, dataset: DatasetRecord, metric: Metric) -> None:
        """Raise `InputError` if this method cannot run on the dataset. Runs before queueing."""
        if dataset.has_weights and not self.takes_weights:
            raise InputError(
                f"The method {self.name!r} cannot use row weights. "
                "Send the data without them, or choose another method."
            )

    def check_cut(self, k: ClusterCount | None, dataset: DatasetRecord) -> None:
        """Raise `InputError` if the method needs another `cut.k` than this."""

    def memory_needed(self, dataset: DatasetRecord) -> int:
        """The bytes of whatever grows faster than the data, such as a distance matrix."""
        return 0

    @abstractmethod
    def fit(self, context: Context) -> Fit: ...

    def place(self, placement: Placement) -> Indexes:
        """The labels of new rows. By default each joins its nearest known row."""
        return placement.partition.labels[placement.nearest]

    def review_cut(self, hierarchy: Hierarchy, k: int) -> list[Notice]:
        """What the user should know about cutting this method's tree into k clusters."""
        return []


def require_distances(subject: str, dataset: DatasetRecord) -> None:
    if dataset.kind == "edges":
        raise InputError(
            f"{subject} needs the distances between all rows, which a ready-made tree does not "
            "give. Use genie or single at a given k, or send the data that the tree came from."
        )


def require_geometry(subject: str, metric: Metric, *geometries: str) -> None:
    if metric.geometry not in geometries:
        fitting = [each.name for each in METRICS.values() if each.geometry in geometries]
        raise InputError(
            f"{subject} is not defined under the metric {metric.name!r}. "
            f"It needs points under one of: {', '.join(fitting)}."
        )


def neighbour_list_bytes(min_samples: int, dataset: DatasetRecord) -> int:
    """An index and a distance for each neighbour, held up to three times while a tree is made."""
    return 3 * 12 * dataset.n * (min_samples - 1)


def require_min_samples(min_samples: int, dataset: DatasetRecord) -> None:
    if min_samples > dataset.n:
        raise InputError(
            f"min_samples is {min_samples}, but the data has only {dataset.n} rows. "
            f"It counts the row itself, so choose it from 1 to {dataset.n}."
        )
    if min_samples > 1 and dataset.kind == "edges":
        raise InputError(
            "min_samples above 1 needs each row's neighbours, which a ready-made tree does not "
            "give. Set it to 1, or send the data that the tree came from."
        )
