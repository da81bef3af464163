"""What it costs to edit a clustering, and how many rows a split looks at."""

from dendrocut.resources.structures import Needs, Scratch, Stored

SAMPLED_ROWS = 2000
_SAMPLED_ROWS_PER_PART = 10


def sampled_rows(k: int) -> int:
    """How many rows of a cluster are clustered afresh to split it. The others join the nearest."""
    return max(SAMPLED_ROWS, _SAMPLED_ROWS_PER_PART * k)


def needs_to_edit() -> Needs:
    """Two trees, the sorts between them and a sample's distances; and two more labels a row."""
    return [Scratch(per_row=25, numbers=2 * SAMPLED_ROWS**2), Stored(per_row=1.5)]
