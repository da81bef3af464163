"""Storage in an S3-compatible bucket. Credentials and the endpoint are the usual AWS_* settings."""

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, cast

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

_IN_MEMORY_BYTES = 1 << 26
_READ_AHEAD_BYTES = 1 << 16
_LONGEST_READ_BYTES = 1 << 26
_CONFIG = Config(
    connect_timeout=5,
    retries={"mode": "standard", "total_max_attempts": 3},
    # Blobs have their own checksums, and not every compatible store knows Amazon's.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


@cache
def _client_of(process: int) -> Any:
    """A fork must not share its parent's connections."""
    return boto3.Session().client("s3", config=_CONFIG)


@contextmanager
def _s3() -> Iterator[Any]:
    """The client, with its errors as those of a file."""
    try:
        yield _client_of(os.getpid())
    except (BotoCoreError, Boto3Error, ClientError) as error:
        code = error.response["Error"].get("Code") if isinstance(error, ClientError) else None
        if code in ("404", "NoSuchKey"):
            raise FileNotFoundError from error
        raise OSError(0, f"S3: {code or type(error).__name__}") from error


class Bucket:
    def __init__(self, url: str) -> None:
        self._name, _, folder = url.removeprefix("s3://").partition("/")
        self._root = f"{folder.strip('/')}/".lstrip("/")

    def put(self, key: str, chunks: Iterable[bytes | memoryview]) -> None:
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file, _s3() as s3:
            for chunk in chunks:
                file.write(chunk)
            file.seek(0)
            s3.upload_fileobj(file, self._name, self._root + key)

    def open(self, key: str) -> BinaryIO:
        return cast(
            BinaryIO, io.BufferedReader(_Object(self._name, self._root + key), _READ_AHEAD_BYTES)
        )

    def copy(self, source: str, target: str) -> None:
        with _s3() as s3:
            s3.copy(
                {"Bucket": self._name, "Key": self._root + source}, self._name, self._root + target
            )

    def delete(self, prefix: str) -> None:
        with _s3() as s3:
            pages = s3.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self._name, Prefix=f"{self._root}{prefix}/"):
                for found in page.get("Contents", []):
                    s3.delete_object(Bucket=self._name, Key=found["Key"])


class _Object(io.RawIOBase):
    """Reads ranges, so that one part of a blob costs no more than its size."""

    def __init__(self, bucket: str, key: str) -> None:
        self._place = {"Bucket": bucket, "Key": key}
        self._position = 0
        with _s3() as s3:
            self._size: int = s3.head_object(**self._place)["ContentLength"]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        stop = min(self._position + min(len(buffer), _LONGEST_READ_BYTES), self._size)
        if stop <= self._position:
            return 0
        with _s3() as s3:
            answer = s3.get_object(**self._place, Range=f"bytes={self._position}-{stop - 1}")
            content = answer["Body"].read()
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
