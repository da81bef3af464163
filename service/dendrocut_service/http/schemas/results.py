from pydantic import Field

from dendrocut.data.errors import Caveat
from dendrocut.methods.registry import RowOutputs
from dendrocut.methods.strict import Model


class Labels(RowOutputs):
    k: int = Field(examples=[2])
    sizes: list[int] = Field(examples=[[2, 2]])
    """The number of rows in each cluster."""
    labels: list[int] = Field(examples=[[0, 0, 1, 1]])
    """Each row's cluster, numbered from 0 in order of first appearance. Noise is -1."""
    warnings: list[Caveat]
    """About a cut by `k` or `height`. Those of the job's own cut are on the job."""


class Cluster(Model):
    label: int
    size: int
    center: list[float] | None = Field(examples=[[0, 0.5]])
    """For points: the mean, or the Minkowski centre if the method had a p, in original units."""
    exemplar: int | None
    """The most typical row: that with the least sum of squared distances to the others."""
    exemplar_name: str | None
    exemplar_text: str | None = Field(examples=[None])
    """For strings: the exemplar itself."""
    spread: float | None
    """The mean distance of the rows from the exemplar, under the job's scaling and metric."""
    feature_weights: list[float] | None = Field(examples=[None])
    """How much each column counts in this cluster, where the method weighs them. They sum to 1."""


class Clusters(Model):
    k: int
    columns: list[str] | None = Field(examples=[["x", "y"]])
    """The names of the entries of `center` and `feature_weights`."""
    clusters: list[Cluster]


class Sample(Model):
    rows: list[int] = Field(examples=[[0, 3]])
    """Rising row numbers. Each other field has an entry for each, or is null."""
    names: list[str] | None = Field(examples=[["a", "d"]])
    labels: list[int] | None = Field(examples=[[0, 1]])
    """Under the job's own cut."""
    leaves: list[int] | None = Field(examples=[[0, 3]])
    """Leaves of the dendrogram with the same `leaves`, so that a client can cut it by itself."""
    coordinates: list[list[float]] | None = Field(examples=[[[0, 0], [5, 6]]])
    """For points that are still stored: columns `x` and `y`, or else the first two principal
    components of the sample, under the job's scaling. With `layout=neighbors`: a map of the
    sample's neighbour graph, for any kind of data but edges."""


class Prediction(Model):
    labels: list[int] = Field(examples=[[0, 1]])
    """Each new row's cluster, or -1 for noise."""


class Dendrogram(Model):
    linkage: list[list[float]] = Field(examples=[[[0, 1, 1, 2], [2, 3, 1, 2], [4, 5, 6.4, 4]]])
    """SciPy's linkage matrix: two cluster ids, a height and a count of leaves for each merge."""
    raw_heights: list[float] | None = Field(examples=[[1, 1, 6.4]])
    """The heights before they were made monotone, where the method does that."""
    order: list[int] = Field(examples=[[0, 1, 2, 3]])
    """The leaves from left to right, so that no branches cross."""
    leaf_sizes: list[int] | None = Field(examples=[None])
    """The number of rows in each leaf, where the leaves are not the rows themselves."""
    leaf_of: list[int] | None = Field(examples=[None])
    """Each row's leaf, where the leaves are not the rows themselves. -1 marks noise. With `leaves`
    it is left out above 100,000 rows: it is the labels at that k."""


class SpanningTree(Model):
    edges: list[list[float]] = Field(examples=[[[0, 1, 1.0], [2, 3, 1.0], [1, 2, 6.4]]])
    """Rows of [i, j, weight] with i < j, by rising weight."""
