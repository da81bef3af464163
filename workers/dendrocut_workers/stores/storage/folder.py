"""Raw bytes under keys, and the folder that holds them."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Protocol

_RESERVE_BYTES = 2**27


class Storage(Protocol):
    """Keys are paths with `/` that the stores make up; none comes from a user.

    A missing key raises `FileNotFoundError`, and a fault that may pass `ConnectionError`.
    """

    def put(self, key: str, chunks: Iterable[bytes | memoryview]) -> None:
        """Readers see the old bytes or the new, never a part. Durable on return."""

    def open(self, key: str) -> BinaryIO:
        """A seekable reader of one version of the bytes."""

    def copy(self, source: str, target: str) -> None:
        """The target outlives the source."""

    def delete(self, prefix: str, names: Iterable[str]) -> None:
        """Remove all keys that start with `prefix/`, and what killed writers left there.

        A store that cannot be listed removes the `names` there. A key that cannot be removed
        raises `OSError`, once the others have gone.
        """


class Folder:
    def __init__(self, root: Path, *, is_durable: bool = True) -> None:
        """Blobs that are of no use after a crash need not wait for the disk."""
        self._root = root
        self._is_durable = is_durable

    def put(self, key: str, chunks: Iterable[bytes | memoryview]) -> None:
        draft = self._draft_for(key)
        try:
            with draft.open("xb") as file:
                for chunk in chunks:
                    _check_room(draft.parent, len(chunk))
                    file.write(chunk)
                if self._is_durable:
                    file.flush()
                    os.fsync(file.fileno())
            self._publish(draft, key)
        finally:
            draft.unlink(missing_ok=True)

    def open(self, key: str) -> BinaryIO:
        return (self._root / key).open("rb")

    def copy(self, source: str, target: str) -> None:
        # Files are replaced and never edited, so a second link is as good as a copy.
        draft = self._draft_for(target)
        try:
            draft.hardlink_to(self._root / source)
            self._publish(draft, target)
        except OSError:
            with self.open(source) as file:
                self.put(target, iter(lambda: file.read(2**20), b""))
        finally:
            draft.unlink(missing_ok=True)

    def delete(self, prefix: str, names: Iterable[str]) -> None:
        shutil.rmtree(self._root / prefix, ignore_errors=True)
        # A second pass meets only what could not be removed, and raises the reason.
        with suppress(FileNotFoundError):
            shutil.rmtree(self._root / prefix)

    def _draft_for(self, key: str) -> Path:
        path = self._root / key
        _make_folder(path.parent)
        return path.with_name(f"{path.name}.{secrets.token_hex(8)}.draft")

    def _publish(self, draft: Path, key: str) -> None:
        draft.replace(self._root / key)
        if self._is_durable:
            _sync_folder(draft.parent)


def _check_room(folder: Path, size: int) -> None:
    """Blobs leave the end of the disk to Redis, which may share it and must record a deletion."""
    disk = shutil.disk_usage(folder)
    # Some network file systems report no sizes at all.
    if disk.total and disk.free - size < min(_RESERVE_BYTES, disk.total // 10):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
