"""Matrices of distances, and lists of pairs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from dendrocut.data import Distances
from dendrocut.data.errors import InputError
from tests.core.io.read.samples import (
    CONDENSED,
    NAMINGS,
    PARTS,
    SQUARE,
    TREES,
    half_filled,
    phylip,
    read,
    written,
)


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
