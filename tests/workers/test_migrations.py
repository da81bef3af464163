"""Records as earlier releases wrote them. tests/releases opens whole data directories."""

import json

import pyarrow as pa
import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.io.cells.table import Table
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.kinds import from_table
from dendrocut_workers.migrations import RECORD_FORMAT, origin_of
from dendrocut_workers.model.dataset import Reading
from dendrocut_workers.model.errors import UnreadableError
from tests.workers.steps import LINE, add, run, submit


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
    stored = record.model_dump(mode="json") | {
        "warnings": [{"code": "durations_in_ticks", "message": message}],
        "reading": {"format": "parquet"},
    }
    backend.redis.set(f"dendrocut:dataset:{record.id}", f"1:{json.dumps(stored)}")
    assert backend.datasets.get(record.id).reading.durations == {"wait": "nanoseconds"}


def test_an_older_job_keeps_its_reading_through_later_uploads_and_gains_its_scale(backend):
    def upload(encoding):
        reading = Reading(format="table", encoding=encoding)
        return backend.datasets.add(Dataset(Points.of(LINE)), reading=reading)[0]

    dataset = upload("cp1250")
    job = run(backend, dataset, scale="range")
    store_as_older(backend, dataset, set())
    older = job.model_dump_json(exclude={"origin": True, "result": {"scale"}})
    backend.redis.set(f"dendrocut:job:{job.id}", f"1:{older}")

    assert upload("utf-16").id == upload("utf-8").id == dataset.id
    job = backend.jobs.get(job.id)
    assert origin_of(job, lambda: backend.datasets.get(dataset.id)).reading.encoding == "cp1250"
    assert job.result.scale == "range"


def test_a_job_in_the_single_queue_is_started(backend):
    job = submit(backend)
    backend.redis.delete(*backend.redis.keys("dendrocut:queue:*"))
    backend.redis.sadd("dendrocut:jobs:queued", job.id)
    backend.maintain()
    assert backend.jobs.start_next().id == job.id
    assert not backend.redis.exists("dendrocut:jobs:queued")


def test_a_record_of_a_later_release_is_refused(backend):
    backend.redis.set("dendrocut:job:later", f"{RECORD_FORMAT + 1}:{{}}")
    with pytest.raises(UnreadableError, match=f"has format {RECORD_FORMAT + 1}"):
        backend.jobs.get("later")
