"""One job's use of the shared cache: what it looked up, and whether that was there."""

from collections.abc import Callable, Mapping

from dendrocut.mst import SpanningTree
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.pipeline.progress import ProgressTracker
from dendrocut_workers.stores.mst_cache import Lookup, MstCache, mst_key

# A method that starts from the spanning tree spends most of its time finding it.
_MST_SHARE = 0.8


class JobCache:
    def __init__(self, shared: MstCache, dataset: DatasetRecord, tracker: ProgressTracker) -> None:
        self._shared = shared
        self._dataset = dataset
        self._tracker = tracker
        self.lookups: dict[SpanningTree, Lookup] = {}

    def fetch(
        self, settings: Mapping[str, object] | None, compute: Callable[[], SpanningTree]
    ) -> SpanningTree:
        with self._tracker.stage("mst", _MST_SHARE):
            if settings is None:
                found = Lookup(compute(), is_hit=False, blob=None)
            else:
                key = mst_key(owner=self._dataset.owner, digest=self._dataset.digest, **settings)
                found = self._shared.fetch(key, compute)
        self.lookups[found.tree] = found
        return found.tree
