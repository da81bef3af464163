"""Whether edits name clusters and rows that exist."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dendrocut.data.errors import InputError, quote
from dendrocut.following.requests import Edit, Merge, Move, Recut, Split
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.tree import NOISE

_MOST_LISTED = 20
_SHARED = -1


@contextmanager
def naming(place: int, edit: Edit) -> Iterator[None]:
    """An error says which edit it is about, as a fault in the request's form does."""
    try:
        yield
    except InputError as error:
        kind = next(iter(type(edit).model_fields))
        raise InputError(f"edits.{place}.{kind}: {error}", fixes=error.fixes) from None


def require_clusters(edit: Edit, existing: Collection[int]) -> None:
    if isinstance(edit, Recut):
        return
    named = (
        edit.merge
        if isinstance(edit, Merge)
        else [edit.split if isinstance(edit, Split) else edit.to]
    )
    for number in named:
        if number != NOISE and number not in existing:
            listed = ", ".join(map(str, sorted(existing)[:_MOST_LISTED])) or "none"
            more = " and more" * (len(existing) > _MOST_LISTED)
            raise InputError(f"There is no cluster {number}. The clusters are: {listed}{more}.")


def require_alone(edits: Sequence[Edit]) -> None:
    if len(edits) > 1:
        raise InputError("A cut takes no other edit beside it. Edit its result.")


def require_parts(edit: Split, size: int) -> None:
    if edit.k > size:
        rows = "only one row" if size == 1 else f"only {size:,} rows"
        raise InputError(f"Cluster {edit.split} has {rows}, too few for {edit.k:,} parts.")


@dataclass
class RowFinder:
    """From what users call rows to their places among those that were clustered."""

    n: int
    load_names: Callable[[], list[str] | None]
    load_table_rows: Callable[[], Indexes | None]

    def rows(self, references: Sequence[int | str]) -> Indexes:
        """Rising, and each once."""
        named = [self._named(each) for each in references if isinstance(each, str)]
        numbers = np.array([each for each in references if isinstance(each, int)], np.int64)
        return np.union1d(self._numbered(numbers), np.array(named, np.int64)).astype(np.int32)

    def _numbered(self, numbers: Longs) -> Longs:
        kept = self._table_rows
        places = np.searchsorted(kept, numbers)
        if len(absent := numbers[kept[places.clip(max=self.n - 1)] != numbers]):
            if absent[0] < kept[-1]:
                raise InputError(f"Row {absent[0]} was dropped when the table was read.")
            hint = " A row's name is given as a string." * bool(self._places)
            raise InputError(
                f"There is no row {absent[0]}: the last clustered is {kept[-1]}.{hint}"
            )
        return places

    def _named(self, name: str) -> int:
        if not self._places:
            raise InputError(f"The rows have no names, such as {quote(name)}. Give their numbers.")
        if (place := self._places.get(name)) is None:
            first = quote(next(iter(self._places)))
            raise InputError(f"No clustered row has the name {quote(name)}. The first is {first}.")
        if place == _SHARED:
            raise InputError(f"Several rows have the name {quote(name)}. Give their numbers.")
        return place

    @cached_property
    def _table_rows(self) -> Indexes:
        kept = self.load_table_rows()
        return np.arange(self.n, dtype=np.int32) if kept is None else kept

    @cached_property
    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, name in enumerate(self.load_names() or ()):
            places[name] = _SHARED if name in places else place
        return places


def check_edits(edits: Sequence[Edit], sizes: Sequence[int], finder: RowFinder | None) -> None:
    """Refuse what shows without the rows' clusters. `sizes` are by number."""
    most_rows = {number: size for number, size in enumerate(sizes) if size}
    numbers_used = len(sizes)
    for place, edit in enumerate(edits):
        with naming(place, edit):
            require_clusters(edit, most_rows)
            match edit:
                case Merge():
                    most_rows[min(edit.merge)] = sum(map(most_rows.pop, edit.merge))
                case Split():
                    require_parts(edit, most_rows[edit.split])
                    most_rows[edit.split] -= edit.k - 1
                    fresh = range(numbers_used, numbers_used + edit.k - 1)
                    most_rows |= dict.fromkeys(fresh, most_rows[edit.split])
                    numbers_used = fresh.stop
                case Recut():
                    require_alone(edits)
                case Move():
                    count = len(finder.rows(edit.move) if finder else edit.move)
                    if edit.to != NOISE:
                        most_rows[edit.to] += count
