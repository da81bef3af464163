from pydantic import Field

from dendrocut.methods.strict import Model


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
