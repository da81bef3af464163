"""What it costs to find an earlier clustering's clusters again in later rows."""

from dendrocut.resources.datasets import StoredDataset, other_bytes, table_bytes, widened_bytes
from dendrocut.resources.structures import Needs, Scratch, Stored
from dendrocut.resources.task import Task

_COMPARED_CELLS, _FEWEST_COMPARED, _MOST_COMPARED = 2_000_000, 5000, 20_000
_POOLED_ROW_NUMBERS = 400
# A row's label and number, its place in the tree, and its name as a string in a dictionary.
_EARLIER_ROW_BYTES = 250


def compared_rows(width: int | None) -> int:
    """The most rows that are drawn from each side, besides a few of each small cluster."""
    fitting = _COMPARED_CELLS // width if width else 0
    return min(max(fitting, _FEWEST_COMPARED), _MOST_COMPARED)


def needs_to_follow(task: Task) -> Needs:
    """The pool with its lists and its tree, the later table as it is compared, and the ids."""
    width = task.dataset.d or 0
    pooled = 2 * min(task.n, 2 * compared_rows(width))
    is_listed = task.dataset.sparse or task.dataset.kind != "points"
    pool = pooled * (_POOLED_ROW_NUMBERS + (0 if is_listed else 3 * width))
    return [Scratch(per_row=30, tables=2, numbers=pool), Stored(per_row=0.5)]


def earlier_bytes(earlier: StoredDataset, vectors: int, *, is_at_start: bool) -> int:
    """Of the rows that are followed, which may be far more than the later ones.

    `vectors` are the bytes of their texts' vectors. If the rows are `is_at_start` of the later
    ones, their values are priced with those. Otherwise they are held as stored and as measured.
    """
    values = (
        0 if is_at_start else widened_bytes(earlier) + table_bytes(earlier) * (not earlier.sparse)
    )
    features = 2 * 8 * earlier.n * (earlier.feature_count or 0)
    return values + other_bytes(earlier) + features + vectors + _EARLIER_ROW_BYTES * earlier.n


def listed_moves_bytes(rows: int) -> int:
    """Each becomes a dictionary, and then text."""
    return 800 * rows
