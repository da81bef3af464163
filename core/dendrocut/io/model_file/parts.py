"""A *part* is an object in a model file's document, which stands for one of the core's values.

The parts' tags and fields are the format, whatever the values' own classes and fields are called.
Kernels check no bounds, so every array states its type, its shape and the range of any indexes.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Self, get_args, get_type_hints

import msgspec
import numpy as np

Array = np.ndarray
"""In the document, the name of a member of the archive."""
Count = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
Positive = Annotated[float, msgspec.Meta(gt=0)]
Sizes = dict[str, int]
"""What each name in a shape stands for. The first array that has a name settles it."""


class MisfitError(ValueError):
    """The parts do not fit each other."""


def require(is_so: object, claim: str) -> None:
    if not is_so:
        raise MisfitError(f"it is not so that {claim}")


def settle(sizes: Sizes, name: str, size: int) -> None:
    if sizes.setdefault(name, size) != size:
        raise MisfitError(f"it has {size:,} {name} in one place and {sizes[name]:,} in another")


@dataclass(frozen=True)
class Shape:
    """Of an array. An axis is a number, a name, or `name|1` if one entry may stand for all."""

    dtypes: str
    axes: str
    is_finite: bool = False
    below: str | None = None
    """The name of the size that its entries index."""
    least: int = 0

    def check(self, field: str, array: Array, sizes: Sizes) -> None:
        axes = self.axes.split()
        if array.dtype.name not in self.dtypes.split() or array.ndim != len(axes):
            raise MisfitError(f"`{field}` is not {self.dtypes} by [{', '.join(axes)}]")
        for axis, size in zip(axes, array.shape, strict=True):
            name, _, other = axis.partition("|")
            if name.isdigit():
                require(size == int(name), f"`{field}` has an axis of {name}")
            elif str(size) != other:
                settle(sizes, name, size)
        if self.is_finite and array.size:
            require(np.isfinite([array.min(), array.max()]).all(), f"`{field}` is finite")

    def check_range(self, field: str, array: Array, sizes: Sizes) -> None:
        if self.below and array.size:
            is_within = self.least <= array.min() and array.max() < sizes[self.below]
            require(is_within, f"all `{field}` are among the {self.below}")


def floats(axes: str) -> Shape:
    return Shape("float64", axes)


def finite(axes: str) -> Shape:
    return Shape("float64", axes, is_finite=True)


def flags(axes: str) -> Shape:
    return Shape("bool", axes)


def longs(axes: str) -> Shape:
    return Shape("int64", axes)


def indexes(axes: str, below: str | None = None, least: int = 0) -> Shape:
    return Shape("int32", axes, below=below, least=least)


def labels(axes: str) -> Shape:
    """Each is a cluster's place among the document's `numbers`, or -1 for noise."""
    return indexes(axes, "clusters", -1)


class Part(msgspec.Struct, forbid_unknown_fields=True):
    """Unless it says otherwise, its fields are those of its value, in their order."""

    stands_for: ClassVar[Callable[..., Any]]
    has_own_sizes: ClassVar[bool] = False
    """Whether the sizes that it settles count only within it."""

    @classmethod
    def of(cls, value: Any) -> Self:
        return cls(*(part_of(getattr(value, name)) for name in cls.__struct_fields__))

    def value(self) -> Any:
        return type(self).stands_for(*map(value_of, msgspec.structs.astuple(self)))

    def check(self, sizes: Sizes) -> None:
        """Raise `MisfitError` unless it fits itself and the sizes, to which it adds."""
        sizes = dict(sizes) if self.has_own_sizes else sizes
        self.declare(sizes)
        arrays, shapes = [], shapes_of(type(self))
        for name, field in msgspec.structs.asdict(self).items():
            if isinstance(field, Array):
                shapes[name].check(name, field, sizes)
                arrays.append((name, field))
            for each in field if isinstance(field, list) else [field]:
                if isinstance(each, Part):
                    each.check(sizes)
        for name, array in arrays:
            shapes[name].check_range(name, array, sizes)
        self.verify(sizes)

    def declare(self, sizes: Sizes) -> None:
        """Settle the sizes that follow from other fields than arrays."""

    def verify(self, sizes: Sizes) -> None:
        """Check what shapes cannot say."""


@cache
def shapes_of(part: type[Part]) -> dict[str, Shape]:
    hints = get_type_hints(part, include_extras=True)
    found = ((name, each) for name, hint in hints.items() for each in get_args(hint))
    return {name: each for name, each in found if isinstance(each, Shape)}


def all_parts(base: type[Part] = Part) -> Iterator[type[Part]]:
    for each in base.__subclasses__():
        yield from [each] if "stands_for" in vars(each) else []
        yield from all_parts(each)


def part_of(value: Any) -> Any:
    """What the document holds for any value."""
    if part := _part_for().get(type(value)):
        return part.of(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, Mapping):
        return {key: part_of(each) for key, each in value.items()}
    if type(value) in (list, tuple, frozenset):
        return list(map(part_of, sorted(value) if isinstance(value, frozenset) else value))
    assert isinstance(value, Array | str | int | float | None), f"No part is a {type(value)}."
    return value


def value_of(field: Any) -> Any:
    if isinstance(field, Part):
        return field.value()
    if isinstance(field, dict):
        return {key: value_of(each) for key, each in field.items()}
    return list(map(value_of, field)) if isinstance(field, list) else field


@cache
def _part_for() -> dict[object, type[Part]]:
    return {each.stands_for: each for each in all_parts()}
