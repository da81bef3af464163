"""Zip archives that are compressed on all threads, which `zipfile` cannot do."""

import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence

from dendrocut.runtime.parallel import map_tasks

LARGEST_MEMBER = 2**32 - 2**24
"""In bytes, without the format's 64-bit extension."""

Blocks = Sequence[bytes | memoryview]

_VERSION, _DEFLATE, _NEW_YEAR_1980 = 20, 8, 0x21
_LAST_BLOCK = b"\x03\x00"


def zipped(members: Mapping[str, Iterable[Blocks]]) -> bytes:
    """Each member comes in batches of blocks. Only one batch is held uncompressed."""
    parts: list[bytes] = []
    directory, offset = b"", 0
    for name, batches in members.items():
        packed, checksum, size = [], 0, 0
        for blocks in batches:
            packed += _deflated(blocks)
            for block in blocks:
                checksum, size = zlib.crc32(block, checksum), size + len(block)
        packed.append(_LAST_BLOCK)
        path, length = name.encode("ascii"), sum(map(len, packed))
        entry = struct.pack("<5H", _VERSION, 0, _DEFLATE, 0, _NEW_YEAR_1980)
        entry += struct.pack("<3I2H", checksum, length, size, len(path), 0)
        header = b"PK\x03\x04" + entry + path
        place = struct.pack("<3H2I", 0, 0, 0, 0, offset)
        directory += b"PK\x01\x02" + struct.pack("<H", _VERSION) + entry + place + path
        parts += [header, *packed]
        offset += len(header) + length
    end = struct.pack("<4H2IH", 0, 0, len(members), len(members), len(directory), offset, 0)
    return b"".join([*parts, directory, b"PK\x05\x06", end])


def _deflated(blocks: Blocks) -> list[bytes]:
    """Each ends on a whole byte and leaves the stream open, so that they can be joined."""

    def deflate(index: int) -> bytes:
        compressor = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
        return compressor.compress(blocks[index]) + compressor.flush(zlib.Z_SYNC_FLUSH)

    return map_tasks(deflate, len(blocks))
