from pydantic import Field

from dendrocut.data.errors import Caveat
from dendrocut.methods.strict import Model
from dendrocut.scores.drift import DriftedColumn
from dendrocut_service.http.schemas.titles import Titles


class StoredRows(Model):
    dataset: str
    """The id of a stored dataset."""


class Prediction(Model):
    labels: list[int] = Field(examples=[[0, 1]])
    """Each new row's cluster, or -1 for noise."""
    confidence: list[float] = Field(examples=[[0.99, 0.02]])
    """How surely each lies in that cluster, from 0 to 1. Below 0.5 it is doubtful."""
    novel: list[bool] = Field(examples=[[False, True]])
    """True for a row that is like no cluster. It keeps its label, and is always doubtful."""
    distances: list[float] = Field(examples=[[1, 1]])
    """From each new row to its `nearest`, under the job's scaling and metric."""
    nearest: list[int] = Field(examples=[[0, 3]])
    """For each new row, the nearest of the job's own, as a place in the job's labels."""
    exact: bool = True
    """False if the search was approximate, so that a few of `nearest` may be only near."""
    nearest_names: list[str] | None = Field(examples=[["a", "d"]])
    nearest_rows: list[int] | None = Field(None, examples=[None])
    """If the job's dataset left out rows with gaps: the row of its file that each `nearest` is."""
    names: list[str] | None = Field(examples=[None])
    """The new rows' own."""
    rows: list[int] | None = Field(examples=[None])
    """If rows with gaps were left out: the row of the file that each entry is about."""
    total_rows: int | None = Field(None, examples=[None])
    """With `rows`: how many rows the file had."""
    titles: Titles
    drifted: list[DriftedColumn] = Field(examples=[[]])
    """The columns that the warning `rows_unlike_fit` is about."""
    warnings: list[Caveat]
