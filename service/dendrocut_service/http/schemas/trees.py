from pydantic import Field

from dendrocut.methods.strict import Model
from dendrocut.tree.hierarchy import HeightKind
from dendrocut_service.http.schemas.titles import Titles


class Dendrogram(Model):
    linkage: list[list[float]] = Field(examples=[[[0, 1, 1, 2], [2, 3, 1, 2], [4, 5, 6.4, 4]]])
    """SciPy's linkage matrix: two cluster ids, a height and a count of leaves for each merge."""
    heights: HeightKind
    """What a height is: a `distance` under the job's metric and scaling, the method's own `cost`
    of a merge, or only its place in an `order`. A tree of the last kind is cut by `k` alone."""
    known_up_to: float | None = Field(default=None, examples=[None])
    """If the merges were sought only up to this height. Those above it are placeholders that tie
    the clusters into one tree, and no cut can apply them."""
    raw_heights: list[float] | None = Field(examples=[[1, 1, 6.4]])
    """The heights before they were made monotone, where the method does that."""
    support: list[float] | None = Field(default=None, examples=[[0.98, 0.71, 1]])
    """With `resamples`: for each merge, the share of the resampled fits that have it."""
    order: list[int] = Field(examples=[[0, 1, 2, 3]])
    """The leaves from left to right, so that no branches cross."""
    names: list[str] | None = Field(default=None, examples=[["a", "b", "c", "d"]])
    """Each leaf's name, if the rows have names or some leaves are groups. A group has its title and
    size. Always null where a job embeds its dendrogram."""
    leaf_labels: list[int] | None = Field(default=None, examples=[None])
    """With `leaves`: each leaf's number in the cut at that k. That is its place, unless the leaves
    are the own clusters of a job that follows another. Null where the leaves are the rows."""
    leaf_sizes: list[int] | None = Field(examples=[None])
    """The number of rows in each leaf, where the leaves are not the rows themselves."""
    leaf_of: list[int] | None = Field(examples=[None])
    """Each row's leaf, where the leaves are not the rows themselves. -1 marks noise. With `leaves`
    it is left out above 100,000 rows: it follows from the labels at that k."""


class Heatmap(Model):
    """Bands run from top to bottom. Each is one row, or the mean of a run of rows in leaf order."""

    n: int = Field(examples=[2])
    """The number of rows in the data."""
    total_columns: int = Field(examples=[2])
    """The number of columns in the data or, for a prepared job, that the picture could show."""
    values: list[list[float | None]] = Field(examples=[[[0, 1], [5, 6]]])
    """For each band, its value in each of `columns`, in original units. A gap is null."""
    z_scores: list[list[float | None]] | None = Field(examples=[None])
    """The same less the column's mean and over its deviation, if the picture shows these."""
    rows: list[int] | None = Field(examples=[[0, 1]])
    """Each band's row, or null if rows are averaged."""
    names: list[str] | None = Field(examples=[["a", "b"]])
    """The names of `rows`, or else their numbers in the uploaded table."""
    sizes: list[int] = Field(examples=[[1, 1]])
    """The number of rows in each band."""
    labels: list[int] | None = Field(examples=[[0, 1]])
    """Each band's commonest cluster, or null with no cut."""
    titles: Titles
    columns: list[str] = Field(examples=[["x", "y"]])
    """The names of the columns shown, from left to right."""
    column_numbers: list[int | None] = Field(examples=[[0, 1]])
    """Their places among the data's columns. Null for a prepared job's dates and categories."""
    row_linkage: list[list[float]] | None = Field(examples=[[[0, 1, 7.1, 2]]])
    """SciPy's linkage matrix, in which leaf i is band i; null if the job has no tree. Bands of
    noise that the tree lacks come after its last leaf."""
    column_linkage: list[list[float]] = Field(examples=[[[0, 1, 0, 2]]])
    """Average linkage under the correlation of the columns shown. Leaf i is `columns[i]`."""
    notes: list[str] = Field(examples=[[]])
    """What was left out or averaged, as the picture says it."""
