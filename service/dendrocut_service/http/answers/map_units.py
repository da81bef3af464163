"""The units of a finished job's map, with their rows counted."""

import numpy as np

from dendrocut.algorithms.maps.atlas import member_rows
from dendrocut.data.errors import InputError
from dendrocut.io.write.formats.documents import Document
from dendrocut.methods.families.map_base import atlas_of
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree.views import top
from dendrocut_workers.job_result import JobResult


def map_document(job: JobResult, k: int | None, height: float | None, leaves: int) -> Document:
    if (maps := job.outputs()["maps"]) is None:
        raise InputError(
            f"The method {job.spec.method.name!r} makes no map. "
            "A job with the method 'som', 'ghsom' or 'gtm' gives one."
        )
    atlas, units = atlas_of(maps), job.row_outputs()["units"]
    members = member_rows(units, atlas.size)

    def by_unit(by_row: Indexes | None) -> Indexes | None:
        return None if by_row is None else np.where(members < 0, members, by_row[members])

    partition = job.find_partition(k, height)
    return {
        "maps": [grid.model_dump() for grid in maps],
        "boxes": atlas.boxes,
        "sizes": np.bincount(units, minlength=atlas.size),
        "labels": by_unit(partition.row_numbers if partition else None),
        "titles": job.titles_at(partition) if partition else {},
        "leaves": by_unit(top(job.hierarchy(), leaves).leaf_of),
    }
