"""The rows of a job that follows another on new data: read alike, and perhaps appended."""

from typing import NamedTuple

from dendrocut.data.dataset import Dataset
from dendrocut.features.preparation import Preparation
from dendrocut.following.later_rows.appending import appended
from dendrocut.following.later_rows.reading import read_alike
from dendrocut.io.content import Upload
from dendrocut.io.limits import Limits
from dendrocut.io.source_table import SourceTable
from dendrocut_workers.migrations import origin_of
from dendrocut_workers.model.dataset import DatasetRecord, Reading
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.stores.dataset_store import DatasetStore


class MadeRows(NamedTuple):
    """What the job is to own in the place of the dataset that it was given."""

    record: DatasetRecord
    dataset: Dataset
    table: SourceTable | None


class Followed(NamedTuple):
    job: JobRecord
    rows: DatasetRecord
    preparation: Preparation | None


def later_rows(
    store: DatasetStore,
    spec: JobSpec,
    given: Dataset | DatasetRecord,
    followed: Followed,
    limits: Limits,
) -> MadeRows | None:
    """None if the `given` rows will do as they are."""
    job = followed.job
    earlier = store.open(followed.rows.seen_by(job.request), with_names=spec.append)
    reading = origin_of(job, lambda: followed.rows).reading
    earlier = earlier._replace(reading=reading.model_dump() if reading else {})
    new = Upload(given, {}) if isinstance(given, Dataset) else store.open(given)
    later = read_alike(new, earlier, spec, followed.preparation, job.request.reference_column)
    if spec.append:
        later = appended(earlier, later)
    if later is new:
        return None
    limits.require_data(later.dataset.data)
    read = Reading.model_validate(later.reading) if later.reading else None
    record = store.describe(later.dataset, later.warnings, read, later.table)
    return MadeRows(
        record.model_copy(update={"roles": list(later.roles)}), later.dataset, later.table
    )
