"""Counting a text's lines a block at a time, before any of them is held."""

import sys
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

import numpy as np

from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.admission import most_rows, require_rows_within
from dendrocut.io.read.decoding import blocks_of, line_blocks

_FEED, _RETURN, _QUOTE = b'\n\r"'
_AS_FEEDS = bytes.maketrans(b"\r", b"\n")


class Census(NamedTuple):
    size: int
    lines: int
    """With the blank ones."""
    longest: range
    """The bytes of the longest line, if that is longer than a block."""


def take_census(file: BinaryIO) -> Census:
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
    return Census(size, lines + 1, max(longest, range(start, size), key=len))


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


def rows_within(
    file: BinaryIO,
    census: Census,
    above: int,
    options: ReadingOptions,
    limits: Limits,
    *,
    comments: bytes = b"",
    blanks: bytes = b"",
    is_quoted: bool = False,
) -> int:
    """At least the number of rows below `above` lines. Refuses a file that has too many."""
    limit = most_rows(options, limits)
    if limit is None or census.lines - above <= limit:
        return census.lines
    start = sum(map(len, islice(chain.from_iterable(line_blocks(file)), above)))
    rows = count_rows(file, start, comments=comments, blanks=blanks, is_quoted=is_quoted)
    require_rows_within(rows, options, limits)
    return count_rows(file)
