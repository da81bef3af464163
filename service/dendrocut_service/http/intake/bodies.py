"""Request bodies, streamed to a temporary file within a limit."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from fastapi import Request
from python_multipart.exceptions import FormParserError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from dendrocut.data.errors import InputError
from dendrocut.io.errors import MalformedBodyError, TooLargeError
from dendrocut.io.read.blocks import IN_MEMORY_BYTES

# Handing one small chunk at a time to a thread would cost more than writing it.
_WRITE_BYTES = 1 << 20


async def limited_stream(request: Request, limit: int, setting: str) -> AsyncGenerator[bytes]:
    too_large = TooLargeError("The body", f"{limit} bytes", setting)
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        if received > limit:
            raise too_large
        yield chunk


@asynccontextmanager
async def uploaded_file(request: Request, limit: int) -> AsyncIterator[BinaryIO]:
    """The multipart field `file`, or else the whole body, whatever its content type."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        upload = await _file_field(request, limited_stream(request, limit, "max_upload_bytes"))
        try:
            yield upload.file
        finally:
            await upload.close()
    else:
        async with spooled_body(request, limit, "max_upload_bytes") as file:
            yield file


@asynccontextmanager
async def spooled_body(request: Request, limit: int, setting: str) -> AsyncIterator[BinaryIO]:
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        batch, size = [], 0
        async for chunk in limited_stream(request, limit, setting):
            batch.append(chunk)
            size += len(chunk)
            if size >= _WRITE_BYTES:
                await run_in_threadpool(file.writelines, batch)
                batch, size = [], 0
        file.writelines(batch)
        batch.clear()
        yield cast(BinaryIO, file)


async def _file_field(request: Request, chunks: AsyncGenerator[bytes]) -> UploadFile:
    try:
        form = await MultiPartParser(request.headers, chunks, max_files=8, max_fields=8).parse()
    except (MultiPartException, FormParserError) as error:
        raise MalformedBodyError(
            f"The multipart body cannot be read: {str(error).rstrip('.')}. "
            "Send one file in the field `file`, or the bare file as the body."
        ) from None
    match form.multi_items():
        case [("file", UploadFile() as upload)]:
            return upload
    await form.close()
    raise InputError(
        "A multipart body holds one file, with a file name, in the field `file` "
        "(curl -F file=@data.csv). Options go in the query string."
    )


async def departure(request: Request) -> None:
    """Returns when the client has left. The body must have been received."""
    while (await request.receive())["type"] != "http.disconnect":
        pass
