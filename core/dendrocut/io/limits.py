"""The most that a file may hold."""

from dataclasses import dataclass

import numpy as np

from dendrocut.data import Data, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.io.errors import TooLargeError
from dendrocut.io.options import ReadingOptions

_UNLIMITED = 2**60
# An edit distance costs the square of the length, and an embedding reads a bounded part.
_TIMES_FOR_PROSE = 20


@dataclass(frozen=True)
class Limits:
    """Named as the service's settings are. The library sets none."""

    max_upload_bytes: int = _UNLIMITED
    max_json_bytes: int = _UNLIMITED
    max_json_depth: int = _UNLIMITED
    max_rows: int = _UNLIMITED
    max_columns: int = _UNLIMITED
    max_string_length: int = _UNLIMITED

    def require(self, name: str, count: int, subject: str, unit: str) -> None:
        if count > (limit := getattr(self, name)):
            raise TooLargeError(f"{subject}, at {count} {unit},", f"{limit} {unit}", name)

    def require_shape(self, n: int, d: int, *, sparse: bool) -> None:
        """An empty column costs sparse data nothing, so it may be as wide as it may be long."""
        self.require("max_rows", n, "The data", "rows")
        self.require("max_rows" if sparse else "max_columns", d, "The data", "columns")

    def require_length(self, length: int, subject: str, *, may_be_prose: bool) -> None:
        name, limit = "max_string_length", self.max_string_length
        if length > _TIMES_FOR_PROSE * limit and may_be_prose:
            allowed = f"{limit} characters, or {_TIMES_FOR_PROSE} times that for prose"
            raise TooLargeError(f"{subject}, at {length} characters,", allowed, name)
        if not may_be_prose:
            self.require(name, length, subject, "characters")

    def require_data(self, data: Data) -> None:
        self.require_shape(data.n, data.d or 0, sparse=data.sparse)
        if isinstance(data, Strings):
            lengths = np.diff(data.offsets)
            row = int(lengths.argmax())
            if lengths[row] > self.max_string_length:
                is_prose = Dataset(data).is_prose
                self.require_length(int(lengths[row]), f"Row {row}", may_be_prose=is_prose)

    def require_unpacked(self, size: int) -> None:
        if size > (limit := self.max_upload_bytes):
            raise TooLargeError("The file, once unpacked,", f"{limit} bytes", "max_upload_bytes")

    def most_rows(self, options: ReadingOptions) -> int:
        """That a file may have. Its rows need not be the data's."""
        if options.kind in ("pairs", "condensed_distances"):
            return _UNLIMITED
        return self.max_columns if options.transpose else self.max_rows

    def require_rows(self, count: int, options: ReadingOptions) -> None:
        if count > self.most_rows(options):
            unit = "columns" if options.transpose else "rows"
            self.require(f"max_{unit}", count, "The data", unit)

    def require_features(self, count: int, options: ReadingOptions) -> None:
        """Of a file's columns of numbers, which are all clustered unless the options choose."""
        chosen = options.given() & {"columns", "exclude", "name_column", "weight_column"}
        if not chosen and options.kind in (None, "points"):
            unit = "rows" if options.transpose else "columns"
            self.require(f"max_{unit}", count, "The data", unit)
