from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.io.cells.table import Table
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.kinds import from_table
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


def add_cells(backend, *cells):
    upload = from_table(Table([pa.array(cells)], ["m"]), ReadingOptions(missing="mean"))
    return backend.datasets.add(upload.dataset, upload.warnings, table=upload.table)[0]


def store_as_older(backend, record, lacking, **changes):
    older = record.model_copy(update=changes).model_dump_json(exclude=lacking)
    backend.redis.set(f"dendrocut:dataset:{changes.get('id', record.id)}", f"1:{older}")


def test_an_older_table_under_the_id_of_its_numbers_keeps_that_id_to_itself(backend):
    plain_id = add_cells(backend, "5", "6").id
    store_as_older(backend, add_cells(backend, "5 kg", "6 kg"), {"table_digest"}, id=plain_id)
    assert add_cells(backend, "5 kg", "6 kg").id == plain_id
    others = add_cells(backend, "5 lb", "6 lb"), add_cells(backend, "5", "6")
    assert len({plain_id, *(record.id for record in others)}) == 3


def test_a_dataset_from_before_tables_gains_no_table_that_it_cannot_have_had(backend):
    old = add(backend, [[1], [2], [3]], columns=["m"])
    store_as_older(backend, old, {"attributes", "has_table", "table_digest"})
    assert add_cells(backend, "$1", "$2", "$3").id != old.id
    assert add_cells(backend, "1", "", "3").id != old.id
    assert add_cells(backend, "1", "2", "3").id == old.id


def test_what_was_stored_before_quotas_neither_takes_nor_frees_any(backend):
    old = add(backend)
    key, counts = f"dendrocut:dataset:{old.id}", "dendrocut:stored-bytes"
    backend.redis.set(key, "1:" + old.model_dump_json(exclude={"stored_bytes"}))
    backend.redis.delete(counts)

    new = add(backend, [[1], [2]])
    assert add(backend).id == old.id
    backend.datasets.delete(old.id)
    assert list(map(int, backend.redis.hvals(counts))) == [new.stored_bytes]
    backend.datasets.delete(new.id)
    assert backend.redis.hvals(counts) == [b"0"]


def test_an_older_record_has_the_unit_of_its_durations_from_its_warning(backend):
    message = (
        "The durations in 'wait' are counted in nanoseconds, as they are stored. "
        "New rows must use the same unit."
    )
    record = add(backend)
    stored = record.model_dump() | {
        "warnings": [{"code": "durations_in_ticks", "message": message}],
        "reading": {"format": "parquet"},
    }
    assert record.model_validate(stored).reading.durations == {"wait": "nanoseconds"}
