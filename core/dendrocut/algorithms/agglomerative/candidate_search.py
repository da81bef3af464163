"""Filling lists of candidates from float32 tiles over the centres, which follow the merges.

The tiles' lower bounds go into the lists as they are. Only what may be a cluster's nearest is
measured exactly. The first pass takes each pair once, and offers it to both its ends.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.candidates import Candidates, offer
from dendrocut.algorithms.agglomerative.moments import Moments, spread_of
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.exact.bisection import bisection_order
from dendrocut.neighbors.exact.tiles import TILE_ROWS, Blocks, Tile, empty_tile, fill_tile, load_row
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, map_tasks, thread_count
from dendrocut.runtime.progress import report_progress
from dendrocut.runtime.simd import TILE_COLUMNS

# Which blocks a cluster visits: its own, all the others, or the later ones for both sides' sake.
_OWN, _OTHERS, _LATER = range(3)

# A block stays in a core's own cache, and a band of blocks in the shared one.
_BLOCK_VALUES, _MOST_BLOCK_ROWS = 160_000, 512
_FEWEST_BAND_ROWS, _MOST_BANDS = 768, 128
# With fewer clusters to a task, reading the blocks takes longer than computing with them.
_FEWEST_ASKERS, _ENOUGH_ASKERS = 24, 384
_REPACKED_SHARE = 0.85
# Keeps a scatter a lower bound through float32 sums.
_BELOW_ONE = 1 - 2.0**-20
_LANES = 16


class _Packed(NamedTuple):
    """The clusters at *positions*, in blocks of equal length. A vacant one's term is infinite."""

    blocks: Blocks
    block_rows: int
    radii: Floats
    """By block: no centre is farther from the block's."""
    clusters: Indexes
    spreads: Floats
    limits: Floats
    """During a search, the value above which the cluster wants no more."""


class CandidateSearch:
    def __init__(self, moments: Moments, lists: Candidates) -> None:
        self._moments, self._lists = moments, lists
        count, width = moments.centres.shape
        self._positions = np.empty(count, np.int32)
        # Each packing takes the first of these. What a vacant lane still holds is never offered.
        words = aligned_words(-(-count // TILE_COLUMNS) * TILE_COLUMNS * width)
        self._panels = words.view(np.float32).reshape(-1, width, TILE_COLUMNS)
        self._pack(bisection_order(moments.centres, 1.0, _MOST_BLOCK_ROWS // 4))

    def fill_all(self) -> None:
        """Fill every list. All must be empty, and nothing merged."""
        packed = self._packed
        count, blocks = len(packed.clusters), len(packed.radii)
        bands = min(1 << (max(1, count // _FEWEST_BAND_ROWS).bit_length() - 1), _MOST_BANDS)
        ends = [blocks * band // bands for band in range(bands + 1)]
        positions = np.arange(count, dtype=np.int32)
        packed.limits[:count] = np.inf

        def meet(meetings: list[tuple[int, int]], visits: tuple[int, ...], index: int) -> None:
            band, other = meetings[index]
            askers = positions[ends[band] * packed.block_rows : ends[band + 1] * packed.block_rows]
            self._visit(askers, ends[other], ends[other + 1], visits)

        # Each band is in one meeting of a turn, so no two threads write one list.
        for turn in range(bands):
            meetings = [(band, band ^ turn) for band in range(bands) if band <= band ^ turn]
            map_tasks(partial(meet, meetings, (_LATER,) if turn else (_OWN, _LATER)), len(meetings))
            report_progress(turn + 1, bands)

    def fill(self, clusters: Indexes) -> None:
        """Fill these clusters' lists, which must be empty."""
        askers, blocks = np.sort(self._positions[clusters]), len(self._packed.radii)
        self._packed.limits[askers] = np.inf
        # The shares take about equally long, so each thread gets equally many.
        even = thread_count() * max(1, len(askers) // (thread_count() * _ENOUGH_ASKERS))
        shares = np.array_split(askers, max(1, min(even, len(askers) // _FEWEST_ASKERS)))
        map_tasks(
            lambda share: self._visit(shares[share], 0, blocks, (_OWN, _OTHERS)),
            len(shares),
            tracked=True,
        )

    def follow(self, kept: Indexes, gone: Indexes) -> None:
        """Take in merges whose moments have been united."""
        packed = self._packed
        packed.blocks.terms.reshape(-1)[self._positions[gone]] = np.inf
        self._left -= len(gone)
        if self._left < _REPACKED_SHARE * len(packed.clusters):
            self._pack(packed.clusters[self._lists.merged_into[packed.clusters] == packed.clusters])
        else:
            _place(self._moments, packed, self._positions[kept], empty_tile(packed.blocks))

    def _visit(self, askers: Indexes, first: int, last: int, visits: tuple[int, ...]) -> None:
        scratch = empty_tile(self._packed.blocks), np.empty(TILE_ROWS, np.int32)
        for visit in visits:
            _scan(self._moments, self._lists, self._packed, askers, first, last, visit, *scratch)

    def _pack(self, clusters: Indexes) -> None:
        count, centres = len(clusters), self._moments.centres
        width, panels = centres.shape[1], -(-count // TILE_COLUMNS)
        block_panels = max(1, min(_BLOCK_VALUES // width, _MOST_BLOCK_ROWS) // TILE_COLUMNS)
        block_rows, length = block_panels * TILE_COLUMNS, panels * TILE_COLUMNS
        starts = np.arange(0, count, block_rows)
        stops = np.append(starts[1:], count)
        blocks = Blocks(
            EUCLIDEAN,
            # The median of three, which one outlier cannot drag away.
            centres=_middle(*centres[clusters[[starts, (starts + stops) // 2, stops - 1]]]),
            first_panel=np.append(starts // TILE_COLUMNS, panels),
            most_panels=block_panels,
            panels=self._panels[:panels],
            terms=np.full((panels, TILE_COLUMNS), np.inf, np.float32),
        )
        radii = np.zeros(len(starts))
        packed = _Packed(blocks, block_rows, radii, clusters, np.zeros(length), np.zeros(length))
        positions = np.arange(count, dtype=np.int32)
        self._packed, self._positions[clusters], self._left = packed, positions, count

        def task(first: int, last: int) -> None:
            own = positions[first * block_rows : last * block_rows]
            _place(self._moments, packed, own, empty_tile(blocks))

        map_ranges(task, len(starts), 2)


def _middle(one: Floats, two: Floats, three: Floats) -> Floats:
    return np.clip(three, np.minimum(one, two), np.maximum(one, two))


@kernel
def _place(moments: Moments, packed: _Packed, positions: Indexes, tile: Tile) -> None:
    """Write the clusters at these positions to their blocks, each scatter as a part of the term."""
    blocks, width = packed.blocks, moments.centres.shape[1]
    for position in positions:
        cluster, block = int64(packed.clusters[position]), position // packed.block_rows
        panel, lane = position // TILE_COLUMNS, position % TILE_COLUMNS
        load_row(blocks, block, moments.centres[cluster], tile, int64(0))
        square = 0.0
        for column in range(width):
            blocks.panels[panel, column, lane] = np.float32(-0.5) * tile.rows[0, column]
            square += (moments.centres[cluster, column] - blocks.centres[block, column]) ** 2
        blocks.terms[panel, lane] = tile.terms[0] + _BELOW_ONE * moments.scatters[cluster]
        packed.spreads[position] = spread_of(moments, cluster)
        packed.radii[block] = max(packed.radii[block], math.sqrt(square))


@inline
def _offer_row(
    moments: Moments,
    lists: Candidates,
    packed: _Packed,
    position: int,
    span: tuple[int, int],
    is_mutual: bool,
    tile: Tile,
    row: int,
) -> None:
    """Offer the pairs of one row of a filled tile that pass a limit."""
    spreads, limits, (start, stop) = packed.spreads, packed.limits, span
    powers, term, spread = tile.powers[row], tile.terms[row], spreads[position]
    for group in range(start, stop, _LANES):
        wanted = simd.filled(limits[position], _LANES)
        if is_mutual:
            wanted = simd.maximum(wanted, simd.load(limits, group, _LANES))
        reach = simd.to_singles(wanted * (simd.load(spreads, group, _LANES) + spread) - term)
        passing = simd.bits(simd.load(powers, group - start, _LANES) <= reach)
        while passing:
            asker, other = position, group + simd.lowest_bit(passing)
            passing &= passing - 1
            low = (powers[other - start] + term) / (spreads[other] + spread)
            for _ in range(1 + is_mutual):
                if low < limits[asker] and asker != other:
                    pair = int64(packed.clusters[asker]), int64(packed.clusters[other])
                    limits[asker] = offer(moments, lists, pair[0], pair[1], low)
                asker, other = other, asker


@kernel
def _scan(
    moments: Moments,
    lists: Candidates,
    packed: _Packed,
    askers: Indexes,
    first: int,
    last: int,
    visit: int,
    tile: Tile,
    loaded: Indexes,
) -> None:
    """Offer the clusters at the positions `askers` those of the blocks `first` to `last` - 1."""
    blocks, spreads, limits = packed.blocks, packed.spreads, packed.limits
    for block in range(first, last):
        start = block * packed.block_rows
        stop = min(start + packed.block_rows, len(limits))
        widest = wanted = 0.0
        for position in range(start, stop):
            widest = max(widest, spreads[position])
            wanted = max(wanted, limits[position]) if visit == _LATER else 0.0
        rows = int64(0)
        for index in range(len(askers)):
            position = int64(askers[index])
            is_own = start <= position < stop
            if position < start if visit == _LATER else is_own == (visit == _OWN):
                cluster = packed.clusters[position]
                load_row(blocks, block, moments.centres[cluster], tile, rows)
                mindist = max(0.0, math.sqrt(max(0.0, tile.terms[rows])) - packed.radii[block])
                scatter = _BELOW_ONE * moments.scatters[cluster]
                reach = max(wanted, limits[position]) * (spreads[position] + widest)
                if mindist * mindist + scatter <= reach:
                    tile.terms[rows] += scatter
                    loaded[rows] = position
                    rows += 1
            if rows == TILE_ROWS or (rows and index == len(askers) - 1):
                fill_tile(blocks, block, tile)
                for row in range(rows):
                    asker, span = int64(loaded[row]), (start, stop)
                    _offer_row(moments, lists, packed, asker, span, visit == _LATER, tile, row)
                rows = int64(0)
