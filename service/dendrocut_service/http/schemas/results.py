from pydantic import Field

from dendrocut.data.errors import Caveat
from dendrocut.methods.families.map_base import MapGrid
from dendrocut.methods.registry import RowOutputs
from dendrocut.methods.strict import Model
from dendrocut_service.http.schemas.titles import Titles


class Labels(RowOutputs):
    k: int = Field(examples=[2])
    sizes: list[int] = Field(examples=[[2, 2]])
    """The number of rows in each cluster, by its number. One that is gone has 0."""
    labels: list[int] = Field(examples=[[0, 0, 1, 1]])
    """Each row's cluster, numbered from 0 in order of first appearance, unless the job
    follows another and keeps its numbers. Noise is -1."""
    titles: Titles
    warnings: list[Caveat]
    """About a cut by `k` or `height`. Those of the job's own cut are on the job."""


class Confidence(Model):
    confidence: list[float] = Field(examples=[[0.98, 0.41, 0.87, 0.02]])
    """For each label, from 0 to 1: how surely the row lies in that cluster. Below 0.5 it is
    doubtful. Noise has 0."""
    second: list[int] = Field(examples=[[1, 1, 0, 0]])
    """The next best cluster, or -1 if there is no other. For noise it is the nearest."""
    outlier: list[float] = Field(examples=[[0.1, 0.3, 0.2, 4.5]])
    """How far the row is from the clusters, on a scale on which a row above 1 belongs nowhere."""
    outliers: list[int] = Field(examples=[[3]])
    """Those rows, rising, by their places among the labels."""
    doubtful: int
    """How many rows are doubtful, besides those and noise."""
    exact: bool
    """False if the rows were so many that a sample stood for their neighbours."""
    titles: Titles


class MovedRow(Model):
    name: str
    before: int | None
    """Its earlier cluster. Null if it joined, and -1 for noise."""
    after: int | None
    """Null if it left."""
    title_before: str | None
    title: str | None
    """Those that a user gave the two clusters."""


class MovedRowList(Model):
    items: list[MovedRow]


class Sample(Model):
    rows: list[int] = Field(examples=[[0, 3]])
    """Rising row numbers. Each other field has an entry for each, or is null."""
    names: list[str] | None = Field(examples=[["a", "d"]])
    labels: list[int] | None = Field(examples=[[0, 1]])
    """Under the job's own cut."""
    titles: Titles
    leaves: list[int] | None = Field(examples=[[0, 3]])
    """Leaves of the dendrogram with the same `leaves`, so that a client can cut it by itself."""
    coordinates: list[list[float]] | None = Field(examples=[[[0, 0], [5, 6]]])
    """For points or a prepared table that are still stored: columns `x` and `y`, with a gap at its
    column's mean, or else the first two principal components of the sample, under the job's scaling
    or preparation. With `layout=neighbors`: a map of the sample's neighbour graph, for any kind of
    data but edges."""


class MapUnits(Model):
    maps: list[MapGrid] = Field(examples=[[{"rows": 1, "columns": 2, "parent": None}]])
    """As in the job's result. Each other field has an entry for each of their units."""
    boxes: list[list[float]] = Field(examples=[[[0, 0, 1, 1], [0, 1, 1, 1]]])
    """The row and column of its middle, its height and its width, measured as `places` are."""
    sizes: list[int] = Field(examples=[[3, 1]])
    """The number of its rows. 0 for a unit that holds a map, whose own units count them."""
    labels: list[int] | None = Field(examples=[[0, 1]])
    """Its cluster, or -1 if its size is 0. Null if there is no cut."""
    titles: Titles
    leaves: list[int] = Field(examples=[[0, 1]])
    """Its leaf in the dendrogram with the same `leaves`, or -1 if its size is 0."""


class SpanningTree(Model):
    edges: list[list[float]] = Field(examples=[[[0, 1, 1.0], [2, 3, 1.0], [1, 2, 6.4]]])
    """Rows of [i, j, weight] with i < j, by rising weight."""
