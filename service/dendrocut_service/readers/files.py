"""Recognising a file's format from its first bytes."""

import io
import re
from dataclasses import dataclass
from typing import BinaryIO

from dendrocut.data import Points
from dendrocut.errors import InputError
from dendrocut_service.errors import TooLargeError
from dendrocut_service.readers import npy
from dendrocut_service.readers.json_arrays import read_matrix
from dendrocut_service.readers.json_dataset import read_json_dataset
from dendrocut_service.readers.json_text import parse_document
from dendrocut_service.readers.text_layout import read_layout
from dendrocut_service.readers.text_table import read_values
from dendrocut_workers.datasets import Dataset

_HEAD_BYTES = 4096
# A bracket alone does not make JSON: a column may be called "[mm]".
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:(?P<object>\{)|\[\s*(?:[\[\]{"0-9-]|$))')
_CONTROL_BYTE = re.compile(rb"[\x00-\x08]")


@dataclass(frozen=True)
class FileOptions:
    """What the user says about a text table; None leaves it to be guessed."""

    header: bool | None
    delimiter: str | None


def read_file(file: BinaryIO, options: FileOptions, max_json_bytes: int) -> Dataset:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if head.startswith(npy.MAGIC):
        return Dataset(Points.of(npy.read_npy(file)))
    if opening := _JSON.match(head):
        if size > max_json_bytes:
            raise TooLargeError("The JSON", f"{max_json_bytes} bytes", "max_json_bytes")
        document = parse_document(file.read())
        if opening["object"]:
            return read_json_dataset(document, "The body")
        return Dataset(Points.of(read_matrix(document, "the file")))
    if _CONTROL_BYTE.search(head):
        raise InputError(
            "The file's format is not recognised. Send JSON, npy, "
            "or UTF-8 text with one row a line, uncompressed."
        )
    layout = read_layout(file, options.delimiter, options.header)
    return Dataset(Points.of(read_values(file, layout)), columns=layout.columns)
