"""Strings, as sequences of Unicode code points."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from dendrocut.data.base import Kind, ragged_rows, require_rows
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Indexes, Longs


@dataclass(frozen=True, eq=False)
class Strings(Kind):
    """Row i is `symbols[offsets[i]:offsets[i + 1]]`."""

    kind = "strings"
    symbols: Indexes
    offsets: Longs

    @classmethod
    def of(cls, strings: Sequence[str]) -> Self:
        require_rows(len(strings))
        for row, string in enumerate(strings):
            if not isinstance(string, str):
                raise InputError(f"Row {row} is not a string.", row=row)
        encoded = "".join(strings).encode("utf-32-le", "surrogatepass")
        offsets = np.cumsum([0, *map(len, strings)], dtype=np.int64)
        return cls(np.frombuffer(encoded, "<i4").astype(np.int32), offsets)

    @property
    def n(self) -> int:
        return len(self.offsets) - 1

    def text(self, row: int) -> str:
        symbols = self.symbols[self.offsets[row] : self.offsets[row + 1]]
        return symbols.tobytes().decode("utf-32-le", "surrogatepass")

    def texts(self) -> list[str]:
        whole = str(self.symbols.astype("<i4").data, "utf-32-le", "surrogatepass")
        return [whole[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    def take(self, rows: Longs) -> Self:
        slots, offsets = ragged_rows(self.offsets, rows)
        return type(self)(self.symbols[slots], offsets)

    def joined(self, other: Self) -> Self:
        offsets = np.append(self.offsets, other.offsets[1:] + len(self.symbols))
        return type(self)(np.append(self.symbols, other.symbols), offsets)
