"""A dataset, and the description of it that is kept apart from its values."""

from dataclasses import dataclass
from functools import cached_property

import orjson
import xxhash

from dendrocut.arrays import Floats
from dendrocut.data import Data
from dendrocut.errors import InputError
from dendrocut_workers.records import Caveat, Record


@dataclass(frozen=True)
class Dataset:
    data: Data
    names: list[str] | None = None
    columns: list[str] | None = None
    weights: Floats | None = None

    def __post_init__(self) -> None:
        for field, values, count, unit in (
            ("names", self.names, self.data.n, "rows"),
            ("weights", self.weights, self.data.n, "rows"),
            ("columns", self.columns, self.d, "columns"),
        ):
            if values is not None and count is None:
                raise InputError(f"Data of the kind {self.data.kind} has no `{field}`. Drop them.")
            if values is not None and len(values) != count:
                raise InputError(
                    f"`{field}` has {len(values)} entries, but the data has {count} {unit}."
                )
        if self.weights is not None:
            usable = (self.weights > 0) & (self.weights < float("inf"))
            if not usable.all():
                row = int(usable.argmin())
                raise InputError(f"The weight of row {row} must be finite and above 0.", row=row)

    @property
    def d(self) -> int | None:
        return self.data.d

    @cached_property
    def digest(self) -> str:
        """Identifies the numbers alone, whatever they are called and however they arrived."""
        state = xxhash.xxh3_128(self.data.kind.encode())
        for name, array in sorted(self.data.arrays().items()):
            state.update(orjson.dumps([name, array.dtype.str, array.shape]))
            state.update(array.ravel().data)
        return state.hexdigest()

    @cached_property
    def id(self) -> str:
        state = xxhash.xxh3_128(orjson.dumps([self.digest, self.names, self.columns]))
        if self.weights is not None:
            state.update(self.weights.ravel().data)
        return state.hexdigest()


class DatasetRecord(Record):
    """All that is needed to check a job against a dataset without loading it."""

    kind: str
    n: int
    d: int | None
    columns: list[str] | None
    has_names: bool
    has_weights: bool
    warnings: list[Caveat]
    digest: str
    blob: str
