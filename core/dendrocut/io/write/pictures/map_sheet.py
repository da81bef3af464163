"""A map of sampled rows, coloured by cluster."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dendrocut.io.write.pictures.svg import MARGIN, Sheet, cluster_colour, counted, shortened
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
    low, span = places.min(axis=0), np.ptp(places, axis=0).max() or 1.0
    places = (places - low) / span * _SIDE + (MARGIN, sheet.top + 20)
    sheet.hold(*places.max(axis=0).tolist())

    present, sizes = np.unique(labels, return_counts=True)
    width = 3 if len(places) > 1000 else 6
    for label in present.tolist():
        dots = [f"M{x:.1f} {y:.1f}h.01" for x, y in places[labels == label].tolist()]
        colour = cluster_colour(label)
        sheet.lines(dots, colour, stroke_width=width, stroke_linecap="round", stroke_opacity=0.7)

    by_size = present[np.argsort(-sizes, kind="stable")].tolist()
    named = sorted([label for label in by_size if label in titles][:_MOST_NAMED])
    left = places[:, 0].max() + 30
    for line, label in enumerate(named):
        own = places[labels == label]
        # Above the middle, since a tight cluster would vanish behind its number.
        x, y = float(np.median(own[:, 0])), float(np.quantile(own[:, 1], 0.25)) - 11
        sheet.text(x, y, str(label), size=12, anchor="middle", **_NUMBER_STYLE)
        y = sheet.top + 10 + line * _KEY_LINE
        sheet.box(left, y - 5, 10, 10, cluster_colour(label))
        sheet.text(left + 16, y, f"{label}: {shortened(titles[label])}")
    return sheet
