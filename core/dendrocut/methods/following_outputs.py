"""What the result of a clustering that follows another says about the two."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dendrocut.methods.strict import Model

ChangeKind = Literal["kept", "new", "gone", "split", "merged"]
_LAST_RUN = "last_run"


class Shift(Model):
    """A trait of a cluster that has moved by more than chance would give."""

    column: str
    before: float
    """A number's median, a date's in seconds since 1970, or the share of a value or a word."""
    after: float
    text: str


class Change(Model):
    """What became of one cluster."""

    cluster: int
    change: ChangeKind
    """Every part of a split is `split`, and every cluster of a merge is `merged`."""
    size_before: int
    size: int
    title: str | None = None
    """The one that a user gave."""
    sources: list[int]
    """The earlier clusters that it goes on from."""
    into: list[int]
    """The clusters in which the earlier one of this number goes on."""
    traits: list[Shift] = Field(default_factory=list)
    """Those that moved most, from the largest shift down."""


def retitled(changes: Sequence[Change] | None, titles: Mapping[int, str]) -> list[Change] | None:
    """With the titles that the clusters have now. One that has ended keeps the title it had."""
    if changes is None:
        return None
    return [
        each.model_copy(update={"title": titles.get(each.cluster)} if each.size else {}, deep=True)
        for each in changes
    ]


class MoveCount(Model):
    """How many rows, known by their ids, went from one cluster to another."""

    before: int | None
    """Null for rows that joined, and -1 for noise."""
    after: int | None
    """Null for rows that left, and -1 for noise."""
    size: int


class LastRun(Model):
    """How edited clusters stand to those that their fit followed. Edits are no run of their own."""

    changes: list[Change] = Field(default_factory=list)
    """Empty if that fit followed none."""
    moves: list[MoveCount] | None = None

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For a fit's `state`."""
        return {_LAST_RUN: np.frombuffer(self.model_dump_json().encode(), np.uint8)}

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> Self | None:
        """None unless the state is that of an edited fit."""
        return cls.model_validate_json(arrays[_LAST_RUN].tobytes()) if _LAST_RUN in arrays else None


class FollowingOutputs(Model):
    changes: list[Change] | None = None
    """With `follows`: each cluster that has rows now or had some before, by rising number. Of
    over 1,000 it lists so many: the largest, with those that are not `kept` first."""
    moves: list[MoveCount] | None = None
    """With `follows`, if the rows have ids. Rows that stayed in their cluster are counted too. Of
    over 5,000 pairs of clusters it lists the commonest."""
