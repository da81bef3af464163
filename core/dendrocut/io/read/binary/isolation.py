"""Decoding in a process of its own, for libraries that a damaged file can crash or exhaust."""

import json
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any

from dendrocut.data.errors import InputError
from dendrocut.io.read.binary import decoder
from dendrocut.io.read.blocks import blocks_of
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve

_LOOK_SECONDS = 0.1
_SPARE_SECONDS = 20
_SLOWEST_BYTES_PER_SECOND = 5 << 20


def decoded(source: Source, refusal: str, memory: int, *task: str | int) -> Iterator[Any]:
    """What a task of `decoder` yields. If it fails or outgrows `memory`, the file is refused."""
    reserve(memory := memory + costs.DECODER)
    seconds = _SPARE_SECONDS + memory // _SLOWEST_BYTES_PER_SECOND
    command = [sys.executable, "-P", decoder.__file__, json.dumps([memory, seconds, *task])]
    with TemporaryFile() as content, TemporaryFile() as parts:
        content.writelines(blocks_of(source.file))
        content.seek(0)
        with subprocess.Popen(
            command, stdin=content, stdout=parts, stderr=subprocess.DEVNULL
        ) as process:
            try:
                while process.returncode is None:
                    reserve(0)  # Ends a reading that nobody waits for.
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_LOOK_SECONDS)
            finally:
                process.kill()
        if process.returncode:
            raise InputError(refusal)
        source.limits.require_unpacked(size := parts.tell())
        parts.seek(0)
        while parts.tell() < size:
            yield pickle.load(parts)
