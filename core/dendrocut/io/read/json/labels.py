"""Lists of labels, as numbers for their classes."""

import msgspec
import numpy as np
from msgspec import Raw

from dendrocut.data.errors import InputError
from dendrocut.io.read.json.text import decode, excerpt
from dendrocut.runtime.arrays import Indexes


def read_labels(text: Raw, name: str) -> Indexes:
    """Classes are numbered in order of first appearance. 1 and 1.0 are one class, "1" another."""
    try:
        labels = msgspec.json.decode(text, type=list[int | str])
    except (msgspec.DecodeError, UnicodeDecodeError):
        cells: list[Raw] = decode(text, list[Raw], name, "a list of integers or strings")
        labels = [_read_label(cell, name, row) for row, cell in enumerate(cells)]
    classes = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(classes.__getitem__, labels), np.int32, len(labels))


_LABEL = msgspec.json.Decoder(int | float | str)


def _read_label(text: Raw, name: str, row: int) -> int | str:
    try:
        label: int | float | str = _LABEL.decode(text)
        if not isinstance(label, float):
            return label
        if label.is_integer():
            return int(label)
    except (msgspec.DecodeError, UnicodeDecodeError):
        pass
    message = f"Entry {row} of {name} is {excerpt(text)}. A label is an integer or a string."
    raise InputError(message, row=row)
