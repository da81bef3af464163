"""The map and the tree."""

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.io.write.pictures.dendrogram_sheet import dendrogram_sheet
from dendrocut.io.write.pictures.map_sheet import draw_rows
from dendrocut.io.write.pictures.svg import Sheet, counted, shortened
from dendrocut.io.write.report.markup import Content, Markup, listed, note, plain, section, tag
from dendrocut.io.write.report.subject import WITHOUT_DATA, Subject
from dendrocut.io.write.sample import drawn_rows, map_places
from dendrocut.tree import NOISE, Hierarchy
from dendrocut.tree.views import top

_MOST_DOTS, _MOST_IN_KEY = 3000, 24
_USUAL_LEAVES, _MOST_LEAVES = 24, 60
_LONGEST_TITLE = 36
# The page shrinks the map, so its dots and numbers are drawn larger.
_MAP_ZOOM = 1.6


def map_figure(subject: Subject) -> Content:
    result, partition, heading = subject.result, subject.partition, "Map of the rows"
    if subject.has_duplicates:
        return _left_out("map", heading, "near-duplicates would lie on top of each other")
    if not result.has_dataset():
        return _left_out("map", heading, WITHOUT_DATA)
    numbers = partition.row_numbers if partition else np.zeros(result.n, np.int32)
    rows = drawn_rows(result.n, _MOST_DOTS, result.spec.seed, numbers)
    try:
        places = map_places(result, rows)
    except InputError as error:
        return section("map", heading, note(f"The rows could not be placed. {plain(str(error))}"))
    if places is None:
        return _left_out("map", heading, "the data has only the edges of a tree")
    named = list(subject.sizes)[:_MOST_IN_KEY]
    sheet = Sheet(heading, [])
    # A sheet counts downwards, and a plot upwards.
    draw_rows(sheet, places * (1, -1), numbers[rows], named, _MAP_ZOOM)
    key = [subject.name(each) for each in (*sorted(named), *[NOISE] * bool(subject.noise))]
    words = [
        "Each dot is a row, and similar rows lie together. Long distances mean little.",
        f"It shows {len(rows):,} of the {result.n:,} rows." * (len(rows) < result.n),
        f"The key has the {len(named)} largest clusters." * (len(named) < len(subject.sizes)),
    ]
    caption = note(" ".join(filter(None, words)))
    return section("map", heading, caption, tag("figure", _inline(sheet), listed("key", key)))


def tree_figure(subject: Subject) -> Content:
    result, heading = subject.result, "Tree of the clusters" if subject.partition else "Tree"
    if (tree := result.find_hierarchy()) is None:
        return _left_out("tree", heading, "this method gives none")
    if tree.known_up_to is not None:
        return _left_out("tree", heading, "only the closest rows were compared")
    k = subject.partition.k if subject.partition else 0
    if tree.leaves > _MOST_LEAVES:
        tree = top(tree, min(max(_USUAL_LEAVES, k), _MOST_LEAVES))
    titles = {
        number: shortened(title, _LONGEST_TITLE)
        for number in subject.sizes
        if (title := subject.title(number))
    }
    names = _leaf_names(subject, tree)
    sheet = dendrogram_sheet(tree, names, heading, subject.partition, titles, subject.cut_height)
    words = "Branches that join farther to the right are more alike.", *sheet.notes[1:]
    return section("tree", heading, note(" ".join(words)), tag("figure", _inline(sheet)))


def _leaf_names(subject: Subject, tree: Hierarchy) -> list[str]:
    """The clusters' titles stand beside them, so a group of rows needs only its size."""
    if tree.leaf_of is None:
        return list(map(str, subject.row_ids))
    leaves, sizes = np.unique(tree.leaf_of, return_counts=True)
    return [counted(size, "row") for size in sizes[leaves != NOISE].tolist()]


def _left_out(name: str, heading: str, why: str) -> Markup:
    return section(name, heading, note(f"There is no {name}, since {why}."))


def _inline(sheet: Sheet) -> Markup:
    return Markup(sheet.svg(has_heading=False).decode())
