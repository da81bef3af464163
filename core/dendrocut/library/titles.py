"""The names that a user gives to the clusters of a result."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, Self

from dendrocut.data.errors import InputError
from dendrocut.tree import Partition
from dendrocut.tree.numbers import numbers_of


class Titles(dict[int, str]):
    """A dict that takes only text, and only for the numbers that clusters have."""

    def __init__(self, partition: Partition | None, titles: Any = ()) -> None:
        self._partition = partition
        self.update(titles)

    def update(self, titles: Any = (), /, **named: str) -> None:
        """All or none."""
        if not isinstance(titles, (Mapping, zip, list, tuple)) and not hasattr(titles, "keys"):
            raise InputError('Give the titles by number, such as {0: "Regulars"}.')
        given = dict(titles, **named)
        numbers = set(numbers_of(self._partition) if given and self._partition else ())
        for number in given:
            if not isinstance(number, Integral) or number not in numbers:
                raise InputError(f"There is no cluster {number!r}.")
        super().update({int(number): title for number, title in given.items()})

    def __setitem__(self, number: int, title: str) -> None:
        self.update({number: title})

    def __ior__(self, titles: Any) -> Self:  # type: ignore[misc,override]
        self.update(titles)
        return self

    def setdefault(self, number: int, title: str, /) -> str:
        self.update({number: self.get(number, title)})
        return self[number]

    def __reduce__(self) -> tuple[Any, ...]:
        return Titles, (self._partition, dict(self))
