from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from dendrocut.runtime.shards import Pass
from dendrocut_workers.stores.sharing.shard_store import Plan, ShardStore
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.folder import Folder


class Inner(NamedTuple):
    table: np.ndarray
    limit: float


@dataclass(frozen=True)
class Nested(Pass):
    inner: Inner
    count: int

    def run(self, start, stop): ...

    def results(self, start, stop): ...


def nearly_blank():
    table = np.zeros((1001, 301), np.float32)
    table[0, 0], table[500, 7], table[-1, -1] = 1, -0.0, np.nan
    return table


def copy_of(work, folder):
    store = ShardStore(Blobs(Folder(folder)), "shards/a")
    store.save(work, Plan(2, 9, 3))
    copy, plan = store.load()
    assert [plan.span(shard) for shard in (1, 2, 3)] == [(2, 4), (4, 6), (6, 9)]
    return copy


@pytest.mark.parametrize(
    "table",
    [nearly_blank(), np.zeros((3, 0)), np.zeros(8192, bool), np.arange(9001, dtype=np.int16)[::2]],
)
def test_a_copy_has_the_same_fields_to_the_bit(tmp_path, table):
    copy = copy_of(Nested(Inner(table, np.inf), 2**40), tmp_path)
    found = copy.inner.table
    assert (type(copy), type(copy.count), copy.count) == (Nested, int, 2**40)
    assert copy.inner.limit == np.inf
    assert (found.dtype, found.shape) == (table.dtype, table.shape)
    assert found.tobytes() == table.tobytes()
    assert found.flags.carray


def test_a_blank_table_takes_no_room(tmp_path):
    copy_of(Nested(Inner(nearly_blank(), 0.0), 0), tmp_path)
    assert (tmp_path / "shards/a/pass").stat().st_size < 20_000


def test_what_started_a_cache_line_still_does(tmp_path):
    spare = np.ones(10**6, np.uint8)
    table = spare[-spare.ctypes.data % 64 :]
    assert copy_of(Nested(Inner(table, 0.0), 0), tmp_path).inner.table.ctypes.data % 64 == 0
