"""Methods that find dense groups of rows and call the rest noise."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dendrocut.density import dbscan, hdbscan
from dendrocut.distances import Metric
from dendrocut_workers.datasets import DatasetRecord
from dendrocut_workers.methods.base import (
    BaseMethod,
    Context,
    Fit,
    neighbour_list_bytes,
    require_min_samples,
)
from dendrocut_workers.strict import WHOLE


class Hdbscan(BaseMethod):
    """Finds the clusters that last over the widest range of densities, and their number."""

    name: Literal["hdbscan"]
    min_cluster_size: Annotated[int, Field(ge=2), WHOLE] = 5
    """The fewest rows that make a cluster."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] | None = None
    """A row's density is judged by the distance to its `min_samples`-th nearest row, counting
    itself. Higher values give more noise. Default: `min_cluster_size`."""

    cuts_itself: ClassVar[bool] = True

    def check(self, dataset: DatasetRecord, metric: Metric) -> None:
        super().check(dataset, metric)
        require_min_samples(self._min_samples(), dataset)

    def memory_needed(self, dataset: DatasetRecord) -> int:
        return neighbour_list_bytes(self._min_samples(), dataset)

    def fit(self, context: Context) -> Fit:
        found = hdbscan(context.mst(min_samples=self._min_samples()), self.min_cluster_size)
        return Fit(found.hierarchy, found.partition, row_values={"strengths": found.strengths})

    def _min_samples(self) -> int:
        return self.min_cluster_size if self.min_samples is None else self.min_samples


class Dbscan(BaseMethod):
    """Links the rows that have enough others within a fixed distance. Gives no dendrogram."""

    name: Literal["dbscan"]
    eps: float = Field(gt=0)
    """The distance up to which two rows are neighbours."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] = 5
    """The number of rows within `eps`, counting itself, that makes a row a core row."""

    has_tree: ClassVar[bool] = False

    def check(self, dataset: DatasetRecord, metric: Metric) -> None:
        super().check(dataset, metric)
        require_min_samples(self.min_samples, dataset)

    def memory_needed(self, dataset: DatasetRecord) -> int:
        return neighbour_list_bytes(self.min_samples, dataset)

    def fit(self, context: Context) -> Fit:
        return Fit(partition=dbscan(context.mst(min_samples=self.min_samples), self.eps))
