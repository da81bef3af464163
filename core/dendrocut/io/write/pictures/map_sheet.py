"""A map of sampled rows, coloured by cluster."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dendrocut.io.write.pictures.svg import (
    MARGIN,
    Sheet,
    cluster_colour,
    counted,
    shortened,
    text_width,
)
from dendrocut.runtime.arrays import Floats, Indexes

_SIDE = 640
_KEY_LINE = 16
_MOST_NAMED = _SIDE // _KEY_LINE
_NUMBER_STYLE: dict[str, Any] = {
    "font_weight": "bold",
    "stroke": "white",
    "stroke_width": 3,
    "paint_order": "stroke",
}


def map_sheet(places: Floats, labels: Indexes, titles: Mapping[int, str], n: int) -> Sheet:
    """`places` and `labels` are those of a sample of `n` rows. Colours repeat, so the largest
    clusters carry their numbers too.
    """
    shown = counted(n, "row") if len(places) == n else f"{len(places):,} of {n:,} rows"
    note = "Neighbours lie close together. The axes and the gaps between groups mean nothing."
    sheet = Sheet(f"Map of {shown}", [note])
    present, sizes = np.unique(labels, return_counts=True)
    by_size = present[np.argsort(-sizes, kind="stable")].tolist()
    named = sorted([label for label in by_size if label in titles][:_MOST_NAMED])
    left = draw_rows(sheet, places, labels, named) + 30
    for line, label in enumerate(named):
        y = sheet.top + 10 + line * _KEY_LINE
        sheet.box(left, y - 5, 10, 10, cluster_colour(label))
        sheet.text(left + 16, y, f"{label}: {shortened(titles[label])}")
    return sheet


def draw_rows(
    sheet: Sheet, places: Floats, labels: Indexes, numbered: Iterable[int], zoom: float = 1
) -> float:
    """A dot for each row, and the `numbered` clusters' numbers while there is room.

    Returns where the dots end on the right.
    """
    number_size = 12 * zoom
    low, span = places.min(axis=0), np.ptp(places, axis=0).max() or 1.0
    places = (places - low) / span * _SIDE + (MARGIN, sheet.top + 8 + number_size)
    sheet.hold(*places.max(axis=0).tolist())
    width = (3 if len(places) > 1000 else 6) * zoom
    by_colour = defaultdict(list)
    for label, (x, y) in sorted(zip(labels.tolist(), places.tolist(), strict=True)):
        by_colour[cluster_colour(label)].append(f"M{x:.1f} {y:.1f}h.01")
    for colour, dots in by_colour.items():
        sheet.lines(dots, colour, stroke_width=width, stroke_linecap="round", stroke_opacity=0.7)
    written: list[tuple[float, float]] = []
    for label in numbered:
        if len(own := places[labels == label]):
            # Above the middle, since a tight cluster would vanish behind its number.
            x, y = float(np.median(own[:, 0])), float(np.quantile(own[:, 1], 0.25))
            y -= number_size - 1
            room = text_width(str(label), number_size)
            if any(abs(x - a) < room and abs(y - b) < number_size for a, b in written):
                continue
            written.append((x, y))
            sheet.text(x, y, str(label), size=number_size, anchor="middle", **_NUMBER_STYLE)
    return float(places[:, 0].max())
