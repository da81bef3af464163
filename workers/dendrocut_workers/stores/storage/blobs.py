"""The stored form of arrays: named parts, each checksummed and readable alone.

    prefix   magic (8 bytes), format (u32), header length (u32), header checksum (u64)
    header   JSON: {"values": {name: scalar}, "parts": {name: [dtype, shape, offset, checksum]}}
    parts    raw array bytes in C order; offsets count from the end of the header

Integers are little-endian and checksums are XXH3-64.
"""

import dataclasses
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import UnsupportedOperation
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as checksum

from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.stores.storage.folder import Storage
from dendrocut_workers.stores.storage.layout import names_under

FORMAT = 1
_MAGIC = b"DENDROCT"
_PREFIX = struct.Struct("<8sIIQ")
_MAX_HEADER_BYTES = 2**24
# In a bucket, each may cost a request.
_MOST_SOUGHT_ROWS = 16


def fields_of(value: Any, group: str) -> dict[str, Any]:
    """A dataclass as the members of a blob, which `Blobs.read(key, group)` gives back."""
    return {f"{group}.{f.name}": getattr(value, f.name) for f in dataclasses.fields(value)}


def pack_names(names: list[str] | None) -> dict[str, Any]:
    return {} if names is None else {"names.json": np.frombuffer(orjson.dumps(names), np.uint8)}


def unpack_names(group: Mapping[str, Any]) -> list[str] | None:
    return orjson.loads(group["json"].data) if group else None


def size_of(members: Mapping[str, Any]) -> int:
    """The room that a blob takes, with one disk block allowed for its header."""
    return 4096 + sum(m.nbytes for m in members.values() if isinstance(m, np.ndarray))


class Blobs:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage

    def write(self, key: str, members: Mapping[str, Any]) -> None:
        """Store arrays and small JSON values, each named `group.name`."""
        values, parts, chunks, offset = {}, {}, [], 0
        for name, member in members.items():
            if isinstance(member, np.ndarray):
                chunk = _bytes_of(member)
                parts[name] = (member.dtype.str, member.shape, offset, checksum(chunk))
                chunks.append(chunk)
                offset += len(chunk)
            else:
                values[name] = member
        header = orjson.dumps({"values": values, "parts": parts}, option=orjson.OPT_SERIALIZE_NUMPY)
        prefix = _PREFIX.pack(_MAGIC, FORMAT, len(header), checksum(header))
        self._storage.put(key, [prefix, header, *chunks])

    def read(
        self, key: str, group: str, into: Mapping[str, NDArray[Any]] | None = None
    ) -> dict[str, Any]:
        """The members of one group, by name. Arrays are writable and the caller's own.

        `into` has room of the right form for some of them.
        """
        with self._opened(key) as file:
            return _read_group(file, key, group, into or {})

    def dtype_of(self, key: str, name: str) -> np.dtype[Any]:
        with self._opened(key) as file:
            return np.dtype(str(_read_header(file, key)["parts"][name][0]))

    def rows(self, key: str, name: str, rows: NDArray[Any]) -> NDArray[Any] | None:
        """Some rows of an array, without its checksum. None if reading all would be quicker."""
        with self._opened(key) as file:
            dtype, shape, offset, _ = _read_header(file, key)["parts"][name]
            start = file.tell() + offset
            try:
                file.fileno()
                return np.asarray(np.memmap(file, dtype, "r", start, tuple(shape))[rows])
            except UnsupportedOperation:
                if len(rows) > _MOST_SOUGHT_ROWS:
                    return None
            except ValueError:
                raise _damaged(key) from None
            found = np.empty((len(rows), *shape[1:]), dtype)
            for row, buffer in zip(rows.tolist(), map(_bytes_of, found), strict=True):
                file.seek(start + row * len(buffer))
                if file.readinto(buffer) != len(buffer):  # type: ignore[attr-defined]
                    raise _damaged(key)
            return found

    def copy(self, source: str, target: str) -> None:
        try:
            self._storage.copy(source, target)
        except FileNotFoundError:
            raise NotFoundError(f"The stored file {source} is gone.") from None

    def delete(self, prefix: str, variants: int = 1) -> None:
        self._storage.delete(prefix, names_under(prefix, variants, self.read))

    @contextmanager
    def _opened(self, key: str) -> Iterator[BinaryIO]:
        try:
            # An object in a bucket can also go while it is being read.
            with self._storage.open(key) as file:
                yield file
        except FileNotFoundError:
            raise NotFoundError(f"The stored file {key} is gone.") from None


def _bytes_of(array: NDArray[Any]) -> memoryview:
    # NumPy refuses this view of Python objects, so nothing that needs a pickle gets in or out.
    return array.ravel().view(np.uint8).data


def _in_group(members: dict[str, Any], group: str) -> dict[str, Any]:
    prefix = f"{group}."
    return {name.removeprefix(prefix): v for name, v in members.items() if name.startswith(prefix)}


def _read_group(
    file: BinaryIO, key: str, group: str, into: Mapping[str, NDArray[Any]]
) -> dict[str, Any]:
    header = _read_header(file, key)
    start = file.tell()
    members = _in_group(header["values"], group)
    for name, (dtype, shape, offset, expected) in _in_group(header["parts"], group).items():
        members[name] = into[name] if name in into else np.empty(shape, dtype)
        buffer = _bytes_of(members[name])
        file.seek(start + offset)
        count = file.readinto(buffer)  # type: ignore[attr-defined]
        if count != len(buffer) or checksum(buffer) != expected:
            raise _damaged(key)
    return members


def _read_header(file: BinaryIO, key: str) -> Any:
    prefix = file.read(_PREFIX.size)
    if len(prefix) < _PREFIX.size:
        raise _damaged(key)
    magic, version, length, expected = _PREFIX.unpack(prefix)
    if magic != _MAGIC or length > _MAX_HEADER_BYTES:
        raise _damaged(key)
    if version != FORMAT:
        raise UnreadableError(
            f"The stored file {key} has format {version}, and this release reads {FORMAT}."
        )
    header = file.read(length)
    if checksum(header) != expected:
        raise _damaged(key)
    return orjson.loads(header)


def _damaged(key: str) -> UnreadableError:
    return UnreadableError(f"The stored file {key} is damaged.")
