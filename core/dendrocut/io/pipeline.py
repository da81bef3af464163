"""Recognising a file's format from its first bytes."""

import io
import re
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from dendrocut.data.errors import Caveat, Fix, InputError, quote
from dendrocut.io.cells.table import Upload
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read import containers, decoding
from dendrocut.io.read.binary import npy, parquet, workbook
from dendrocut.io.read.binary.npz import Npz
from dendrocut.io.read.formats import Context, read_text
from dendrocut.io.tables.arrays import Interpreter, from_array, from_sparse
from dendrocut.io.tables.kinds import from_table

_CONTROL_BYTE = re.compile(rb"[\x00-\x08]")


def read_file(
    file: BinaryIO, options: ReadingOptions, limits: Limits, to_dataset: Interpreter = from_table
) -> Upload:
    given = {"options": options.as_query()}
    with ExitStack() as cleanup:
        content = containers.unpack(file, options.sheet, limits.max_upload_bytes, cleanup)
        options = replace(options, sheet=content.wanted)
        upload = _read_content(content.file, Context(options, limits, cleanup, to_dataset))
    upload = upload._replace(reading=upload.reading | given)
    if not content.containers:
        return upload
    if content.member and content.wanted and not upload.reading.keys() & {"sheet", "member"}:
        raise InputError(
            f"The archive has no file {quote(content.wanted)}, only {quote(content.member)}.",
            fixes=[Fix(f"Read {quote(content.member)}", read={"sheet": content.member})],
        )
    packing = {
        "containers": content.containers,
        "gzip": "gzip" in content.containers,
        "member": content.member,
    }
    return upload._replace(reading=packing | upload.reading)


def _read_content(file: BinaryIO, context: Context) -> Upload:
    options, limits, _, to_dataset = context
    head = decoding.head_of(file)
    if head.startswith(npy.MAGIC):
        npy.admit_npy(file, file.seek(0, io.SEEK_END), options, limits)
        return from_array(npy.read_npy(file), {"format": "npy"}, options, limits, to_dataset)
    if head.startswith(parquet.MAGIC) and _CONTROL_BYTE.search(head):
        return to_dataset(parquet.read_parquet(file, options, limits), options)
    if head.startswith(workbook.OLDER_MAGIC):
        raise InputError(
            "The file is an older Office file, such as xls, or a workbook with a password. "
            "Save it as xlsx without a password, or as CSV."
        )
    if not head.startswith(containers.ZIP_MAGIC):
        return _read_encoded(file, context)
    if containers.is_npz(file):
        return _read_npz(Npz(file, options, limits), context)
    return to_dataset(workbook.read_workbook(file, options, limits), options)


def _read_npz(archive: Npz, context: Context) -> Upload:
    options, limits, _, to_dataset = context
    options.allow_only(options.given() - {"encoding", "delimiter", "decimal"}, "an npz file")
    if archive.is_sparse:
        return from_sparse(archive.sparse(), options, limits)
    array, name = archive.dense()
    return from_array(array, {"format": "npz", "member": name}, options, limits, to_dataset)


def _read_encoded(file: BinaryIO, context: Context) -> Upload:
    options = context.options
    text, encoding = decoding.as_utf8(file, options.encoding, context.cleanup)
    if _CONTROL_BYTE.search(decoding.head_of(text)):
        raise InputError(
            "The file's format is not recognised. Send CSV or other text, xlsx, Parquet, npy, npz, "
            "JSON, JSON Lines or FASTA, plain or in zip, gzip, bzip2, xz or zstd."
        )
    upload = read_text(text, context)
    warnings = list(upload.warnings)
    if encoding == decoding.LEGACY_ENCODING and not options.encoding:
        message = (
            "The file is not UTF-8, so was read as cp1252. "
            "If that is wrong, name its code page with the option `encoding`."
        )
        warnings.append(Caveat("encoding_guessed", message))
    return upload._replace(reading=upload.reading | {"encoding": encoding}, warnings=warnings)
