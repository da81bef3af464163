"""What answers take of the API's memory, which they reserve before they take it.

The costs are rounded up from measured peaks, and cover the work on a part as well as its loading.
"""

from typing import Literal

from dendrocut.methods.memory import table_bytes
from dendrocut.resources.reservations import reserve
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.footprint import widened_bytes

Part = Literal["labels", "hierarchy", "names", "mst", "tree_text"]

_ROW_BYTES: dict[Part, int] = {
    "labels": 60,
    "hierarchy": 160,
    "names": 200,
    "mst": 120,
    "tree_text": 450,
}
_WORKING_COPIES = 4
"""The values, their scaled form, and what a metric or an export makes of them."""


def reserve_rows(n: int, *parts: Part) -> None:
    reserve(n * sum(_ROW_BYTES[part] for part in parts))


def reserve_dataset(record: DatasetRecord, *, is_made_dense: bool = False) -> None:
    reserve(_WORKING_COPIES * (widened_bytes(record) + is_made_dense * table_bytes(record)))
