"""The heaviest one-to-one pairing of the rows and columns of a sparse table.

Cells that surely belong to it are taken first. What remains falls into connected blocks, and
only those are made dense for SciPy, which is imported late since that takes long.
"""

import numpy as np

from dendrocut.runtime.arrays import Flags, Floats, Longs
from dendrocut.runtime.components import components
from dendrocut.runtime.groups import rows_by_label
from dendrocut.scores.confusion import ranks
from dendrocut.scores.errors import NoScoreError

_BATCH_LINES = 128
_MOST_CELLS = 20_000_000
_MOST_STEPS = 1e10


def heaviest_matching(rows: Longs, columns: Longs, weights: Floats) -> Longs:
    """The cells, rising, with the largest sum of positive weights and no two in a row or column."""
    cells, is_taken = np.arange(len(weights)), np.zeros(len(weights), bool)
    while before := len(weights):
        leads_row, row_rival = _leaders(rows, weights)
        leads_column, column_rival = _leaders(columns, weights)
        # Swapping such a cell in for the two that it displaces never loses weight.
        sure = leads_row & leads_column & (weights >= row_rival + column_rival)
        is_taken[cells[sure]] = True
        left = ~(np.isin(rows, rows[sure]) | np.isin(columns, columns[sure]))
        rows, columns, weights, cells = rows[left], columns[left], weights[left], cells[left]
        if len(weights) > 0.9 * before:
            is_taken[cells] = _match_blocks(ranks(rows), ranks(columns), weights)
            break
    return np.flatnonzero(is_taken)


def _leaders(lines: Longs, weights: Floats) -> tuple[Flags, Floats]:
    """Marks one heaviest cell in each line, and gives each cell its line's runner-up."""
    best, runner_up = np.zeros((2, lines.max() + 1))
    np.maximum.at(best, lines, weights)
    tied = np.flatnonzero(weights == best[lines])
    leader = np.zeros(len(best), np.int64)
    np.maximum.at(leader, lines[tied], tied)
    leads = leader[lines] == np.arange(len(lines))
    np.maximum.at(runner_up, lines[~leads], weights[~leads])
    return leads, runner_up[lines]


def _match_blocks(rows: Longs, columns: Longs, weights: Floats) -> Flags:
    from scipy.optimize import linear_sum_assignment

    row_batch, column_batch = _batches(rows, columns)
    heights, widths = np.bincount(row_batch).astype(float), np.bincount(column_batch)
    cells = heights * widths
    if cells.max() > _MOST_CELLS or (cells * np.minimum(heights, widths)).sum() > _MOST_STEPS:
        raise NoScoreError(
            "too many clusters overlap each other to find their best pairing quickly"
        )
    is_taken = np.zeros(len(weights), bool)
    for members in rows_by_label(row_batch[rows]).values():
        down, across = ranks(rows[members]), ranks(columns[members])
        costs = np.zeros((down.max() + 1, across.max() + 1))
        costs[down, across] = -weights[members]
        lines, partners = linear_sum_assignment(costs)
        partner_of = np.full(len(costs), -1)
        partner_of[lines] = partners
        is_taken[members] = partner_of[down] == across
    return is_taken


def _batches(rows: Longs, columns: Longs) -> tuple[Longs, Longs]:
    """The batch of each row and column. Small blocks share one, to save calls."""
    height = rows.max() + 1
    links = np.column_stack((rows, height + columns)).astype(np.int32)
    block = components(int(links.max()) + 1, links)
    batch = ranks(np.cumsum(np.bincount(block)) // _BATCH_LINES)[block]
    return batch[:height], batch[height:]
