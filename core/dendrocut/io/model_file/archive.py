"""The container: a zip archive of one JSON document and the .npy arrays that it names."""

import hashlib
import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any, TypeVar
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import msgspec
import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from xxhash import xxh3_128_digest

from dendrocut.data.errors import InputError
from dendrocut.runtime.parallel import raise_if_stopped

FORMAT, VERSION = "dendrocut-model", 1

_DOCUMENT = "model.json"
_SEAL, _SEAL_BYTES = b"sha256:", 64
"""The archive's comment, and so its end, is this and the hex digest of all that comes before."""
# Larger members are rows, which would pack slowly and hardly shrink.
_MOST_PACKED_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 20
_NAME_OFFSET, _UNIX = 30, 3
_MISREAD = (
    *(BadZipFile, EOFError, OSError, RuntimeError, zlib.error, struct.error),
    *(msgspec.MsgspecError, ValueError, LookupError, TypeError, ArithmeticError),
)

_Document = TypeVar("_Document", bound="Header")


class Header(msgspec.Struct):
    """What every version of the document begins with."""

    format: str
    version: int
    written_by: str


def write_archive(document: Header, file: IO[bytes]) -> None:
    """To an empty file that can be read back. Equal documents give equal bytes."""
    members: dict[object, tuple[str, NDArray[Any]]] = {}

    def name_of(array: NDArray[Any]) -> str:
        plain = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        key = plain.dtype.str, plain.shape, xxh3_128_digest(plain.reshape(-1).view(np.uint8).data)
        return members.setdefault(key, (f"arrays/{len(members)}.npy", plain))[0]

    text = msgspec.json.encode(document, enc_hook=name_of)
    with ZipFile(file, "w") as archive:
        archive.comment = _SEAL + bytes(_SEAL_BYTES)
        archive.writestr(_entry(_DOCUMENT, len(text)), text)
        for name, array in members.values():
            with archive.open(_entry(name, array.nbytes), "w") as member:
                npy.write_array(member, array, (1, 0), allow_pickle=False)
    file.write(_digest(file))


def read_archive(file: IO[bytes], kind: type[_Document]) -> _Document:
    """Its arrays are as they were stored: nothing says yet that they fit each other."""
    with blaming_the_file(), _opened(file) as archive:
        text = archive.read(_DOCUMENT)
        _require_known(text)
        if _digest(file) != file.read():
            raise ValueError("its checksum does not match")
        array = cache(lambda name: _array(archive, name))
        # JSON has no infinity and no NaN, so they are strings, which only the lax mode reads.
        return msgspec.json.decode(
            text, type=kind, strict=False, dec_hook=lambda _, name: array(name)
        )


class _RefusalError(InputError):
    """Of a file that is not damaged."""


@contextmanager
def blaming_the_file() -> Iterator[None]:
    try:
        yield
    except _RefusalError as error:
        raise InputError(str(error)) from None
    except _MISREAD as error:
        cause = str(error).strip("'\". ") or type(error).__name__
        raise InputError(
            f"The model file is damaged: {cause}. Copy, download or save it again."
        ) from None


def _opened(file: IO[bytes]) -> ZipFile:
    """The document comes first, so even a file that has lost its end shows what it was."""
    head = file.read(_NAME_OFFSET + len(_DOCUMENT))
    is_ours = head.endswith(_DOCUMENT.encode())
    try:
        archive = ZipFile(file)
    except _MISREAD:
        if is_ours:
            raise ValueError("its end is missing or garbled") from None
        raise _foreign(head) from None
    if not is_ours and _DOCUMENT not in archive.namelist():
        raise _foreign(head)
    return archive


def _foreign(head: bytes) -> InputError:
    what = "is empty, and so is" if not head else "is"
    if head[:1] == b"\x80":
        what = "looks like a pickle, which could run code and is never opened. It is"
    return _RefusalError(
        f"The file {what} not a dendrocut model. A model file comes from `Clustering.save` or "
        "GET /jobs/{id}/model."
    )


def _require_known(text: bytes) -> None:
    try:
        header = msgspec.json.decode(text)
    except msgspec.DecodeError:
        raise _foreign(b"{") from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _foreign(b"{")
    found = msgspec.convert(header, Header)
    if found.version > VERSION:
        raise _RefusalError(
            f"The model file has format version {found.version}, written by {found.written_by}, "
            f"and this release reads up to version {VERSION}. Upgrade dendrocut."
        )
    if found.version < 1:
        raise ValueError(f"there is no format version {found.version}")


def _entry(name: str, size: int) -> ZipInfo:
    """With the earliest date, and nothing that depends on the machine."""
    entry = ZipInfo(name)
    entry.create_system, entry.external_attr, entry.file_size = _UNIX, 0o644 << 16, size
    entry.compress_type = ZIP_DEFLATED if size <= _MOST_PACKED_BYTES else ZIP_STORED
    return entry


def _digest(file: IO[bytes]) -> bytes:
    """Leaves the file at the place of its stored digest."""
    left, state = file.seek(0, io.SEEK_END) - _SEAL_BYTES, hashlib.sha256()
    file.seek(0)
    while left > 0 and (block := file.read(min(left, _BLOCK_BYTES))):
        raise_if_stopped()
        state.update(block)
        left -= len(block)
    return state.hexdigest().encode()


def _array(archive: ZipFile, name: str) -> NDArray[Any]:
    """A header must not make room for more than its member has."""
    with archive.open(name) as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        if math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size - member.tell():
            raise ValueError(f"{name} is not of the size that it states")
        member.seek(0)
        array = npy.read_array(member, allow_pickle=False)
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A", "W"])
