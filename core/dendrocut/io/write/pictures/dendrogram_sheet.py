"""A dendrogram as a picture: the root on the left, then the leaves' names and the clusters."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from dendrocut.io.write.pictures.svg import (
    FAINT_INK,
    INK,
    MARGIN,
    Sheet,
    cluster_colour,
    counted,
    rectangle,
    shortened,
    text_width,
    ticks,
)
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.views import first_places, leaf_order

MOST_NAMED_LEAVES = 1000
STRIP_WIDTH = 10

_SEVERAL = -2
"""In place of a label, for a node with rows of several clusters."""
_TREE_WIDTH, _AXIS_HEIGHT, _LEAF_HEIGHT, _UNNAMED_HEIGHT = 480, 34, 13, 900
_LINE_HEIGHT = 12
_LONGEST_TITLE = 110
_SIDEWAYS = "M{0:.1f} {1:.2f}H{2:.1f}V{3:.2f}H{4:.1f}"
_UPRIGHT = "M{1:.2f} {0:.1f}V{2:.1f}H{3:.2f}V{4:.1f}"
_TOP_MERGES, _TOWERING = 30, 50
_SUPPORT_SIZE, _SUPPORTED, _UNSUPPORTED = 8, "#b3261e", "#6e7781"


class HeightAxis(NamedTuple):
    highest: float
    knee: float | None
    """If set, the axis is logarithmic above about this height."""
    is_order: bool = False

    @classmethod
    def of(cls, tree: Hierarchy) -> Self:
        """Logarithmic if the root is so far above the next merges that it would flatten them."""
        heights = np.sort(tree.heights[tree.heights > 0]).tolist() or [1.0]
        highest, top = heights[-1], heights[-_TOP_MERGES:]
        is_towering = highest > _TOWERING * top[len(top) // 2]
        knee = max(heights[len(heights) // 4], 1e-12 * highest) if is_towering else None
        return cls(highest, knee, tree.height_kind == "order")

    @property
    def notes(self) -> list[str]:
        if self.is_order:
            return [
                "The tree shows the order of the merges. Its branches' lengths are no distances."
            ]
        return ["Heights are drawn on a logarithmic scale."] if self.knee else []

    def share(self, height: float) -> float:
        if self.knee is None:
            return height / self.highest
        return math.log1p(height / self.knee) / math.log1p(self.highest / self.knee)

    def ticks(self) -> list[float]:
        if self.knee is None:
            return ticks(0, self.highest, 8)
        first, last = math.ceil(math.log10(self.knee)), math.floor(math.log10(self.highest))
        return [0, *(10.0**power for power in range(first, last + 1))]


class Branches:
    """A tree's lines, given where its leaves lie along one axis and its heights along the other."""

    def __init__(
        self,
        tree: Hierarchy,
        axis: HeightAxis,
        places: Floats,
        base: float,
        depth: float,
        labels: Indexes | None = None,
    ) -> None:
        self._tree, self._base, self._depth = tree, base, depth
        self.axis = axis
        self._children: list[list[int]] = tree.children.tolist()
        self._levels = [base] * tree.leaves + [self.level(h) for h in tree.heights.tolist()]
        self._places: list[float] = places.tolist()
        self._labels: list[int] = [_SEVERAL] * tree.leaves if labels is None else labels.tolist()
        for left, right in self._children:
            raise_if_stopped()
            self._places.append((self._places[left] + self._places[right]) / 2)
            is_pure = self._labels[left] == self._labels[right]
            self._labels.append(self._labels[left] if is_pure else _SEVERAL)

    def level(self, height: float) -> float:
        return self._base - self.axis.share(height) * self._depth

    def cut_height(self, k: int) -> float | None:
        """A round height that parts the tree into its k clusters, if there is one."""
        is_applied = np.array(self._labels[self._tree.leaves :]) >= 0
        if is_applied.all() or (~is_applied).sum() != k - 1:
            return None
        if min(self._labels[: self._tree.leaves]) < 0:
            return None
        low = float(self._tree.heights[is_applied].max(initial=0))
        high = float(self._tree.heights[~is_applied].min())
        if low > high:
            return None
        middle = low / 2 + high / 2
        rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
        return next(height for height in rounded if abs(height - middle) <= (high - low) / 4)

    def draw(self, sheet: Sheet, *, upright: bool = False, cut: float | None = None) -> None:
        """Each cluster's branches have its colour, up to the cut."""
        levels, places, labels = self._levels, self._places, self._labels
        bracket = _UPRIGHT if upright else _SIDEWAYS
        pieces = defaultdict(list)
        for node, (left, right) in enumerate(self._children, self._tree.leaves):
            raise_if_stopped()
            corners = levels[left], places[left], levels[node], places[right], levels[right]
            pieces[labels[node]].append(bracket.format(*corners))
            if cut is not None and labels[node] == _SEVERAL:
                for child in (child for child in (left, right) if labels[child] >= 0):
                    stem = f"M{levels[child]:.1f} {places[child]:.2f}H{self.level(cut):.1f}"
                    pieces[labels[child]].append(stem)
        width = 1.2 if self._tree.leaves <= 100 else 0.8
        for label in sorted(pieces):
            colour = FAINT_INK if label == _SEVERAL else cluster_colour(label)
            sheet.lines(pieces[label], colour, stroke_width=width)

    def write_support(self, sheet: Sheet, support: Floats) -> None:
        """By the stem of each merge but the last, the widest first, while there is room.

        A number lies on the side that its parent's line leaves free.
        """
        places, levels, leaves = self._places, self._levels, self._tree.leaves
        spans = np.ptp(np.array(places)[self._tree.children[:-1]], axis=1)
        roomy = np.flatnonzero(spans >= _SUPPORT_SIZE)
        is_lower = np.isin(leaves + np.arange(leaves - 1), self._tree.children[:, 1])
        written: list[tuple[float, float, float]] = []
        for step in roomy[np.argsort(-spans[roomy], kind="stable")].tolist():
            # Rounded down, so that 100 means every fit.
            percent = math.floor(100 * support[step] + 1e-9)
            right = levels[leaves + step] - 2
            y = places[leaves + step] + (5.5 if is_lower[step] else -5.5)
            left = right - text_width(str(percent), _SUPPORT_SIZE) - 2
            if any(abs(y - at) < _SUPPORT_SIZE and left < b and a < right for a, b, at in written):
                continue
            written.append((left, right, y))
            sheet.text(
                right,
                y,
                str(percent),
                size=_SUPPORT_SIZE,
                anchor="end",
                fill=_SUPPORTED if percent >= 50 else _UNSUPPORTED,
                stroke="white",
                stroke_width=2.5,
                stroke_linejoin="round",
                paint_order="stroke",
            )


def dendrogram_sheet(
    tree: Hierarchy,
    names: list[str],
    title: str,
    partition: Partition | None,
    titles: Mapping[int, str],
    height: float | None,
) -> Sheet:
    """`titles` are the user's, by number. `height` is that of the cut, if it was given as one."""
    is_named = tree.leaves <= MOST_NAMED_LEAVES
    axis = HeightAxis.of(tree)
    has_scale = tree.height_kind != "order"
    sheet = Sheet(title, _notes(tree, partition, height) + axis.notes)
    step = _LEAF_HEIGHT if is_named else _UNNAMED_HEIGHT / tree.leaves
    base, top = MARGIN + _TREE_WIDTH, sheet.top + (_AXIS_HEIGHT if has_scale else 8)
    edges = top + np.arange(tree.leaves + 1.0) * step
    places = top + (first_places(tree)[: tree.leaves] + 0.5) * step
    labels = _leaf_labels(tree, partition.row_numbers) if partition else None
    branches = Branches(tree, axis, places, base, _TREE_WIDTH, labels)
    sheet.hold(base, edges[-1])

    if has_scale:
        _draw_axis(sheet, branches, top - 6, tree.height_kind)
    if partition and height is None:
        height = branches.cut_height(partition.k)
    if height is not None and height > axis.highest:
        height = None
    branches.draw(sheet, cut=height)
    if height is not None:
        x = branches.level(height)
        sheet.lines([f"M{x:.1f} {top - 6}v{edges[-1] - top + 12:.1f}"], INK, stroke_dasharray="5 3")
        label = f"cut at {height:.15g}" if has_scale else "cut"
        sheet.text(x, edges[-1] + 15, label, anchor="middle")

    if tree.support is not None:
        branches.write_support(sheet, tree.support)

    fit = shortened if tree.leaf_of is None else partial(shortened, longest=_LONGEST_TITLE)
    names = list(map(fit, names)) if is_named else []
    if partition and labels is not None:
        x = base + 10 + max(map(text_width, names), default=-6)
        in_order = labels[leaf_order(tree)]
        draw_strip(sheet, x, edges, in_order)
        name_clusters(sheet, x + STRIP_WIDTH + 5, edges, in_order, partition, titles)
    for name, y in zip(names, places.tolist(), strict=False):
        sheet.text(base + 5, y, name)
    return sheet


def draw_strip(sheet: Sheet, x: float, edges: Floats, labels: Indexes) -> None:
    """Item i lies between `edges[i]` and `edges[i + 1]`, and takes its cluster's colour."""
    pieces = defaultdict(list)
    for label, top, bottom in _runs(edges, labels):
        pieces[cluster_colour(label)].append(rectangle(x, top, STRIP_WIDTH, bottom - top))
    for colour, boxes in pieces.items():
        sheet.shapes(boxes, colour)
    sheet.hold(x + STRIP_WIDTH, edges[-1])


def name_clusters(
    sheet: Sheet,
    x: float,
    edges: Floats,
    labels: Indexes,
    partition: Partition,
    titles: Mapping[int, str],
) -> None:
    """Beside each cluster's longest run, the longest first, while there is room."""
    named: dict[int, float] = {}
    sizes = partition.sizes_by_number
    for label, top, bottom in sorted(_runs(edges, labels), key=lambda run: run[1] - run[2]):
        y = (top + bottom) / 2
        if label == _SEVERAL or label in named:
            continue
        if all(abs(y - other) >= _LINE_HEIGHT for other in named.values()):
            named[label] = y
            size = sizes[label] if label >= 0 else (partition.labels == NOISE).sum()
            name = f"Cluster {label}" if label >= 0 else "Noise"
            if label in titles:
                name += f": {shortened(titles[label], _LONGEST_TITLE)}"
            sheet.text(x, y, f"{name} ({counted(int(size), 'row')})", font_weight="bold")


def _runs(edges: Floats, labels: Indexes) -> list[tuple[int, float, float]]:
    starts = np.append(0, np.flatnonzero(np.diff(labels)) + 1)
    tops, bottoms = edges[starts], edges[np.append(starts[1:], len(labels))]
    return list(zip(labels[starts].tolist(), tops.tolist(), bottoms.tolist(), strict=True))


def _leaf_labels(tree: Hierarchy, labels: Indexes) -> Indexes:
    if tree.leaf_of is None:
        return labels
    leaves, labels = tree.leaf_of[tree.leaf_of != NOISE], labels[tree.leaf_of != NOISE]
    found = np.empty(tree.leaves, np.int32)
    found[leaves] = labels
    found[leaves[found[leaves] != labels]] = _SEVERAL
    return found


def _draw_axis(sheet: Sheet, branches: Branches, y: float, name: str) -> None:
    marks = [f"M{MARGIN} {y}h{_TREE_WIDTH}"]
    for tick in branches.axis.ticks():
        marks.append(f"M{branches.level(tick):.1f} {y}v-4")
        sheet.text(branches.level(tick), y - 11, f"{tick:g}", anchor="middle", fill=FAINT_INK)
    sheet.lines(marks, FAINT_INK, stroke_width=0.8)
    sheet.text(MARGIN + _TREE_WIDTH + 14, y - 11, name, fill=FAINT_INK)


def _notes(tree: Hierarchy, partition: Partition | None, height: float | None) -> list[str]:
    note = counted(tree.n, "row")
    if partition:
        note += f" in {counted(partition.k, 'cluster')}"
    if height is not None:
        note += f", cut at a height of {height:.15g}"
    notes = [note + "."]
    if tree.leaves < tree.n:
        notes.append(f"The top of the tree: its {tree.leaves:,} leaves stand for groups of rows.")
    if tree.support is not None:
        notes.append(
            "A branch's number is the percentage of resampled fits that have it, in red from 50."
        )
    if tree.leaves > MOST_NAMED_LEAVES:
        notes.append(f"Above {MOST_NAMED_LEAVES:,} leaves the names are left out.")
    return notes
