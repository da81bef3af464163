"""Scores that cannot be given. None is ever NaN or infinite instead."""

from dendrocut.data.errors import Caveat, InputError
from dendrocut.tree import Partition


class NoScoreError(InputError):
    """The score is undefined or too costly here. The message completes "... because"."""


def left_out(name: str, error: NoScoreError) -> Caveat:
    return Caveat("score_left_out", f"The score {name} is left out because {error}.")


def require_contrast(partition: Partition) -> None:
    """Internal scores set distances within clusters against those between them."""
    if partition.k < 2:
        raise NoScoreError(f"it needs at least 2 clusters, not {partition.k}")
    if partition.sizes.max() == 1:
        raise NoScoreError("every cluster is a single row")
