from pydantic import Field

from dendrocut.methods.strict import Model


class Trait(Model):
    text: str = Field(examples=["92% have the app"])
    """As a person would say it. The wording may change."""
    overall_text: str = Field(examples=["41%"])
    """The figure of all rows that compares with that in `text`."""
    separation: float = Field(examples=[0.87])
    """From -1 to 1: how much likelier a row of the cluster is to lie above another row than below.
    Unlike `effect`, it is not swayed by wild values or rare flags."""


class NumberTrait(Trait):
    column: str = Field(examples=["body_mass_g"])
    mean: float = Field(examples=[5076])
    """In the cluster, in the column's own unit. A date is in seconds since 1970."""
    median: float | None = Field(examples=[None])
    """In the cluster, where `text` gives it: for skewed amounts, years and dates."""
    overall: float = Field(examples=[4202])
    effect: float = Field(examples=[1.09])
    """The mean less the overall mean, in overall standard deviations."""


class CategoryTrait(Trait):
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
    parent: int | None = Field(default=None, examples=[0])
    """With `parent_k`: the cluster of that cut that holds this one, or else most of its rows."""
    stability: float | None = Field(default=None, examples=[0.93])
    """With `resamples`, for the job's own cut: the mean Jaccard index of its best match."""
    left_out: int
    """How many of those rows are outliers, which the figures, the title and the examples skip."""
    title: str = Field(examples=["high flipper length and body mass; island Biscoe"])
    """The one that a user gave, or else `suggested_title`."""
    suggested_title: str = Field(examples=["high flipper length and body mass; island Biscoe"])
    """A few words on what sets it apart. No two clusters of a cut have the same."""
    profile: list[NumberTrait | CategoryTrait]
    """Up to 20 ways in which it differs from all rows, by falling size of `effect`. None is
    one that chance would give, or too slight to matter, so the list may be empty."""
    highlights: list[int] = Field(examples=[[0, 2, 1]])
    """The places in `profile` of up to 5 traits that are most worth saying, the best first."""
    as_of: str | None = Field(examples=[None])
    """If the table has dates: its latest, from which `title` and `text` count back."""
    examples: list[TypicalRow]
    """Up to 5, starting with the exemplar."""
    keywords: list[str] | None = Field(examples=[None])
    """If the table has free text: up to 10 words that more of its texts use than chance would
    give, by falling class-based TF-IDF. None is a function word."""
    center: list[float | None] | None = Field(examples=[[0, 0.5]])
    """For points: the mean without gaps, or the Minkowski centre if the method had a p, in
    original units. Null for a column in which the cluster has only gaps."""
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


class DuplicateGroup(Model):
    label: int
    size: int = Field(examples=[2])
    title: str = Field(examples=["Where is my card?"])
    """The one that a user gave, or else `suggested_title`."""
    suggested_title: str = Field(examples=["Where is my card?"])
    """The start of the kept row's text, or else its name or its number."""
    keep: int = Field(examples=[3])
    """The one of `rows` to keep: the most typical, and the first of its copies or of two rows."""
    rows: list[int] = Field(examples=[[3, 17]])
    """Rising, by their numbers in the uploaded table."""
    names: list[str] | None = Field(examples=[None])
    texts: list[str | None] | None = Field(examples=[["Where is my card?", "where is my card"]])
    """For each row, its string or its free text, up to 2,000 characters."""
    exemplar: int = Field(examples=[3])
    """The kept row's place among the labels, so dropped rows are not counted."""
    exemplar_name: str | None = Field(examples=[None])
    exemplar_text: str | None = Field(examples=["Where is my card?"])
    spread: float | None = Field(examples=[0.02])
    """The mean distance of the rows from the kept one, which counts too."""


class DuplicateGroups(Model):
    k: int
    """The number of all clusters, with those of one row."""
    groups: int
    """The number of those with two or more rows."""
    removable: int
    """The number of rows that could go, if one is kept from each."""
    clusters: list[DuplicateGroup]
    """Those with two or more rows, the largest first."""
