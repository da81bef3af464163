"""The structure of JSON text, measured a block at a time and without decoding it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_BLOCK_BYTES = 1 << 18
_QUOTE, _COMMA = b'",'
# Of the letters, these tell null, true, false, NaN and Infinity from numbers.
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"usNI'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_CONTINUATIONS = bytes(range(0x80, 0xC0))
_HIGH_SURROGATE = re.compile(rb"\\u[dD][89abAB]..")


class Outline(NamedTuple):
    size: int
    depth: int
    roots: int
    """The lists and objects that end at the top level."""
    items: int
    """The most that one of those holds."""
    widest: int
    """The most that a list or object directly inside them holds."""
    values: int
    containers: int
    strings: int
    has_words: bool


def outline(text: bytes | memoryview) -> Outline:
    level = depth = roots = commas = containers = quotes = 0
    has_words = False
    current, most = [0, 0], [0, 0]
    for block in _blocks(text):
        codes = np.frombuffer(block.translate(None, _NOT_STRUCTURE), np.uint8)
        if quotes % 2 or _QUOTE in block:
            is_quote = codes == _QUOTE
            codes = codes[~is_quote & (np.logical_xor.accumulate(is_quote) == quotes % 2)]
            quotes += int(np.count_nonzero(is_quote))
        if not len(codes):
            continue
        steps, is_comma = _STEPS[codes], codes == _COMMA
        levels = level + np.cumsum(steps, dtype=np.int32)
        level, depth = int(levels[-1]), max(depth, int(levels.max()))
        roots += int(np.count_nonzero((steps < 0) & (levels == 0)))
        containers += int(np.count_nonzero(steps > 0))
        commas += int(np.count_nonzero(is_comma))
        has_words |= bool(((steps == 0) & ~is_comma).any())
        for slot in (0, 1):
            marks = is_comma[(levels == slot + 1) & (is_comma | (steps > 0))]
            runs = np.diff(np.flatnonzero(~marks), prepend=-1 - current[slot], append=len(marks))
            current[slot], most[slot] = int(runs[-1]) - 1, max(most[slot], int(runs.max()))
    items, widest = (max(1, each) for each in most)
    values = commas + max(1, roots)
    return Outline(
        len(text), depth, roots, items, widest, values, containers, quotes // 2, has_words
    )


def longest_string(text: bytes | memoryview) -> int:
    """In characters."""
    longest = length = quotes = 0
    for block in _blocks(text):
        block = block.translate(None, _CONTINUATIONS)
        if b"\\" in block:
            block = _HIGH_SURROGATE.sub(b"", block).replace(b"\\u", b"\x80")
        codes = np.frombuffer(block, np.uint8)
        # The mark left for a \\u stands, with its four digits, for one character.
        places = np.cumsum(1 - 4 * (codes == 0x80) - (codes == ord("\\")))
        ends = places[codes == _QUOTE]
        runs = np.diff(ends, prepend=-length, append=places[-1:].sum() + 1) - 1
        longest = max(longest, int(runs[:-1][1 - quotes % 2 :: 2].max(initial=0)))
        length, quotes = int(runs[-1]), quotes + len(ends)
    return longest


def _blocks(text: bytes | memoryview) -> Iterator[bytes]:
    """With escaped quotes and backslashes as one plain character, and no escape cut short."""
    rest = b""
    for start in range(0, len(text), _BLOCK_BYTES):
        block, rest = rest + bytes(text[start : start + _BLOCK_BYTES]), b""
        if b"\\" in block:
            block = block.replace(b"\\\\", b"_").replace(b'\\"', b"_")
            if start + _BLOCK_BYTES < len(text) and (cut := block.find(b"\\", -5)) >= 0:
                block, rest = block[:cut], block[cut:]
        yield block
