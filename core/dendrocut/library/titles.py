"""The names that a user gives to the clusters of a result."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

from dendrocut.data.errors import InputError, quote
from dendrocut.tree import Partition
from dendrocut.tree.numbers import numbers_of

_MOST_LISTED = 20
_EXAMPLE = 'such as {0: "Regulars"}'


class Titles(dict[int, str]):
    """A dict that takes only text, and only for the numbers that clusters have."""

    def __init__(self, partition: Partition | None, titles: Any = ()) -> None:
        self._partition = partition
        self.update(titles)

    def update(self, titles: Any = (), /, **named: str) -> None:
        """All or none. As over HTTP, a title of None removes the one that the cluster had."""
        try:
            given = dict(() if titles is None else titles, **named)
        except (TypeError, ValueError):
            raise InputError(f"Give the titles by the clusters' numbers, {_EXAMPLE}.") from None
        numbers = set(numbers_of(self._partition) if given and self._partition else ())
        for number, title in given.items():
            if not isinstance(number, Integral) or number not in numbers:
                raise InputError(f"There is no cluster {number!r}. {_choices(numbers)}")
            if title is not None and not _is_text(title):
                raise InputError(
                    f"The title of cluster {number} is {quote(repr(title))}. Give some text, "
                    "or None to remove it."
                )
        for number, title in given.items():
            if title is None:
                self.pop(number, None)
            else:
                super().__setitem__(int(number), str(title))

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


def _is_text(title: object) -> bool:
    """No file can hold half of a surrogate pair."""
    return (
        isinstance(title, str)
        and bool(title.strip())
        and title.encode(errors="replace").decode() == title
    )


def _choices(numbers: Iterable[int]) -> str:
    rising = sorted(numbers)
    if not rising:
        return "This result has no clusters."
    listed = ", ".join(map(str, rising[:_MOST_LISTED])) + " …" * (len(rising) > _MOST_LISTED)
    return f"Titles go by number, {_EXAMPLE}, and the numbers are {listed}."
