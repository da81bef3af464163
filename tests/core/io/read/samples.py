"""Small files of the rarer formats, and ways to write and read them."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.io import mmwrite
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import dump_svmlight_file

from dendrocut.data.errors import InputError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file

LIMITS = Limits(max_upload_bytes=2**24, max_rows=20_000_000, max_columns=100_000)
CSV = b"x,y\n1.5,2\n3,4.25\n5,7\n"
POINTS = [[1.5, 2], [3, 4.25], [5, 7]]
TREES = ["oak", "elm", "ash", "fir", "yew"]
CONDENSED = pdist(np.random.default_rng(0).random((5, 3))).round(4)
SQUARE = squareform(CONDENSED)


def read(body, **options):
    content = body.encode() if isinstance(body, str) else body
    options = {name: True if value == "true" else value for name, value in options.items()}
    return read_file(io.BytesIO(content), ReadingOptions(**options), LIMITS)


def refusal(body, **options):
    with pytest.raises(InputError) as caught:
        read(body, **options)
    return caught.value


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(content):
    file, member = io.BytesIO(), tarfile.TarInfo("export/data.csv")
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def dense(upload):
    data = upload.dataset.data
    return data.matrix().toarray() if data.sparse else data.values


def scattered(seed, n=8, d=6):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, d)).round(3) * (rng.random((n, d)) < 0.4)
    values[0, 0] = values[-1, -1] = 1
    return values + 0.0


PACKERS = {
    "gzip": lambda content: gzip.compress(content, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped(
        {"a/data.csv": content, "__MACOSX/a/._data.csv": "\0", ".DS_Store": "", "README": "Hi"}
    ),
    "tar": tarred,
}


def as_json(values):
    rows = sparse.csr_array(values)
    parts = {"indptr": rows.indptr, "indices": rows.indices, "values": rows.data}
    return json.dumps({"sparse": {"shape": rows.shape} | {k: v.tolist() for k, v in parts.items()}})


def as_libsvm(values, **options):
    file = io.BytesIO()
    dump_svmlight_file(values, np.arange(len(values)) % 2, file, **options)
    return file.getvalue()


def as_npz(convert):
    return lambda values: written(sparse.save_npz, convert(values))


MATRIX_WRITERS = {
    "npy": lambda values: written(np.save, values),
    "npz": lambda values: written(np.savez, values),
    "array": lambda values: written(mmwrite, values),
    "coordinates": lambda values: written(mmwrite, sparse.coo_array(values)),
    "libsvm from 0": as_libsvm,
    "libsvm from 1": lambda values: as_libsvm(values, zero_based=False, comment="made here"),
    "libsvm with queries": lambda values: as_libsvm(values, query_id=np.arange(len(values))),
    "json": as_json,
    "bsr": as_npz(lambda values: sparse.bsr_array(values, blocksize=(2, 3))),
} | {name: as_npz(getattr(sparse, f"{name}_array")) for name in ("csr", "csc", "coo", "dia")}
MARKET = "%%MatrixMarket matrix coordinate real general\n"
ARFF = """% A note
@RELATION 'a b'
@attribute 'x one' numeric
@attribute y REAL
@attribute size {1,2}
@attribute Class {'a, b',c}
@data
1.5,2,1,'a, b'
% Another
3,4.25,2,c
5,7,1,c
"""
ORANGE = "who\tx\ty\tsize\tkind\ns\tc\tcontinuous\t1 2\td\nmeta\t\t\t\tclass\n"
ORANGE_ROWS = "a\t1.5\t2\t1\t0\nb\t3\t4.25\t2\t1\nc\t5\t7\t1\t1\n"
GCT = "#1.2\n3\t2\nName\tDescription\tx\ty\na\t9\t1.5\t2\nb\t8\t3\t4.25\nc\t1\t5\t7\n"
DECLARED = {
    "arff": ARFF,
    "sparse arff": ARFF.partition("@data")[0] + "@data\n{0 1.5,1 2}\n{0 3, 1 4.25, 2 2}\n5,7,1,c",
    "orange": ORANGE + ORANGE_ROWS,
    "orange on one line": "mS#who\tC#x\ty\tD#size\tcD#kind\n" + ORANGE_ROWS,
    "gct 1.2": GCT,
    "gct 1.3": "#1.3\n3\t2\t1\t1\nid\tchr\tx\ty\ndose\tna\t1\t2\n" + GCT.split("\n", 3)[3],
}
PARTS = {
    "square": lambda row: slice(None),
    "lower": lambda row: slice(row),
    "lower with diagonal": lambda row: slice(row + 1),
    "upper": lambda row: slice(row + 1, None),
    "upper with diagonal": lambda row: slice(row, None),
}
NAMINGS = {
    "tabs": ("Homo sapiens {}", "{}\t"),
    "relaxed": ("a_rather_long_name_{}", "{} "),
    "numbers": ("1{}", "{:10}"),
    "strict": ("Sample {}", "{:10}"),
    "strict and full": ("Salmo g{:03}", "{}"),
}


def phylip(square, part, naming, per_line=99):
    name, field = NAMINGS[naming]
    names, lines = [name.format(row) for row in range(len(square))], [f"  {len(square)}"]
    for row, values in enumerate(square):
        cells = [f"{value:.4f}" for value in values[PARTS[part](row)]]
        pieces = [" ".join(cells[at : at + per_line]) for at in range(0, len(cells), per_line)]
        lines.append(field.format(names[row]) + "\n ".join(pieces))
    return "\n".join(lines) + "\n", names


def half_filled(part, square=SQUARE):
    values = np.full(square.shape, np.nan)
    for row in range(len(square)):
        values[row, PARTS[part](row)] = square[row, PARTS[part](row)]
    return pd.DataFrame(values, TREES, TREES)
