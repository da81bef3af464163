"""Headers of two rows: questions or groups above, merged over their parts, and the parts below."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from dendrocut.io.cells.forms import form_of, is_id_name
from dendrocut.io.cells.numbers import is_word, looks_numeric

_UNIT = re.compile(r"[(\[].*[)\]]")


def reads_as_units(cells: Sequence[str]) -> bool:
    return _repeats(cells) or all(map(_UNIT.fullmatch, filter(None, cells)))


def completes(upper: Sequence[str], header: Sequence[str]) -> bool:
    """Whether the row above a header is no title, but supplies what the header's names lack."""
    filled = [cell for cell in upper if cell]
    if len(filled) < 1 + bool(upper[0]):
        return False
    if _repeats(header):
        return True
    gaps = _filled_over_gaps(upper, header)
    # `Author, Ann` may well stand above a header whose corner is empty.
    is_pair = gaps == [0] and len(filled) == 2 and not is_id_name(upper[0])
    return bool(gaps) and not is_pair and not any(map(form_of, filled))


def continues(header: Sequence[str], lower: Sequence[str], numeric: frozenset[int]) -> bool:
    """Whether the row below a header names the parts of its merged cells, and holds no values."""
    pairs = zip_longest(header, lower, fillvalue="")
    parts = [
        column
        for column, (before, (name, cell)) in enumerate(zip(["", *header], pairs, strict=False))
        if column and cell and name in ("", before)
    ]
    if not parts or any(map(looks_numeric, lower)):
        return False
    return not lower[0] or any(is_word(lower[column]) for column in numeric.intersection(parts))


def joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A name that spans several columns is followed by each one's part, as in `Rank: Tea`."""
    pairs: list[tuple[str, str]] = []
    for group, part in zip_longest(upper, lower, fillvalue=""):
        is_merged = not group and part and pairs and pairs[-1][1]
        pairs.append((pairs[-1][0] if is_merged else group, part))
    spans = Counter(group for group, _ in pairs)
    return [
        f"{group}: {part}" if group and part and spans[group] > 1 else group or part
        for group, part in pairs
    ]


def _repeats(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) < len(filled)


def _filled_over_gaps(cells: Sequence[str], others: Sequence[str]) -> list[int]:
    pairs = enumerate(zip_longest(cells, others))
    return [column for column, (cell, other) in pairs if cell and not other]
