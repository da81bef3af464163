"""Every format: how it is recognised, how it is read, and which options it takes."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from zipfile import ZipFile

from dendrocut.data.errors import Fix, InputError, quote
from dendrocut.io.content import Content
from dendrocut.io.options import MEANING, ReadingOptions
from dendrocut.io.read.binary.npy import read_npy
from dendrocut.io.read.binary.npz import read_npz
from dendrocut.io.read.binary.parquet import read_parquet
from dendrocut.io.read.binary.statistics import SAS, SAS_TRANSPORT, SPSS, STATA, read_statistics
from dendrocut.io.read.binary.workbook import read_ods, read_xls, read_xlsx
from dendrocut.io.read.containers import ZIP_MAGIC, is_npz
from dendrocut.io.read.json.file import is_json, read_json
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.arff import is_arff, read_arff
from dendrocut.io.read.text.delimited import read_delimited
from dendrocut.io.read.text.gct import read_gct
from dendrocut.io.read.text.libsvm import is_libsvm, read_libsvm
from dendrocut.io.read.text.matrix_market import read_matrix_market
from dendrocut.io.read.text.orange import is_orange, read_orange
from dendrocut.io.read.text.phylip import is_phylip, read_phylip
from dendrocut.io.read.text.sequences import (
    is_asked_for_lines,
    is_fasta,
    is_no_table,
    read_fasta,
    read_lines,
)
from dendrocut.io.read.text.triangles import is_triangle, read_triangle


class Format(NamedTuple):
    name: str
    """As a dataset's `reading` gives it."""
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Content]
    options: frozenset[str]
    """Those that it takes. With `encoding` among them, it is text."""

    def refuse_others(self, options: ReadingOptions, source: Source) -> None:
        member, wanted = source.reading.get("member"), options.sheet
        if member and wanted and "sheet" not in self.options:
            raise InputError(
                f"The archive has no file {quote(wanted)}, only {quote(member)}.",
                fixes=[Fix(f"Read {quote(member)}", read={"sheet": member})],
            )
        options.allow_only(self.options, f"a file of the format `{self.name}`")


def _starts(sign: bytes) -> Callable[[Source], bool]:
    return lambda source: bool(re.match(sign, source.head))


def _is_npz(source: Source) -> bool:
    return source.head.startswith(ZIP_MAGIC) and is_npz(source.file)


def _is_ods(source: Source) -> bool:
    return source.head.startswith(ZIP_MAGIC) and "mimetype" in ZipFile(source.file).namelist()


_SHEET = MEANING | {"sheet", "header", "decimal"}
_TEXT = MEANING | {"encoding"}
_DELIMITED = _TEXT | {"header", "decimal", "delimiter"}
_OF_ONE_KIND = frozenset({"kind", "encoding"})

# The first that recognises a file reads it.
FORMATS = (
    Format("npy", _starts(rb"\x93NUMPY"), read_npy, MEANING),
    # A table's first column may be called PAR1, but text has no control bytes.
    Format("parquet", _starts(rb"(?s)PAR1.*[\x00-\x08]"), read_parquet, MEANING | {"decimal"}),
    Format("xls", _starts(rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), read_xls, _SHEET),
    Format("stata", _starts(STATA), partial(read_statistics, "dta", "Stata"), MEANING),
    Format("spss", _starts(SPSS), partial(read_statistics, "sav", "SPSS"), MEANING),
    Format("sas", _starts(SAS), partial(read_statistics, "sas7bdat", "SAS"), MEANING),
    Format("sas", _starts(SAS_TRANSPORT), partial(read_statistics, "xport", "SAS"), MEANING),
    Format("npz", _is_npz, read_npz, MEANING | {"sheet"}),
    Format("ods", _is_ods, read_ods, _SHEET),
    Format("xlsx", _starts(ZIP_MAGIC), read_xlsx, _SHEET),
    Format("fasta", is_fasta, read_fasta, _OF_ONE_KIND),
    Format("json", is_json, read_json, _TEXT | {"header", "decimal"}),
    Format("lines", is_asked_for_lines, read_lines, _OF_ONE_KIND | {"header"}),
    Format("matrix_market", _starts(rb"(?i)\s*%%?MatrixMarket\s"), read_matrix_market, _TEXT),
    Format("arff", is_arff, read_arff, _TEXT),
    Format("libsvm", is_libsvm, read_libsvm, _OF_ONE_KIND | {"transpose"}),
    Format("gct", _starts(rb"#1\.[23][ \t]*[\r\n]+[0-9]+\t[0-9]+\s"), read_gct, _TEXT),
    Format("orange", is_orange, read_orange, _TEXT),
    Format("phylip", is_phylip, read_phylip, _OF_ONE_KIND | {"similarity"}),
    Format("table", is_triangle, read_triangle, _DELIMITED),
    Format("lines", is_no_table, read_lines, _OF_ONE_KIND | {"header"}),
    Format("table", lambda source: True, read_delimited, _DELIMITED),
)


def is_binary(source: Source) -> bool:
    return any(each.recognises(source) for each in FORMATS if "encoding" not in each.options)


def recognise(source: Source) -> Format:
    """Of a binary file, or of text that has been decoded."""
    is_text = "encoding" in source.reading
    candidates = (each for each in FORMATS if is_text == ("encoding" in each.options))
    return next(each for each in candidates if each.recognises(source))
