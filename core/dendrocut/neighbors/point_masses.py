"""Data that is a few point masses: a few distinct rows with copies, and no density to go by."""

MOST_POINT_MASSES = 10
"""More distinct rows than this may be a lattice, as rounding makes."""

_FEWEST_COPIES = 2


def are_point_masses(distinct_rows: int, rows: int) -> bool:
    return distinct_rows <= min(MOST_POINT_MASSES, rows / _FEWEST_COPIES)
