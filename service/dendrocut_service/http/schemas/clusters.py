from pydantic import Field

from dendrocut.methods.strict import Model


class NumberTrait(Model):
    column: str = Field(examples=["body_mass_g"])
    mean: float = Field(examples=[5076])
    """In the cluster, in the column's own unit."""
    overall: float = Field(examples=[4202])
    effect: float = Field(examples=[1.09])
    """The mean less the overall mean, in overall standard deviations."""


class CategoryTrait(Model):
    column: str = Field(examples=["island"])
    value: str = Field(examples=["Biscoe"])
    share: float = Field(examples=[1])
    """Of the cluster's rows that have a value in this column."""
    overall: float = Field(examples=[0.49])
    effect: float = Field(examples=[1.02])
    """As for a column of numbers that is 1 for this value and 0 for the others."""


class TypicalRow(Model):
    row: int
    """Its place among the labels, so dropped rows are not counted."""
    name: str | None
    text: str | None = Field(examples=[None])
    """Its string or its free text, up to 2,000 characters."""


class Cluster(Model):
    label: int
    size: int
    title: str = Field(examples=["high flipper length and body mass; island Biscoe"])
    """A few words on what sets it apart. No two clusters of a cut have the same."""
    profile: list[NumberTrait | CategoryTrait]
    """Up to 20 ways in which it differs from all rows, by falling size of `effect`."""
    examples: list[TypicalRow]
    """Up to 5, starting with the exemplar."""
    keywords: list[str] | None = Field(examples=[None])
    """If the table has free text: up to 10 words, by falling class-based TF-IDF."""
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
