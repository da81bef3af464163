"""Narrow values stay narrow in every binary format, and are the same data as in float64."""

import io

import numpy as np
import orjson
import pyarrow as pa
import pytest
import xxhash
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut.io.errors import TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.resources.reservations import reserving
from dendrocut_workers.model.dataset import Preview, hashes_of
from tests.service.calls import npy_bytes
from tests.support.memory import traced_peak

TYPES = ["float32", "float16", "int8", "uint8", "bool"]


def numbers(dtype, n=40, d=9):
    values = np.random.default_rng(0).normal(size=(n, d)) * 30
    values[0, 0] = -0.0
    if dtype == "bool":
        return values > 0
    return values.astype(dtype) if "float" in dtype else values.astype(int).astype(dtype)


def npz_bytes(values):
    file = io.BytesIO()
    np.savez_compressed(file, values)
    return file.getvalue()


def parquet_bytes(columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file, row_group_size=max(16, len(columns["0"]) // 3))
    return file.getvalue()


def as_columns(values, gaps=None):
    masks = np.zeros(values.shape, bool) if gaps is None else gaps
    pairs = enumerate(zip(values.T, masks.T, strict=True))
    return parquet_bytes({str(i): pa.array(column, mask=mask) for i, (column, mask) in pairs})


def as_vectors(values, gaps=None):
    flat = pa.array(values.ravel(), mask=None if gaps is None else gaps.ravel())
    return parquet_bytes({"0": pa.FixedSizeListArray.from_arrays(flat, values.shape[1])})


def as_uneven_vectors(values, gaps):
    rows = [row[:-1] if gap.any() else row for row, gap in zip(values, gaps, strict=True)]
    offsets = np.cumsum([0, *map(len, rows)])
    return parquet_bytes({"0": pa.ListArray.from_arrays(offsets, np.concatenate(rows))})


WRITERS = {
    "npy": npy_bytes,
    "npy by columns": lambda values: npy_bytes(np.asfortranarray(values)),
    "big-endian npy": lambda values: npy_bytes(values.astype(values.dtype.newbyteorder(">"))),
    "npz": npz_bytes,
    "columns": as_columns,
    "vectors": as_vectors,
}


def read(content, settings=None, **options):
    return read_file(io.BytesIO(content), ReadingOptions(**options), settings or Limits()).dataset


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    "options", [{}, {"transpose": True}, {"kind": "points", "missing": "mean"}]
)
def test_narrow_values_keep_their_size_and_their_hashes(dtype, form, options):
    values = numbers(dtype)
    narrow, wide = (read(WRITERS[form](each), **options) for each in (values, values.astype(float)))
    assert (narrow.item_size, wide.item_size) == (values.itemsize, 8)
    assert hashes_of(narrow) == hashes_of(wide)
    assert Preview.of(narrow).model_dump_json() == Preview.of(wide).model_dump_json()


def test_the_digest_is_that_of_the_whole_float64_table():
    values = numbers("float32", 20_000)
    header = b"points" + orjson.dumps(["values", "<f8", values.shape])
    expected = xxhash.xxh3_128_hexdigest(header + (values.astype(float) + 0.0).tobytes())
    assert hashes_of(read(npy_bytes(values))).digest == expected


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("write", [as_columns, as_vectors, as_uneven_vectors])
def test_gaps_are_settled_as_in_float64(dtype, write):
    values = numbers(dtype)
    gaps = np.zeros(values.shape, bool)
    gaps[[3, 20], 2] = True

    def outcome(table, missing):
        try:
            return hashes_of(read(write(table, gaps), missing=missing))
        except InputError as error:
            return error.row, error.column, error.fixes

    for missing in ("error", "drop", "mean", "pairwise"):
        assert outcome(values, missing) == outcome(values.astype(float), missing)


def test_a_mean_that_fills_a_gap_in_an_array_is_not_rounded():
    values = np.array([[1, 0], [0, 0], [0, 1], [np.nan, 1]], np.float32)
    assert read(npy_bytes(values), missing="mean").data.values[3, 0] == 1 / 3


@pytest.mark.parametrize(
    ("types", "size"), [("int8 uint8", 2), ("uint8 float32", 4), ("float32 int32", 8)]
)
def test_columns_of_several_types_take_one_that_holds_them_all(types, size):
    columns = [numbers(dtype)[:, 1] for dtype in types.split()]
    dataset = read(parquet_bytes({str(i): column for i, column in enumerate(columns)}))
    assert dataset.item_size == size
    np.testing.assert_array_equal(dataset.data.values.T, columns)


def test_narrow_weights_become_float64():
    content = parquet_bytes({"0": np.arange(3, dtype="u1") * 2, "w": np.full(3, 200, "u1")})
    assert read(content, weight_column="w").weights.tobytes() == np.full(3, 200.0).tobytes()


@pytest.mark.parametrize("dtype", TYPES)
def test_the_unpacked_size_of_parquet_is_its_narrow_size(dtype):
    values = np.zeros((4000, 50), dtype)
    content = as_vectors(values)
    assert read(content, Limits(max_upload_bytes=values.nbytes * 5 // 4)).n == len(values)
    with pytest.raises(TooLargeError):
        read(content, Limits(max_upload_bytes=values.nbytes - 1))


@pytest.mark.parametrize(("order", "copies"), [("C", 1), ("F", 2)])
def test_an_array_takes_no_more_than_was_reserved(order, copies):
    values = np.ones((40_000, 256), np.float32, order=order)
    content = npy_bytes(values)

    def read_reserving():
        reserved = []
        with reserving(reserved.append):
            hashes_of(read(content))
        return reserved

    reserved, peak = traced_peak(read_reserving)
    assert peak <= sum(reserved) < (copies + 0.5) * values.nbytes
