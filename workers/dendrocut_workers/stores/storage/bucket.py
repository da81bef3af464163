"""Storage in an S3-compatible bucket. Credentials and the endpoint are the usual AWS_* settings."""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, NamedTuple, cast
from urllib.request import getproxies_environment

import boto3
from boto3.exceptions import Boto3Error
from botocore import exceptions
from botocore.config import Config
from urllib3.exceptions import HTTPError

_IN_MEMORY_BYTES = 1 << 26
_READ_AHEAD_BYTES = 1 << 16
_LONGEST_READ_BYTES = 1 << 26
_KEYS_PER_DELETE = 1000
_DEFAULT_ATTEMPTS = 3
_WITNESS = "readable"
_CONFIG = Config(
    connect_timeout=5,
    # Blobs have their own checksums, and not every compatible store knows Amazon's.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


class _UnsupportedError(OSError):
    """The store does not know this call, or not in the form that Amazon does."""


class _Failure(NamedTuple):
    code: str
    key: str


_Target = dict[str, str]
"""What to delete: a `Key`, and perhaps a `VersionId`."""

# An answer to HEAD has no body, so its code is the bare status.
_ERRORS: dict[str, type[OSError]] = {
    **dict.fromkeys(("404", "NoSuchKey", "NoSuchVersion"), FileNotFoundError),
    **dict.fromkeys(("403", "AccessDenied"), PermissionError),
    **dict.fromkeys(
        (
            "501",
            "NotImplemented",
            "MethodNotAllowed",
            "InvalidArgument",
            "InvalidRequest",
            "MissingContentMD5",
        ),
        _UnsupportedError,
    ),
}
_PASSING_CODES = {"429", "RequestTimeout", "TooManyRequests"}
# botocore lets some of urllib3's errors through, such as one of TLS within a body.
_BROKEN_LINK = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    HTTPError,
)


@cache
def client_of_process(process: int) -> Any:
    """A fork must not share its parent's connections."""
    # If the environment says nothing of proxies, Python asks macOS, which can crash a fork.
    if sys.platform == "darwin" and not getproxies_environment():
        os.environ["no_proxy"] = "*"
    # Amazon's other tools read AWS_REGION first, and botocore only AWS_DEFAULT_REGION.
    session = boto3.Session(region_name=os.environ.get("AWS_REGION") or None)
    return session.client("s3", config=_CONFIG)


@contextmanager
def _s3() -> Iterator[Any]:
    """The client, with its errors as those of a file. One that may pass is a `ConnectionError`."""
    try:
        yield client_of_process(os.getpid())
    except exceptions.ClientError as error:
        code = error.response["Error"].get("Code", "")
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        may_pass = status >= 500 or code in _PASSING_CODES
        kind = _ERRORS.get(code, ConnectionError if may_pass else OSError)
        raise kind(0, f"S3: {code} for {error.operation_name}") from error
    except _BROKEN_LINK as error:
        raise ConnectionError(0, f"S3: {type(error).__name__}") from error
    except (exceptions.BotoCoreError, Boto3Error) as error:
        raise OSError(0, f"S3: {type(error).__name__}") from error


class Bucket:
    """Needs only to get, put and delete objects, and makes use of what else the store allows."""

    def __init__(self, url: str) -> None:
        self._name, _, folder = url.removeprefix("s3://").partition("/")
        self._root = f"{folder.strip('/')}/".lstrip("/")

    def put(self, key: str, chunks: Iterable[bytes | memoryview]) -> None:
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file, _s3() as s3:
            for chunk in chunks:
                file.write(chunk)
            file.seek(0)
            # This aborts a multipart upload that fails.
            s3.upload_fileobj(file, self._name, self._root + key)

    def open(self, key: str) -> BinaryIO:
        return cast(BinaryIO, io.BufferedReader(_Object(self, key), _READ_AHEAD_BYTES))

    def copy(self, source: str, target: str) -> None:
        # One call copies up to 5 GB. A copy in parts needs UploadPartCopy, which Google lacks.
        try:
            with _s3() as s3:
                s3.copy_object(CopySource=self._place(source), **self._place(target))
        except (PermissionError, _UnsupportedError):
            with self.open(source) as file:
                self.put(target, iter(lambda: file.read(_LONGEST_READ_BYTES), b""))

    def delete(self, prefix: str, names: Iterable[str]) -> None:
        folder = f"{self._root}{prefix}/"
        try:
            keys = self._list(folder)
        except PermissionError:
            keys = [folder + name for name in dict.fromkeys(names)]
        failures = self._delete_all([{"Key": key} for key in keys]) or self._delete_versions(folder)
        self._abort_uploads(folder)
        if failures:
            code, key = failures[0]
            raise OSError(0, f"S3: {code} for {key} (objects that stay: {len(failures)})")

    def size(self, key: str) -> int:
        with self._reading(key) as s3:
            return int(s3.head_object(**self._place(key))["ContentLength"])

    def read(self, key: str, start: int, stop: int) -> bytes:
        """botocore repeats a request that fails, but not one whose body breaks off."""
        with self._reading(key) as s3:
            ask = partial(s3.get_object, **self._place(key), Range=f"bytes={start}-{stop - 1}")
            for _ in range(s3.meta.config.retries.get("total_max_attempts", _DEFAULT_ATTEMPTS) - 1):
                body = ask()["Body"]
                with suppress(*_BROKEN_LINK):
                    return cast(bytes, body.read())
            return cast(bytes, ask()["Body"].read())

    def _place(self, key: str) -> dict[str, str]:
        return {"Bucket": self._name, "Key": self._root + key}

    @contextmanager
    def _reading(self, key: str) -> Iterator[Any]:
        try:
            with _s3() as s3:
                yield s3
        except PermissionError as denial:
            if self._is_missing(key):
                raise FileNotFoundError from denial
            raise

    def _is_missing(self, denied_key: str) -> bool:
        """Without ListBucket, a missing key gets the same 403 as wrong credentials.

        The two differ in whether a key that is known to exist can be read.
        """
        with suppress(PermissionError):
            return self._root + denied_key not in self._list(self._root + denied_key)
        with suppress(PermissionError, FileNotFoundError), _s3() as s3:
            s3.head_object(**self._place(_WITNESS))
            return True
        with _s3() as s3:
            s3.put_object(**self._place(_WITNESS))
            s3.head_object(**self._place(_WITNESS))
        return True

    def _list(self, start: str) -> list[str]:
        with _s3() as s3:
            pages = s3.get_paginator("list_objects_v2").paginate(Bucket=self._name, Prefix=start)
            return [found["Key"] for page in pages for found in page.get("Contents", [])]

    def _delete_versions(self, folder: str) -> list[_Failure]:
        """In a bucket with versions, deleting a key only hides its bytes behind a marker.

        Where they may not be listed or deleted, that is left to the bucket's lifecycle rule.
        """
        try:
            with _s3() as s3:
                listing = s3.get_paginator("list_object_versions")
                pages = list(listing.paginate(Bucket=self._name, Prefix=folder))
        except (PermissionError, _UnsupportedError):
            return []
        # Markers go last, since a version that stayed would come back without its own.
        for kind in ("Versions", "DeleteMarkers"):
            found = [each for page in pages for each in page.get(kind, [])]
            targets = [{"Key": each["Key"], "VersionId": each["VersionId"]} for each in found]
            if failures := self._delete_all(targets):
                return [failure for failure in failures if failure.code != "AccessDenied"]
        return []

    def _delete_all(self, targets: Sequence[_Target]) -> list[_Failure]:
        failures = []
        for start in range(0, len(targets), _KEYS_PER_DELETE):
            failures += self._delete_batch(targets[start : start + _KEYS_PER_DELETE])
        return failures

    def _delete_batch(self, targets: Sequence[_Target]) -> list[_Failure]:
        batch = {"Objects": targets, "Quiet": True}
        try:
            with _s3() as s3:
                errors = s3.delete_objects(Bucket=self._name, Delete=batch).get("Errors", [])
        except _UnsupportedError:
            return self._delete_singly(targets)
        except PermissionError:
            return [_Failure("AccessDenied", target["Key"]) for target in targets]
        gone = ("NoSuchKey", "NoSuchVersion")
        return [_Failure(each["Code"], each["Key"]) for each in errors if each["Code"] not in gone]

    def _delete_singly(self, targets: Sequence[_Target]) -> list[_Failure]:
        failures = []
        for target in targets:
            try:
                with suppress(FileNotFoundError), _s3() as s3:
                    s3.delete_object(Bucket=self._name, **target)
            except PermissionError:
                failures.append(_Failure("AccessDenied", target["Key"]))
        return failures

    def _abort_uploads(self, folder: str) -> None:
        """A killed writer's parts are billed until then.

        Where they may not be listed or aborted, that is left to the bucket's lifecycle rule.
        """
        with suppress(PermissionError, _UnsupportedError), _s3() as s3:
            pages = s3.get_paginator("list_multipart_uploads")
            for page in pages.paginate(Bucket=self._name, Prefix=folder):
                for upload in page.get("Uploads", []):
                    with suppress(s3.exceptions.NoSuchUpload):
                        s3.abort_multipart_upload(
                            Bucket=self._name, Key=upload["Key"], UploadId=upload["UploadId"]
                        )


class _Object(io.RawIOBase):
    """Reads ranges, so that one part of a blob costs no more than its size."""

    def __init__(self, bucket: Bucket, key: str) -> None:
        self._bucket = bucket
        self._key = key
        self._position = 0
        self._size = bucket.size(key)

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
        content = self._bucket.read(self._key, self._position, stop)
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
