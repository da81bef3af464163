"""Telling a header of numbers, such as years or wavelengths, from a row of values."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from dendrocut.data.errors import Caveat, Fix
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.numbers import is_number, is_word
from dendrocut.io.options import Kind
from dendrocut.runtime.arrays import Flags, Floats

_YEARS = range(1800, 2200)
_ROWS_COMPARED = 30
_MOST_STEP_RATIO, _MANY_VALUES = 10, 10


class Verdict(Enum):
    HEADER = auto()
    LIKELY_HEADER = auto()
    LIKELY_VALUES = auto()
    VALUES = auto()

    @property
    def is_header(self) -> bool:
        return self in (Verdict.HEADER, Verdict.LIKELY_HEADER)

    @property
    def is_guess(self) -> bool:
        return self in (Verdict.LIKELY_HEADER, Verdict.LIKELY_VALUES)


def header_guessed(row: str, *, is_header: bool) -> Caveat:
    """The first fix reverses the guess, and the second confirms it."""
    fixes = [
        Fix("Take the first row as values", read={"header": "false"}),
        Fix("Take the first row as the columns' names", read={"header": "true"}),
    ]
    reading = "names" if is_header else "values"
    message = f"{row} may name the columns or hold values. It was read as {reading}."
    return Caveat("header_guessed", message, fixes if is_header else fixes[::-1])


def judge_first_row(
    row: Sequence[str], below: Sequence[Sequence[str]], numeric: frozenset[int], kind: Kind | None
) -> Verdict:
    """Names are in order or evenly spaced, and unlike the values under them."""
    places = [column for column, cell in enumerate(row) if is_number(cell)]
    if not below or not places:
        return Verdict.VALUES
    labels = _floats(row, places)
    are_whole = all(row[column].isdigit() for column in places)
    counts_from_zero = are_whole and np.array_equal(labels, np.arange(len(labels)))
    has_corner = places[0] > 0
    if has_corner and kind == "distances" and row[places[0]] == below[0][0]:
        return Verdict.HEADER
    if not row[0] and counts_from_zero:
        return Verdict.HEADER
    if kind not in (None, "points") or len(set(labels)) < len(labels):
        return Verdict.VALUES
    words = sum(is_word(row[column]) for column in numeric if column < len(row))
    are_years = are_whole and all(label in _YEARS for label in labels.tolist())
    values = np.array([_floats(cells, places) for cells in below[:_ROWS_COMPARED]])
    if are_years and len(labels) + words > 1 and not np.isin(values[0], _YEARS).all():
        return Verdict.LIKELY_HEADER
    if words > len(labels):
        return Verdict.LIKELY_HEADER
    if len(labels) < 2:
        return Verdict.VALUES

    later = [cells[c] for cells in below[:_ROWS_COMPARED] for c in places if c < len(cells)]
    share_whole = sum(cell.lstrip("-").isdigit() for cell in later) / max(1, len(later))
    over_fractions = are_whole and share_whole < 0.25
    with np.errstate(all="ignore"):
        is_ordered, is_even, is_far = _is_ordered(labels), _is_even(labels), _is_far(labels, values)
        alone_even = is_even and not _is_even(values).any()
        alone_ordered = is_ordered and len(values) > 2 and not _is_ordered(values).any()
    heads_ids = has_corner and is_id_name(row[0]) and all(cells[0] for cells in below)
    signs = (
        counts_from_zero and not has_corner and share_whole == 0,
        heads_ids and (is_ordered or is_far or over_fractions),
        is_ordered and is_far and (len(labels) > 2 or (has_corner and over_fractions)),
        alone_even and len(labels) > (2 if over_fractions and (has_corner or words) else 4),
        alone_ordered and len(labels) > 11,
    )
    # A ranking or a rating may well run 1, 2, 3, in the same numbers as the rows below.
    recurs = not has_corner and not over_fractions and np.isin(labels, values).all()
    # Any row may chance to be in order. Where it is written as the values are, names must also
    # step as an axis does, and the values must vary enough to show what a value is like.
    is_set_apart = are_whole or has_corner or words > 0
    if any(signs) and not recurs and (is_set_apart or (_is_axis(labels) and _are_varied(values))):
        return Verdict.LIKELY_HEADER
    is_odd = is_far or (is_ordered and over_fractions) or (alone_even and len(labels) > 3)
    is_doubtful = (is_odd and len(values) > 3) or (counts_from_zero and over_fractions)
    return Verdict.LIKELY_VALUES if is_doubtful else Verdict.VALUES


def _floats(cells: Sequence[str], places: Sequence[int]) -> Floats:
    return np.array([_float(cells[c]) if c < len(cells) else np.nan for c in places])


def _float(cell: str) -> float:
    """Near enough to judge a row by, before the decimal mark is known."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def _is_ordered(rows: Floats) -> Flags:
    steps = np.diff(rows)
    return np.asarray((steps > 0).all(axis=-1) | (steps < 0).all(axis=-1))


def _is_even(rows: Floats) -> Flags:
    steps = np.diff(rows)
    return np.asarray((np.abs(steps / steps[..., :1] - 1) < 0.02).all(axis=-1))


def _is_axis(labels: Floats) -> bool:
    """Whether neighbouring steps are of one order of magnitude."""
    with np.errstate(all="ignore"):
        steps = np.diff(labels)
        ratios = steps[1:] / steps[:-1]
    return bool(((ratios >= 1 / _MOST_STEP_RATIO) & (ratios <= _MOST_STEP_RATIO)).all())


def _are_varied(values: Floats) -> bool:
    return len(np.unique(values)) > min(values.size / 2, _MANY_VALUES)


def _is_far(labels: Floats, values: Floats) -> bool:
    """Whether each label lies well outside the range of all the values, if they have one."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return (
        len(values) > 1
        and low < high
        and bool((np.maximum(low - labels, labels - high) > 2 * (high - low)).all())
    )
