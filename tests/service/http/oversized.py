"""Small files that stand for vast ones, by the setting that must refuse each at its default."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
from numpy.lib import format as npy_format
from pyarrow import parquet

MILLION = 1_000_000


def repeated(unit, millions, head=b"", tail=b"", pack=gzip.compress):
    """Compressed streams may follow one another, so one is packed and repeated."""
    return pack(head) + pack(unit * MILLION) * millions + pack(tail)


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tar_of_rows():
    member = tarfile.TarInfo("rows.csv")
    member.size = 50 * MILLION
    return repeated(b"1\n", 25, member.tobuf(), bytes(2048))


def npy_head(*shape, dtype="|u1"):
    file = io.BytesIO()
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(file, header)
    return file.getvalue()


def sparse_npz():
    file = io.BytesIO()
    rows, none = 25 * MILLION, np.zeros(0, np.int8)
    parts = {"indptr": np.zeros(rows + 1, np.int8), "indices": none, "data": none}
    np.savez_compressed(file, format="csr", shape=(rows, 2), **parts)
    return file.getvalue()


def as_parquet(cells, groups=1, **options):
    table, file = pa.table({"x": cells}), io.BytesIO()
    with parquet.ParquetWriter(file, table.schema, compression="zstd", **options) as writer:
        for _ in range(groups):
            writer.write_table(table)
    return file.getvalue()


def one_word(rows, length=MILLION):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["a" * length])


def workbook(rows, shared=b""):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = b"<worksheet><sheetData>%b</sheetData></worksheet>" % rows
    strings = b"<sst><si><t>%b</t></si></sst>" % shared
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": strings})


ARFF = b"@relation r\n%b@data\n"
MARKET = b"%%MatrixMarket matrix "

# Each has a way to write it, and a query.
OVERSIZED = {
    "MAX_ROWS": {
        "gzip": (lambda: repeated(b"1,2\n", 50), ""),
        "bzip2": (lambda: repeated(b"1\n", 21, pack=bz2.compress), ""),
        "xz": (lambda: repeated(b"1\n", 21, pack=lzma.compress), ""),
        "zstd": (lambda: repeated(b" 1\r", 21, pack=zstd), ""),
        "zip": (lambda: zipped({"a.csv": b"1\n" * 21 * MILLION}), ""),
        "tar": (tar_of_rows, ""),
        "one row too many": (lambda: repeated(b"1\n", 20, b"x\n", b"1"), ""),
        "quoted": (lambda: repeated(b'"a",1\n', 21), ""),
        "lines": (lambda: repeated(b"a\n", 21), "kind=strings"),
        "FASTA": (lambda: repeated(b">\nA\n", 21), ""),
        "ARFF": (lambda: repeated(b"1\n", 21, ARFF % b"@attribute x real\n"), ""),
        "Orange": (lambda: repeated(b"1,2\n", 21, b"C#x,C#y\n"), ""),
        "GCT": (lambda: repeated(b"a\tb\t1\n", 21, b"#1.2\n3\t1\nName\tAbout\tx\n"), ""),
        "libsvm": (lambda: repeated(b"1:1\n", 21), ""),
        "Matrix Market": (
            lambda: repeated(b"1\n", 21, MARKET + b"array real general\n21000000 1\n"),
            "",
        ),
        "sparse Matrix Market": (
            lambda: MARKET + b"coordinate real general\n90000000 1 1\n1 1 1\n",
            "",
        ),
        "PHYLIP": (lambda: b"90000000\na\nb 1\nc 1 2\n", ""),
        "JSON": (lambda: repeated(b"[1],", 21, b"[", b"[1]]"), ""),
        "JSON object": (lambda: repeated(b'"",', 21, b'{"strings":[', b'""]}'), ""),
        "JSON Lines": (lambda: repeated(b"[1]\n", 21), ""),
        "npy": (lambda: repeated(b"\1", 50, npy_head(50 * MILLION)), ""),
        "npz": (lambda: zipped({"a.npy": npy_head(50 * MILLION) + bytes(50 * MILLION)}), ""),
        "sparse npz": (sparse_npz, ""),
        "Parquet": (lambda: as_parquet(np.zeros(MILLION, np.bool_), 50), ""),
    },
    "MAX_COLUMNS": {
        "line": (lambda: repeated(b"11,", 30), ""),
        "late line": (lambda: repeated(b"11,", 30, b"1,2\n" * 999), ""),
        "transposed": (lambda: repeated(b"1,2\n", 10), "transpose=true"),
        "JSON": (lambda: repeated(b"1,", 20, b'{"points":[[', b"1]]}"), ""),
        "npy": (lambda: repeated(b"\1", 50, npy_head(1, 50 * MILLION)), ""),
        "Parquet list": (lambda: as_parquet(pa.array([np.zeros(MILLION, np.int8)]), 20), ""),
    },
    "MAX_STRING_LENGTH": {
        "line": (lambda: repeated(b"a", 250), ""),
        "late line": (lambda: repeated(b"a\n", 10, tail=b"a" * 100_001), "kind=strings"),
        "FASTA": (lambda: repeated(b"ACGT" * 15 + b"\n", 2, b">s\n"), ""),
        "JSON": (lambda: repeated(b"a", 60, b'{"strings":["', b'"]}'), ""),
        "Parquet dictionary": (lambda: as_parquet(one_word(500, 3 * MILLION)), "kind=strings"),
        "Parquet": (lambda: as_parquet(["a" * 50 * MILLION], 4), "kind=strings"),
    },
    "MAX_JSON_BYTES": {"gzip": (lambda: repeated(b" ", 270, b"[[1"), "")},
    "MAX_JSON_DEPTH": {"gzip": (lambda: repeated(b"[", 50), "")},
    "MAX_UPLOAD_BYTES": {
        "Parquet dictionary": (lambda: as_parquet(one_word(5000), store_schema=False), ""),
        "Parquet list of words": (
            lambda: as_parquet(
                pa.ListArray.from_arrays([0, 5000], one_word(5000)), store_schema=False
            ),
            "",
        ),
        "xlsx far cell": (lambda: workbook(b'<row><c r="XFD999999"><v>1</v></c></row>'), ""),
        "xlsx shared string": (
            lambda: workbook(b'<row><c t="s"><v>0</v></c></row>' * 100_000, b"a" * 30_000),
            "",
        ),
        "sparse ARFF": (lambda: repeated(b"{}\n", 1, ARFF % (b"@attribute x real\n" * 999)), ""),
    },
    "UPLOAD_MEMORY_BYTES": {
        "digits": (lambda: repeated(b"1," * 9 + b"1\n", 10), ""),
        "NaN": (lambda: repeated(b"[NaN],", 9, b'{"points":[', b"[1]]}"), ""),
        "pairs": (lambda: repeated(b"a,b,1\n", 30), "kind=pairs"),
        "condensed": (lambda: repeated(b"1,", 50, b'{"condensed_distances":[', b"1]}"), ""),
    },
}
