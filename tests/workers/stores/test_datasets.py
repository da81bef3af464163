from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut_workers.model.errors import NotFoundError
from tests.support.processes import eventually
from tests.workers.steps import LINE, add, files, submit, tidy

NAMES = list("abcdefgż")


def test_the_id_covers_everything_and_the_digest_only_the_numbers(backend):
    extras = [{}, {"names": NAMES}, {"columns": ["x"]}, {"weights": np.ones(8)}]
    records = [add(backend, **extra) for extra in extras]
    assert len({record.id for record in records}) == 4
    assert {record.digest for record in records} == {add(backend, np.float32(LINE)).digest}
    assert add(backend, np.reshape(LINE, (4, 2))).digest != records[0].digest


def test_values_and_names_come_back(backend):
    record = add(backend, names=NAMES)
    assert (record.kind, record.n, record.d) == ("points", 8, 1)
    assert backend.datasets.load(record).data.values.tolist() == LINE
    assert backend.datasets.load_names(record) == NAMES
    assert backend.datasets.load_names(add(backend)) is None


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        ({"names": ["a"]}, "1 entries, but the data has 8 rows"),
        ({"columns": ["a", "b"]}, "1 columns"),
        ({"weights": np.ones(7)}, "7 entries"),
        *[({"weights": np.r_[1, bad, np.ones(6)]}, "row 1") for bad in (0, -1, np.nan, np.inf)],
    ],
)
def test_extras_must_fit_the_data(extras, message):
    with pytest.raises(InputError, match=message):
        Dataset(Points.of(LINE), **extras)


def test_equal_uploads_at_once_are_stored_once(backend):
    with ThreadPoolExecutor(6) as pool:
        added = list(pool.map(backend.datasets.add, [Dataset(Points.of(LINE))] * 6))
    tidy(backend)
    assert sum(is_new for _, is_new in added) == 1
    assert len(files(backend)) == 1
    assert all(backend.datasets.load(record).n == 8 for record, _ in added)


def test_uploads_and_jobs_renew_the_expiry(backend):
    first, second = add(backend), add(backend)
    submit(backend, first)
    assert first.created_at == second.created_at
    assert first.expires_at < second.expires_at < backend.datasets.get(first.id).expires_at


def test_expired_and_deleted_datasets_leave_nothing(connect):
    backend = connect(dataset_ttl_seconds=0.05)
    expiring = add(backend)
    lasting = add(connect(dataset_ttl_seconds=0), [[1]])
    eventually(lambda: backend.datasets.page(9).items == [lasting])
    tidy(backend)
    assert len(files(backend)) == 1
    backend.datasets.delete(lasting.id)
    assert (files(backend), backend.redis.keys("dendrocut:[dt]*")) == ([], [])
    with pytest.raises(NotFoundError):
        backend.datasets.get(expiring.id)


def test_pages_neither_skip_nor_repeat_when_records_come_and_go(backend):
    newest_first = [add(backend, [[value]]).id for value in range(4)][::-1]
    first = backend.datasets.page(2)
    backend.datasets.delete(first.items[-1].id)
    add(backend)
    second = backend.datasets.page(2, first.next_cursor)
    assert [record.id for record in first.items + second.items] == newest_first
    assert second.next_cursor is None


def test_column_names_that_would_fill_redis_are_refused(backend):
    with pytest.raises(InputError, match="names of the columns take"):
        add(backend, columns=["x" * 2**25])
