"""Counting a text's lines a block at a time, before any of them is held."""

import sys
from typing import BinaryIO, NamedTuple

import numpy as np

from dendrocut.io.limits import Limits
from dendrocut.io.read.blocks import IN_MEMORY_BYTES, blocks_of
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve

LONGEST_CELL = 1 << 21

_LONGEST_ROW = 8 << 20
_FEED, _RETURN, _QUOTE = b'\n\r"'
_AS_FEEDS = bytes.maketrans(b"\r", b"\n")


class Census(NamedTuple):
    size: int
    lines: int
    """With the blank ones."""
    longest: range
    """The bytes of the longest line, if that is longer than a block."""


def take_census(file: BinaryIO, limits: Limits, *, is_strings: bool = False) -> Census:
    """A line is held whole, so a vast one is refused here, before it is read."""
    size = lines = start = 0
    longest = range(0)
    for block in blocks_of(file):
        marks = [mark for mark in (_FEED, _RETURN) if mark in block]
        if marks:
            codes = np.frombuffer(block, np.uint8)
            lines += max(int(np.count_nonzero(codes == mark)) for mark in marks)
            longest = max(longest, range(start, size + min(map(block.find, marks))), key=len)
            start = size + max(map(block.rfind, marks)) + 1
        size += len(block)
    longest = max(longest, range(start, size), key=len)
    if len(longest) > 2 * LONGEST_CELL:
        _require_short(file, longest, limits, is_strings=is_strings)
    reserve(costs.lines(max(len(longest), min(size, IN_MEMORY_BYTES))))
    return Census(size, lines + 1, longest)


def _require_short(file: BinaryIO, line: range, limits: Limits, *, is_strings: bool) -> None:
    marks = 0 if is_strings else count_marks(file, b"\t;|, ", line)
    if (cell := len(line) // (marks + 1)) > 2 * LONGEST_CELL:
        # A character takes at most four bytes.
        limits.require("max_string_length", cell // 4, "A string", "characters")
    if len(line) > _LONGEST_ROW:
        is_sparse = 2 * count_marks(file, b":", line) > marks
        limits.require("max_rows" if is_sparse else "max_columns", marks, "A line", "columns")


def count_marks(file: BinaryIO, marks: bytes, span: range) -> int:
    """How often the commonest of these bytes occurs in the span."""
    counts = np.zeros(len(marks), np.int64)
    for block in blocks_of(file, span):
        codes = np.frombuffer(block, np.uint8)
        counts += [np.count_nonzero(codes == mark) for mark in marks]
    return int(counts.max())


def count_rows(
    file: BinaryIO,
    start: int = 0,
    *,
    comments: bytes = b"",
    blanks: bytes = b"",
    is_quoted: bool = False,
) -> int:
    """The lines that hold more than whitespace and `blanks`, and start with no comment mark."""
    is_start = np.ones(256, np.bool_)
    is_start[[_FEED, *comments]] = False
    rows, last, is_inside = 0, b"\n", False
    for block in blocks_of(file, range(start, sys.maxsize)):
        text = last + block.translate(_AS_FEEDS, b" \t\f\v" + blanks)
        codes, last = np.frombuffer(text, np.uint8), text[-1:]
        starts = (codes[:-1] == _FEED) & is_start[codes[1:]]
        if is_quoted and (is_inside or _QUOTE in text):
            inside = np.logical_xor.accumulate(codes[:-1] == _QUOTE) ^ is_inside
            starts &= ~inside
            is_inside = bool(inside[-1]) if len(inside) else is_inside
        rows += int(np.count_nonzero(starts))
    return rows
