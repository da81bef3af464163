"""What a clustering that follows another may ask for."""

from typing import Annotated

from pydantic import Field

from dendrocut.methods.strict import WHOLE, StrictModel

Number = Annotated[int, Field(ge=0, lt=2**31), WHOLE]


class Merge(StrictModel):
    """Make one cluster of several. It keeps the lowest number."""

    merge: list[Number] = Field(min_length=2)


class Split(StrictModel):
    """Part a cluster. The largest part keeps its number."""

    split: Number
    k: Annotated[int, Field(ge=2), WHOLE] = 2
    """The number of parts."""


class Move(StrictModel):
    """Put rows in another cluster."""

    move: list[Number | str] = Field(min_length=1)
    """Each is a row's number in the uploaded table, from 0, or its name."""
    to: Annotated[int, Field(ge=-1, lt=2**31), WHOLE]
    """The cluster, or -1 for noise."""


Edit = Merge | Split | Move
