"""Turning text into UTF-8."""

import codecs
import io
from dataclasses import replace

import chardet

from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.io.read.blocks import IN_MEMORY_BYTES, blocks_of, spooled
from dendrocut.io.read.media import refuse_media
from dendrocut.io.read.source import Source

_MARKED = ("utf-8-sig", "utf-16", "utf-32")
# A table has too few words to tell code pages apart: offered cp1250 too, a detector reads
# "£5" as "Ł5" and "Peña" as "Peńa".
_CANDIDATES = (*_MARKED, "ascii", "utf-8", "utf-16-le", "utf-16-be", "cp1252")
_GUESSED = Caveat(
    "encoding_guessed",
    "The file is not UTF-8, so was read as cp1252. "
    "If that is wrong, name its code page with the option `encoding`.",
)


def decode(source: Source) -> Source:
    """In UTF-8 with no byte-order mark. Such a mark overrules the option `encoding`."""
    refuse_media(source.head)
    file, given = source.file, source.options.encoding
    # The first letter beyond ASCII may come long after the start.
    sample = next((block for block in blocks_of(file) if not block.isascii()), source.head)
    found = chardet.detect(
        sample, max_bytes=IN_MEMORY_BYTES, include_encodings=_CANDIDATES, compat_names=False
    )["encoding"]
    if not (encoding := found if found in _MARKED else given or found):
        raise InputError(
            "The file's format is not recognised. Send CSV or other text, a workbook, Parquet, "
            "NumPy's arrays, JSON, or a file of Stata, SPSS or SAS, plain or compressed."
        )
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)  # Refuses codecs that are not for text.
        text = codecs.iterdecode(blocks_of(file), encoding)
        if encoding == "utf-8" or (encoding == "ascii" and given):
            all(text)  # Only to check it.
        elif encoding != "ascii":
            file = spooled(map(str.encode, text), source.cleanup)
    except LookupError:
        raise InputError(f"There is no text encoding {quote(encoding)}. Try cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"The file's format is not recognised, or it is not text in {encoding}. If it is text, "
            "name its code page with the option `encoding`, or save it as UTF-8."
        ) from None
    reading = source.reading | {"encoding": "utf-8" if encoding == "ascii" else encoding}
    warnings = [_GUESSED] if encoding == "cp1252" and not given else []
    return replace(source, file=file, reading=reading, warnings=warnings)
