"""Archives, sparse formats, declared tables and distances, against what writes them."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.io import arff, mmwrite
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import dump_svmlight_file

from dendrocut.data import Distances
from dendrocut.data.errors import InputError
from dendrocut_service.readers.errors import MalformedBodyError, TooLargeError
from dendrocut_service.readers.files import read_file
from dendrocut_service.readers.options import FileOptions
from dendrocut_workers.model.settings import Settings

LIMITS = Settings(max_upload_bytes=2**24)
CSV = b"x,y\n1.5,2\n3,4.25\n5,7\n"
POINTS = [[1.5, 2], [3, 4.25], [5, 7]]
TREES = ["oak", "elm", "ash", "fir", "yew"]
CONDENSED = pdist(np.random.default_rng(0).random((5, 3))).round(4)
SQUARE = squareform(CONDENSED)


def read(body, **options):
    content = body.encode() if isinstance(body, str) else body
    options = {name: True if value == "true" else value for name, value in options.items()}
    return read_file(io.BytesIO(content), FileOptions(**options), LIMITS)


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


@pytest.mark.parametrize("container", PACKERS)
def test_containers_are_unpacked_within_the_limit(container):
    pack = PACKERS[container]
    upload = read(pack(CSV))
    assert (dense(upload).tolist(), upload.reading["containers"]) == (POINTS, [container])
    with pytest.raises(TooLargeError):
        read_file(io.BytesIO(pack(CSV * 100)), FileOptions(), Settings(max_upload_bytes=2000))
    whole = pack(CSV * 1000)
    assert "damaged" in str(refusal(whole[: len(whole) // 2]))


@pytest.mark.parametrize(
    "wrapper",
    ["```json\n{}\n```\n", "Here it is:\n\n```\n{}\n```\nEnjoy.", "// a\n{}", "/* a\nb */ {}"],
)
def test_json_is_found_behind_fences_and_comments(wrapper):
    for text in (json.dumps(POINTS), json.dumps({"points": POINTS})):
        assert dense(read(wrapper.format(text))).tolist() == POINTS


def test_npz_gives_its_one_matrix_or_the_array_that_is_named():
    body = written(np.savez_compressed, y=[1, 2, 3], X=POINTS, notes=np.array([{}]))
    assert dense(read(body)).tolist() == POINTS
    assert dense(read(body, sheet="y")).tolist() == [[1], [2], [3]]
    assert "object" in str(refusal(body, sheet="notes"))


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


@pytest.mark.parametrize("writer", MATRIX_WRITERS)
def test_matrices_come_back_as_they_were_written(writer):
    for seed in range(10):
        values = scattered(seed)
        body = MATRIX_WRITERS[writer](values)
        assert read(body).dataset.sparse == (writer not in ("npy", "npz", "array"))
        np.testing.assert_allclose(dense(read(body)), values, rtol=1e-15)
        np.testing.assert_allclose(dense(read(body, transpose=True)), values.T, rtol=1e-15)


@pytest.mark.parametrize("store", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize(("symmetry", "sign"), [("symmetric", 1), ("skew-symmetric", -1)])
def test_matrix_market_mirrors_a_triangle(store, symmetry, sign):
    values = scattered(1, 6, 6) + sign * scattered(1, 6, 6).T
    body = written(mmwrite, store(values), symmetry=symmetry)
    np.testing.assert_allclose(dense(read(body)), values, rtol=1e-15)


def test_a_pattern_holds_ones():
    body = written(mmwrite, sparse.coo_array(scattered(2)), field="pattern")
    assert np.array_equal(dense(read(body)), scattered(2) != 0)


def test_libsvm_keeps_labels_queries_and_comments():
    upload = read("+1 qid:7 1:3 4:1 # first\n-1 qid:7\n1,2 qid:8 2:1e-1\n")
    assert dense(upload).tolist() == [[3, 0, 0, 1], [0, 0, 0, 0], [0, 0.1, 0, 0]]
    assert {c.name: c.cells.to_pylist() for c in upload.table.columns if c.cells} == {
        "label": ["+1", "-1", "1,2"],
        "qid": ["7", "7", "8"],
        "comment": ["first", None, None],
    }


MARKET = "%%MatrixMarket matrix coordinate real general\n"


def test_a_vast_shape_is_refused_but_hashed_features_are_not():
    for shape in ("9000000000 2", "2 9000000000"):
        with pytest.raises(TooLargeError):
            read(f"{MARKET}{shape} 1\n1 1 1\n")
    assert "empty rows" in str(refusal(f"{MARKET}19000000 2 1\n1 1 1\n"))
    assert read(f"1 1:1\n0 {2**20}:1\n").dataset.d == 2**20


@pytest.mark.parametrize(
    "change",
    [
        {"indices": [0, 3]},
        {"indices": [0, -1]},
        {"indices": [0, 0.5]},
        {"indptr": [0, 3, 2]},
        {"indptr": [1, 1, 2]},
        {"indptr": [0, 2]},
        {"values": [1]},
        {"shape": [2, 0]},
    ],
)
def test_a_broken_sparse_structure_is_refused(change):
    parts = {"shape": [2, 3], "indptr": [0, 1, 2], "indices": [0, 2], "values": [1, 2]}
    assert dense(read(json.dumps({"sparse": parts}))).tolist() == [[1, 0, 0], [0, 0, 2]]
    parts |= change
    refusal(json.dumps({"sparse": parts}))
    refusal(written(np.savez, format=b"csr", data=parts.pop("values"), **parts))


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


@pytest.mark.parametrize("form", DECLARED)
def test_declared_classes_and_categories_are_not_taken_for_numbers(form):
    assert dense(read(DECLARED[form])).tolist() == POINTS


def test_arff_agrees_with_scipy():
    values = scattered(3)
    header = "".join(f"@attribute a{column} numeric\n" for column in range(values.shape[1]))
    text = f"@relation r\n{header}@data\n" + pd.DataFrame(values).to_csv(header=False, index=False)
    assert dense(read(text)).tolist() == list(map(list, arff.loadarff(io.StringIO(text))[0]))


def test_arff_has_gaps_and_categories():
    assert read(ARFF.replace("4.25", "?"), missing="drop").dataset.n == 2
    mixed = read(ARFF, columns="*").dataset
    assert (mixed.kind, mixed.columns) == ("mixed", ["x one", "y", "size"])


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


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("part", PARTS)
def test_phylip_in_every_form(part, naming):
    for n, per_line in [(3, 99), (4, 99), (12, 99), (12, 7)]:
        condensed = pdist(np.random.default_rng(n).random((n, 3))).round(4)
        text, names = phylip(squareform(condensed), part, naming, per_line)
        dataset = read(text).dataset
        assert (dataset.names, dataset.data.condensed.tolist()) == (names, condensed.tolist())


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("3\tlabelled\na b\nc\t1\nd\t2\t3\n", ["a b", "c", "d"]),
        ("3\taxis=1\trow_labels\na\t0\nb\t1\t0\nc\t2\t3\t0\n", ["a", "b", "c"]),
        ("3\taxis=0\tcol_labels\na\tb\tc\n0\n1\t0\n2\t3\t0\n", ["a", "b", "c"]),
        ("3\n0\n1\t0\n2\t3\t0\n", None),
        ("a\nb\t1\nc\t2\t3\n", ["a", "b", "c"]),
    ],
)
def test_orange_and_bare_triangles(text, names):
    dataset = read(text).dataset
    assert (dataset.names, dataset.data.condensed.tolist()) == (names, [1, 2, 3])


def half_filled(part, square=SQUARE):
    values = np.full(square.shape, np.nan)
    for row in range(len(square)):
        values[row, PARTS[part](row)] = square[row, PARTS[part](row)]
    return pd.DataFrame(values, TREES, TREES)


FRAME_WRITERS = {
    "csv": lambda frame: frame.to_csv(),
    "ragged": lambda frame: "\n".join(line.rstrip(",") for line in frame.to_csv().splitlines()),
    "tsv": lambda frame: frame.to_csv(sep="\t", na_rep="NA"),
    "no corner": lambda frame: frame.to_csv(sep="\t", index_label=False),
    "decimal comma": lambda frame: frame.to_csv(sep=";", decimal=","),
    "trimmed": lambda frame: frame.dropna(how="all").dropna(how="all", axis=1).to_csv(),
    "xlsx": lambda frame: written(frame.to_excel),
}


@pytest.mark.parametrize("writer", FRAME_WRITERS)
@pytest.mark.parametrize("part", list(PARTS)[1:])
def test_half_filled_matrices_need_no_options(part, writer):
    dataset = read(FRAME_WRITERS[writer](half_filled(part))).dataset
    assert (dataset.names, dataset.data.condensed.tolist()) == (TREES, CONDENSED.tolist())


@pytest.mark.parametrize(("part", "full"), [("square", 100), ("lower", 1), ("upper", 1)])
def test_similarities_are_taken_from_the_diagonal_or_from_one(part, full):
    body = half_filled(part, full - SQUARE).to_csv()
    data = read(body, kind="distances", similarity=True).dataset.data
    np.testing.assert_allclose(data.condensed, CONDENSED, atol=1e-12)


def test_single_precision_is_forgiven_but_real_faults_are_not():
    rows = np.random.default_rng(0).normal(size=(20, 300)).astype(np.float32).repeat(2, axis=0)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    cosines = np.array([rows @ row for row in rows])
    cosines[np.tri(40, dtype=bool)] += np.float32(1.2e-7)
    similar = read(written(np.save, cosines), kind="distances", similarity=True).dataset.data
    for data in (similar, Distances.of(1 - cosines)):
        np.testing.assert_allclose(data.condensed, pdist(rows, "cosine"), atol=2e-6)
    for faulty in ([[0, 1, 1e9], [2, 0, 1], [1e9, 1, 0]], [[0, -1, 1e9], [-1, 0, 1], [1e9, 1, 0]]):
        with pytest.raises(InputError):
            Distances.of(faulty)


def listed(upload):
    data, names = upload.dataset.data, upload.dataset.names
    rows = np.arange(data.n).repeat(np.diff(data.offsets))
    pairs = zip(rows, data.others, data.distances, strict=True)
    return {frozenset((names[i], names[j])): distance for i, j, distance in pairs}


@pytest.mark.parametrize("header", ["", "a,b,d\n"])
@pytest.mark.parametrize(
    "name", ["item {}", "00{}", "1.{}0", "9999999999{}", "123456789012345678{}"]
)
def test_pairs_keep_their_names_and_the_closest_value(header, name):
    rng = np.random.default_rng(0)
    ends = [(name.format(i), name.format(j)) for i, j in rng.integers(0, 9, (40, 2))]
    values = [0 if a == b else rng.random() for a, b in ends]
    text = header + "".join(f"{a},{b},{v}\n" for (a, b), v in zip(ends, values, strict=True))
    expected = {}
    for pair, value in zip(map(frozenset, ends), values, strict=True):
        if len(pair) == 2:
            expected[pair] = min(value, expected.get(pair, 1))
    upload = read(text, kind="pairs")
    assert upload.dataset.names == list(dict.fromkeys(end for pair in ends for end in pair))
    assert listed(upload) == expected
    assert "pairs_differ" in [warning.code for warning in upload.warnings]


def test_pairs_with_themselves_give_the_full_similarity():
    upload = read("a\ta\t100\na\tb\t97\nb\ta\t97\nc\tc\t100\n", kind="pairs", similarity=True)
    assert (listed(upload), upload.dataset.data.farthest[0]) == ({frozenset("ab"): 3}, 100)
    assert (upload.dataset.n, upload.warnings) == (3, [])


PAIRS = "left,right,score\nr1,r2,0.95\nr2,r3,0.8\nr4,r5,0.9\nr1,r4,0.2\n"
WIDE_PAIRS = "q,m,id,hits\nab,cd,0.5,7\ncd,ef,0.25,9\nab,ef,0.75,2\n"
SIMILAR = half_filled("square", 1 - SQUARE).to_csv()


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (half_filled("square").to_csv(), "looks_like_distances"),
        (pd.DataFrame(SQUARE).to_csv(index=False), "looks_like_distances"),
        (written(np.save, SQUARE), "looks_like_distances"),
        (SIMILAR, "looks_like_similarities"),
        (json.dumps((100 - SQUARE).tolist()), "looks_like_similarities"),
        (PAIRS, "looks_like_pairs"),
        (WIDE_PAIRS, "looks_like_pairs"),
        ("source,target,weight\n1,2,5\n2,3,4\n1,3,9\n", "looks_like_pairs"),
    ],
    ids=range(8),
)
def test_the_fixes_of_a_lookalike_work(body, code):
    [warning] = [each for each in read(body).warnings if each.code == code]
    assert warning.fixes
    for fix in warning.fixes:
        fixed = read(body, **fix.read)
        assert (fixed.dataset.kind, list(fixed.warnings)) == ("distances", [])


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), {}),
        (zipped({"a.csv": CSV}), {"sheet": "b.csv"}),
        (written(np.savez, a=POINTS, b=POINTS), {"sheet": "c"}),
        (SIMILAR, {"kind": "distances"}),
        (SIMILAR, {"similarity": True}),
        (written(np.save, 1 - SQUARE), {"similarity": True}),
        (half_filled("lower with diagonal", 1 - SQUARE).to_csv(), {}),
        (phylip(100 - SQUARE, "square", "tabs")[0], {}),
        (PAIRS, {"similarity": True}),
        (PAIRS + "r1,r1,1\n", {"kind": "pairs"}),
        (PAIRS + "r1,r5,NA\n", {"kind": "pairs"}),
        (WIDE_PAIRS, {"kind": "pairs"}),
    ],
    ids=range(12),
)
def test_the_fixes_of_a_refusal_work(body, options):
    fixes = refusal(body, **options).fixes
    assert fixes
    for fix in fixes:
        assert read(body, **options | fix.read).dataset.n >= 3


@pytest.mark.parametrize(
    ("text", "options", "n"),
    [
        ("2\n0\n1\n1\n0\n", {}, 5),
        ("3\n1\n2\n1\n4\n4\n1\n", {}, 7),
        ("3\nfoo\nbar\nbaz\n", {}, 4),
        ("1 10:30 17:45\n2 11:15 18:00\n3 12:00 19:10\n", {"columns": "0"}, 3),
        ("p,q\nc,t\nc,c\na,g\nt,t\n", {"columns": "p,q"}, 4),
        ('x,y,answer\n1,2,"See:\n```json\n[1, 2]\n```"\n3,4,no\n5,7,none\n', {"columns": "x"}, 3),
    ],
    ids=range(6),
)
def test_plain_files_are_not_taken_for_rarer_formats(text, options, n):
    upload = read(text, **options)
    assert (upload.dataset.n, upload.reading["format"] in ("table", "lines")) == (n, True)


def test_ragged_numbers_are_never_strings_unasked():
    assert refusal("a 1 2 3 4 5\nb 1\nc 1 2 3\nd 1 2 3 4 5 6 7\ne 1 2\n").line


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (CSV, {"similarity": True}),
        (as_libsvm(scattered(0)), {"columns": "1"}),
        (as_libsvm(scattered(0)), {"kind": "distances"}),
        (as_json(scattered(0)), {"missing": "mean"}),
        (ARFF, {"header": True}),
        (">a\nAC\n>b\nGT\n", {"transpose": True}),
        (PAIRS, {"kind": "pairs", "transpose": True}),
        (phylip(SQUARE, "lower", "tabs")[0], {"columns": "1"}),
    ],
    ids=range(8),
)
def test_an_option_that_does_not_apply_is_refused(body, options):
    assert list(options)[-1] in str(refusal(body, **options))


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("5\na\nb 1\nc 1 2\nd 1 2\ne 1 2 3 4\n", 5),
        ("5\na\nb 1\nc 1 2\nd 1 2 3\n", 5),
        ("3\na 0 1 2\nb 1 0 3\nc 2 4 0\n", 3),
        (",a,b,c,d\na,0\nb,1,0\nc,1,2,0\nd,1,,3,0\n", 5),
        (MARKET + "2 2 2\n1 1 1\n3 1 1\n", 4),
        (MARKET + "2 2 2\n1 1 1\n2 1\n", 4),
        (MARKET + "% note\n2 2 3\n1 1 1\n", 3),
        ("1 1:2\n0 2:1\n1 3:1\n0 2:x\n", 4),
        ("1 1:2\n0 2:1 2:3\n", 2),
        (ARFF.replace("4.25", "four"), 10),
        (ARFF + "1,2\n", 12),
        (ARFF + "{9 1}\n", 12),
        (GCT + "d\t1\t2\t3\n", 2),
    ],
    ids=range(13),
)
def test_a_fault_is_placed_on_its_line(body, line):
    assert refusal(body).line == line


ORIGINALS = (
    {name: (pack(CSV), {}) for name, pack in PACKERS.items()}
    | {name: (write(scattered(0)), {}) for name, write in MATRIX_WRITERS.items()}
    | {name: (text, {}) for name, text in DECLARED.items()}
    | {part: (phylip(SQUARE, part, "strict", 3)[0], {}) for part in PARTS}
    | {
        "half-filled": (half_filled("lower").to_csv(), {}),
        "similarities": (SIMILAR, {"kind": "distances", "similarity": True}),
        "pairs": (PAIRS, {"kind": "pairs", "similarity": True}),
        "unasked pairs": (WIDE_PAIRS, {}),
        "fence": (f"```json\n{POINTS}\n```", {}),
    }
)
ROUNDS = 40
INSERTS = [b"", b"\n", b"\t", b" ", b",", b'"', b"-", b"9999999", b"1e999", b"nan", b"\xff", b"{"]


def mutated(body, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(body) + 1)
        insert = INSERTS[rng.integers(len(INSERTS))] if rng.random() < 0.6 else rng.bytes(1)
        body = body[:at] + insert + body[at + rng.choice([0, 1, len(insert), 9]) :]
    return body


def mutated_inside(body, rng):
    """Past the checksums, which would stop nearly every change to an npz."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(files))
    return zipped(files | {name: mutated(files[name], rng)})


@pytest.mark.parametrize("original", ORIGINALS)
def test_mutated_files_are_read_or_refused_in_little_memory(original):
    body, options = ORIGINALS[original]
    body, rng = body.encode() if isinstance(body, str) else body, np.random.default_rng(0)
    read(body, **options)
    tracemalloc.start()
    try:
        for turn in range(ROUNDS):
            mutate = mutated_inside if turn % 2 and body.startswith(b"PK") else mutated
            with suppress(InputError, MalformedBodyError, TooLargeError):
                read(mutate(body, rng), **options)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
