"""Naming a file that holds no data, such as a picture."""

import re

import filetype

from dendrocut.data.errors import InputError

_WRITTEN_AS_TEXT = {
    "a PDF document": rb"%PDF-[0-9]",
    "a picture (svg)": rb"\s*(?:<[?!][^>]*>\s*)*<svg\s",
}
_BINARY = re.compile(rb"[\x00-\x08]")
_KINDS = {"image": "a picture", "audio": "a recording", "video": "a video", "font": "a font"}


def refuse_media(head: bytes) -> None:
    name = next((name for name, sign in _WRITTEN_AS_TEXT.items() if re.match(sign, head)), None)
    # Text may start with any signature, as a column named BMI does with a bitmap's.
    if not name and _BINARY.search(head) and (found := filetype.guess(head)):
        name = f"{_KINDS.get(found.mime.split('/')[0], 'of another kind')} ({found.extension})"
    if name:
        raise InputError(
            f"The file is {name}, and holds no table that can be read. "
            "Send the data itself, for example as CSV, xlsx or Parquet."
        )
