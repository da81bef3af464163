"""What it costs to find an earlier clustering's clusters again in later rows."""

from dendrocut.resources.structures import Needs, Scratch, Stored
from dendrocut.resources.task import Task

_COMPARED_CELLS, _FEWEST_COMPARED, _MOST_COMPARED = 2_000_000, 5000, 20_000
_POOLED_ROW_NUMBERS = 400


def compared_rows(width: int | None) -> int:
    """The most rows that are drawn from each side, besides a few of each small cluster."""
    fitting = _COMPARED_CELLS // width if width else 0
    return min(max(fitting, _FEWEST_COMPARED), _MOST_COMPARED)


def needs_to_follow(task: Task) -> Needs:
    """The pool with its lists and its tree, the earlier table beside the later one, and the ids.

    The earlier rows are taken to be as many as the later ones.
    """
    width = task.dataset.d or 0
    pooled = 2 * min(task.n, 2 * compared_rows(width))
    is_listed = task.dataset.sparse or task.dataset.kind != "points"
    pool = pooled * (_POOLED_ROW_NUMBERS + (0 if is_listed else 3 * width))
    return [Scratch(per_row=30, tables=2, numbers=pool), Stored(per_row=0.5)]


def listed_moves_bytes(rows: int) -> int:
    """Each becomes a dictionary, and then text."""
    return 800 * rows
