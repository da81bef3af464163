"""One job's use of the shared cache: what it looked up, and whether that was there."""

from collections.abc import Callable, Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

from dendrocut.methods.cache import Structure
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.pipeline.progress import ProgressTracker
from dendrocut_workers.stores.structure_cache import GROUPS, Lookup, StructureCache, cache_key


class Origin(NamedTuple):
    is_hit: bool
    blob: str | None
    """The cache's blob, which may since have been evicted."""


class JobCache:
    def __init__(
        self, shared: StructureCache, dataset: DatasetRecord, tracker: ProgressTracker
    ) -> None:
        self._shared = shared
        self._dataset = dataset
        self._tracker = tracker
        self.origins: WeakKeyDictionary[object, Origin] = WeakKeyDictionary()
        """By structure, for as long as the context keeps that."""

    def fetch(
        self,
        kind: type[Structure],
        settings: Mapping[str, object] | None,
        compute: Callable[[], Structure],
    ) -> Structure:
        with self._tracker.stage(GROUPS[kind]):
            if settings is None:
                found = Lookup(compute(), is_hit=False, blob=None)
            else:
                key = cache_key(owner=self._dataset.owner, digest=self._dataset.digest, **settings)
                found = self._shared.fetch(kind, key, compute)
        self.origins[found.structure] = Origin(found.is_hit, found.blob)
        return found.structure
