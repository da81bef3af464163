"""The model file's format: what it is, and what becomes of files that depart from it."""

import hashlib
import inspect
import io
import json
import pickle
import struct
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from msgspec import inspect as inspecting
from scipy.sparse import csr_array
from xxhash import xxh3_64_intdigest

import dendrocut
from dendrocut.data import GappedPoints, SparsePoints, Strings
from dendrocut.io.model_file.archive import VERSION
from dendrocut.io.model_file.document import Document
from dendrocut.io.model_file.parts import Part, all_parts, shapes_of
from dendrocut.methods.predicting.placers import Placer
from dendrocut.methods.predicting.row_digests import row_digests
from tests.support.models import blobs, customers, edited, fitted

POINTS = blobs(120, 0)
TEXTS = ["goal match striker", "match league coach", "bank loan interest", "loan market shares"] * 5
CASES = {
    **{
        method: (POINTS, method, {})
        for method in (
            *("kmeans", "hdbscan", "dbscan", "cubn", "denclue", "gaussian_mixture", "model_based"),
            *("optigrid", "sting", "ghsom", "gtm"),
        )
    },
    "exceptions": (np.random.default_rng(0).random((200, 2)), "a_ward", {"scale": "range"}),
    "copies": (POINTS.round().astype(np.float32), "single", {"scale": "zscore"}),
    "edited": (POINTS, "kmeans", {}),
    "whitened": (POINTS, "single", {"metric": "mahalanobis"}),
    "sparse": (csr_array(np.maximum(blobs(60, 0), 0)), "single", {}),
    "prepared": (customers(150, 0), "kmeans", {"prepare": "auto"}),
    "mixed": (customers(60, 0), "single", {"columns": "age,plan", "missing": "pairwise"}),
    "strings": (TEXTS, "single", {"metric": "levenshtein"}),
    "tfidf": (TEXTS, "single", {"metric": "tfidf"}),
}


def saved(case, folder):
    rows, method, options = CASES[case]
    found = fitted(rows, method, **options)
    return (edited(found) if case == "edited" else found).save(folder / "model").read_bytes()


def unpacked(content):
    with ZipFile(io.BytesIO(content)) as archive:
        document, names = json.loads(archive.read("model.json")), archive.namelist()[1:]
        return document, {name: np.load(io.BytesIO(archive.read(name))) for name in names}


def packed(document, arrays):
    """By the manual's account of the format."""
    with ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("model.json", json.dumps(document))
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.save(member, array, allow_pickle=True)
        archive.comment = b"sha256:" + bytes(64)
    body = file.getvalue()[:-64]
    return body + hashlib.sha256(body).hexdigest().encode()


def refusal(content):
    with pytest.raises(dendrocut.InputError) as caught:
        dendrocut.load(content)
    return str(caught.value)


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    return saved("kmeans", tmp_path_factory.mktemp("model"))


def test_a_file_is_a_document_and_arrays_that_any_program_can_read(content):
    document, arrays = unpacked(content)
    assert (document["format"], document["version"]) == ("dendrocut-model", 1)
    assert document["written_by"].startswith("dendrocut ")
    centres, labels = (arrays[document["placer"][name]] for name in ("centres", "labels"))
    nearest = np.linalg.norm(POINTS[:, None] - centres, axis=2).argmin(axis=1)
    expected = dendrocut.load(packed(document, arrays)).predict(POINTS)
    assert np.array_equal(np.array(document["numbers"])[labels[nearest]], expected)


def test_every_cut_and_every_flipped_bit_is_noticed(content):
    for length in range(0, len(content), 23):
        assert "model" in refusal(content[:length])
    for place in [*range(0, len(content), 7), *range(len(content) - 200, len(content))]:
        flipped = bytearray(content)
        flipped[place] ^= 1 << place % 8
        assert "model" in refusal(flipped)
    assert "damaged" in refusal(content + b"\n")
    assert "its end is missing" in refusal(content[: len(content) // 2])


def test_foreign_files_are_told_apart():
    np.savez(npz := io.BytesIO(), POINTS)
    found = dendrocut.cluster(POINTS, "ward", k=3)
    others = npz.getvalue(), found.table().to_bytes("xlsx"), b"a,b\n1,2\n", packed({"a": 1}, {})
    for other in others:
        assert refusal(other).startswith("The file is not a dendrocut model.")
    assert "is empty" in refusal(b"")
    assert "looks like a pickle" in refusal(pickle.dumps(found))
    assert "no file 'absent'" in refusal("absent")
    assert "binary mode" in refusal(io.StringIO("a"))


def test_a_newer_version_asks_for_an_upgrade(content):
    document, arrays = unpacked(content)
    newer = document | {"version": 2, "written_by": "dendrocut 9.0", "placer": {"kind": "new"}}
    assert "version 2, written by dendrocut 9.0" in refusal(packed(newer, arrays))


def test_a_pickled_array_is_never_opened(content, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "opened"), "w")

    document, arrays = unpacked(content)
    arrays[document["placer"]["centres"]] = np.array([Marker()])
    assert "damaged" in refusal(packed(document, arrays))
    assert not (tmp_path / "opened").exists()


def test_a_file_cannot_have_a_text_model_downloaded(tmp_path):
    document, arrays = unpacked(saved("tfidf", tmp_path))
    document["steps"] |= {
        "word_weights": None,
        "embeddings": {"model": "someone/other", "revision": "0" * 40, "width": 2},
    }
    document |= {"seen": None, "placer": {"kind": "all_noise"}}
    document["judging"]["landmarks"] = None
    model = dendrocut.load(packed(document, arrays))
    with pytest.raises(dendrocut.InputError, match="set DENDROCUT_TEXT_MODEL=someone/other@0000"):
        model.predict(["a text"])


def _reshaped(array):
    yield array[None]
    yield array.astype(np.complex64)
    for axis, size in enumerate(array.shape):
        yield array.take(np.arange(0), axis) if size else array[None]
        yield array.take(np.arange(size + 2) % size, axis) if size else array[None]


def _spoilt(array):
    wild = {"f": (np.nan, np.inf, 0, -1), "i": (2**31 - 1, -2, 0), "b": (False,), "u": (0,)}
    for value in wild[array.dtype.kind]:
        yield np.full_like(array, value)
        yield np.where(np.arange(array.size).reshape(array.shape) == 1, value, array).astype(
            array.dtype
        )


def _edited(node):
    """Each copy has one other value. Of a long list, only the first entries are tried."""
    if isinstance(node, dict | list):
        for key in list(node)[:20] if isinstance(node, dict) else range(min(2, len(node))):
            for other in _edited(node[key]):
                (copy := node.copy())[key] = other
                yield copy
        yield from [type(node)(), None] if node else []
    elif isinstance(node, bool):
        yield not node
    elif isinstance(node, int | float):
        yield from (-1, 0, node + 1, 10**6, "nan")
    else:
        yield from ("other", None) if node else (1,)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_an_array_of_another_shape_or_type_is_refused(case, tmp_path):
    document, arrays = unpacked(saved(case, tmp_path))
    for name, array in arrays.items():
        for other in _reshaped(array):
            # Nothing else says how many places tell the borders.
            if not (name == document["placer"].get("places") and len(other) > len(array)):
                assert "damaged" in refusal(packed(document, arrays | {name: other}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_no_value_in_a_file_leads_beyond_its_clusters_or_to_another_error(case, tmp_path):
    document, arrays = unpacked(saved(case, tmp_path))
    changes = [(each, arrays) for each in _edited(document)]
    changes += [(document, arrays | {n: each}) for n in arrays for each in _spoilt(arrays[n])]
    refused = 0
    for change in changes:
        try:
            model = dendrocut.load(packed(*change))
            labels = model.prediction(CASES[case][0][:6]).labels
        except dendrocut.InputError:
            refused += 1
        else:
            assert set(labels.tolist()) <= {-1, *model.numbers}
    assert refused > len(changes) / 3


def _layout():
    """A line for each field of each object that a document can hold."""
    lines, pending = {}, [inspecting.type_info(Document)]

    def spelt(kind):
        match kind:
            case inspecting.StructType():
                pending.append(kind)
                return kind.tag or kind.cls.__name__
            case inspecting.UnionType():
                return " or ".join(sorted(map(spelt, kind.types)))
            case inspecting.LiteralType():
                return " or ".join(map(repr, kind.values))
            case inspecting.ListType():
                return f"[{spelt(kind.item_type)}]"
            case inspecting.DictType():
                return f"{{{spelt(kind.key_type)}: {spelt(kind.value_type)}}}"
            case inspecting.CustomType():
                return "array"
        return type(kind).__name__.removesuffix("Type").lower()

    while pending:
        if (name := (each := pending.pop()).tag or each.cls.__name__) not in lines:
            lines[name], shapes = [name], shapes_of(each.cls)
            for field in each.fields:
                shape = shapes.get(field.name)
                lines[name].append(
                    f"    {field.encode_name}: {spelt(field.type)}"
                    + (f", {shape.dtypes} by [{shape.axes}]" if shape else "")
                )
    return "".join(f"{line}\n" for name in sorted(lines) for line in lines[name])


def test_the_layout_is_that_of_its_version():
    """Stored files must open in every later release, so another layout needs another version."""
    assert _layout() == Path(__file__).with_name(f"model_format_{VERSION}.txt").read_text()


def test_rows_are_hashed_as_the_manual_says():
    rows = np.array([[1.5, -0.0], [np.nan, 2]])
    expected = [struct.pack("<2d", 1.5, 0), struct.pack("<Qd", 0x7FF8 << 48, 2)]
    assert row_digests(GappedPoints(rows)).tolist() == list(map(xxh3_64_intdigest, expected))
    assert row_digests(Strings.of(["é"]))[0] == xxh3_64_intdigest("é".encode("utf-32-le"))
    assert row_digests(SparsePoints.of([[0, 7]]))[0] == xxh3_64_intdigest(struct.pack("<2d", 1, 7))


def _kinds(base):
    for each in base.__subclasses__():
        yield from [] if inspect.isabstract(each) else [each]
        yield from _kinds(each)


def test_every_placer_and_every_field_of_a_value_is_stored():
    assert set(_kinds(Placer)) <= {part.stands_for for part in all_parts()}
    for part in all_parts():
        if part.of.__func__ is Part.of.__func__ and part.__name__ not in ("Points", "Column"):
            assert tuple(inspect.signature(part.stands_for).parameters) == part.__struct_fields__
