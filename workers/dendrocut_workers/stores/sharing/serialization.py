"""A pass as named arrays, and back. Nothing is pickled: fields are filled by their annotations."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE = 64
_PAGE = 4096


def arrays_of(value: Any, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each field of nested dataclasses and named tuples, under its path. Nothing is copied."""
    if names := _field_names(type(value)):
        for name in names:
            yield from arrays_of(getattr(value, name), f"{path}.{name}")
    else:
        yield path, np.asarray(value)


def packed(value: Any, path: str) -> dict[str, Any]:
    """The members of a blob. Tables that are yet to be filled take next to no room."""
    members: dict[str, Any] = {}
    for name, array in arrays_of(value, path):
        pages, tail = _paged(array)
        is_used = pages.view(np.uint64).max(axis=1) > 0
        if 2 * is_used.sum() < len(pages):
            members[f"{name}:form"] = array.dtype.str, array.shape
            members[f"{name}:used"], members[f"{name}:tail"] = is_used, tail
            members[name] = pages[is_used]
        else:
            members[f"{name}:aligned"] = array.ctypes.data % _CACHE_LINE == 0
            members[name] = array
    return members


def unpacked(kind: Any, path: str, members: dict[str, Any]) -> Any:
    """Takes the arrays out of `members`, so that only one at a time is held twice."""
    if path in members:
        array = _restored(members.pop(path), path, members)
        return array if array.ndim else array.item()
    hints = get_type_hints(kind)
    return kind(*(unpacked(hints[name], f"{path}.{name}", members) for name in _field_names(kind)))


def _field_names(kind: Any) -> list[str]:
    """Of a dataclass or a named tuple. Anything else has none."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _paged(array: NDArray[Any]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Views of its whole pages, and of the bytes after them."""
    content = array.ravel().view(np.uint8)
    end = len(content) - len(content) % _PAGE
    return content[:end].reshape(-1, _PAGE), content[end:]


def _restored(stored: NDArray[Any], name: str, members: Mapping[str, Any]) -> NDArray[Any]:
    if form := members.get(f"{name}:form"):
        array = _aligned_zeros(*form)
        pages, tail = _paged(array)
        pages[members[f"{name}:used"]], tail[:] = stored, members[f"{name}:tail"]
        return array
    if members[f"{name}:aligned"] and stored.ctypes.data % _CACHE_LINE:
        array = _aligned_zeros(stored.dtype, stored.shape)
        array[...] = stored
        return array
    return stored


def _aligned_zeros(dtype: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    size = np.dtype(dtype).itemsize * int(np.prod(shape))
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, spare, offset=-spare.ctypes.data % _CACHE_LINE)
