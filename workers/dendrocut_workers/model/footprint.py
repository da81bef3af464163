"""The most memory and storage that a job can take, judged from its dataset's record alone."""

from collections.abc import Collection, Sequence

from dendrocut.distances.matrix import matrix_bytes
from dendrocut.distances.narrow import LARGEST_WIDENED
from dendrocut.distances.norms import LANES
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.memory import Memory, Workload, table_bytes
from dendrocut.methods.spec import Spec
from dendrocut_workers.model.dataset import DatasetRecord, has_dropped_rows
from dendrocut_workers.model.scores import CENTROID_SCORES

# Buffers of a fixed size, and Python's own objects.
_FIXED_BYTES = 16 * 2**20
# The allocator keeps some of the arrays that have been freed, but returns the largest at once.
_SHARE_RETAINED, _MOST_RETAINED = 0.2, 64 * 2**20
_OUTCOME_BYTES = 2**14
_HEADER_BYTES = 4096
# The rows that are looked at to judge the columns' units.
_SAMPLED_ROWS = 2000
# For a record that does not say what its dataset takes.
_UNKNOWN_ROW_BYTES = 256


def memory_needed(
    spec: Spec,
    methods: Sequence[BaseMethod],
    scores: Collection[str],
    dataset: DatasetRecord,
    threads: int,
) -> int:
    """The peak of a job whose variants are `methods`, above that of an idle worker."""
    load = _workload(spec, dataset, threads)
    common = _data_memory(spec, dataset, load) + _scoring_memory(scores, load)
    common += Memory(held=len(methods) * _OUTCOME_BYTES)
    if spec.cut:
        common += spec.cut.memory_needed(spec.method, load)
    peak = max((common + method.memory_needed(load)).peak for method in methods)
    return _FIXED_BYTES + peak + min(round(_SHARE_RETAINED * peak), _MOST_RETAINED)


def storage_needed(spec: Spec, methods: Sequence[BaseMethod], dataset: DatasetRecord) -> int:
    """The bytes of all the blobs of a job whose variants are `methods`."""
    load, n = _workload(spec, dataset, threads=1), dataset.n
    clusters = 4 * n + 4 * (load.k or n) if spec.cut or spec.method.finds_clusters else 0
    hierarchy = _HEADER_BYTES + 32 * n if spec.method.has_tree else 0
    row_outputs = n * spec.method.row_output_bytes()
    # An outcome is in the summary, and before that in the blob in which a helper left it.
    variant = 3 * _HEADER_BYTES + 2 * _OUTCOME_BYTES + clusters + hierarchy + row_outputs
    spanning_trees = len({method.foundation() for method in methods}) * (_HEADER_BYTES + 24 * n)
    return (
        sum(variant + method.state_bytes(load) for method in methods)
        + spanning_trees
        + _name_bytes(dataset)
        + (_HEADER_BYTES + 4 * n) * has_dropped_rows(dataset.warnings)
        + reference_bytes(dataset)
    )


def reference_bytes(dataset: DatasetRecord) -> int:
    return _HEADER_BYTES + 4 * dataset.n


def widened_bytes(dataset: DatasetRecord) -> int:
    """All that is stored of it, with narrow values as float64."""
    return _exact_bytes(dataset) * 8 // dataset.item_size + _other_bytes(dataset)


def _workload(spec: Spec, dataset: DatasetRecord, threads: int) -> Workload:
    return spec.workload(dataset, _value_bytes(dataset), threads)


def _exact_bytes(dataset: DatasetRecord) -> int:
    """Of the values, if their shape tells; else 0."""
    if dataset.sparse:
        return 0
    by_kind = {"distances": matrix_bytes(dataset.n), "edges": 16 * dataset.n}
    return by_kind.get(dataset.kind, table_bytes(dataset) * dataset.item_size // 8)


def _other_bytes(dataset: DatasetRecord) -> int:
    """All else that is stored: names, the table, and values whose shape does not tell."""
    if not dataset.stored_bytes:
        return _UNKNOWN_ROW_BYTES * dataset.n
    return max(0, dataset.stored_bytes - _exact_bytes(dataset))


def _value_bytes(dataset: DatasetRecord) -> int:
    return _exact_bytes(dataset) or _other_bytes(dataset)


def _name_bytes(dataset: DatasetRecord) -> int:
    return _HEADER_BYTES + _other_bytes(dataset) if dataset.has_names else 0


def _data_memory(spec: Spec, dataset: DatasetRecord, load: Workload) -> Memory:
    """Loading the data, scaling it, and making its space."""
    values, names = _value_bytes(dataset), _name_bytes(dataset)
    steps = Memory(held=values) + load.rows(held=8 * dataset.has_weights)
    if names:
        steps += Memory(names + 80 * load.n, 2 * names + 40 * load.n)
    if has_dropped_rows(dataset.warnings):
        steps += Memory(passing=_other_bytes(dataset))  # The table says which rows were kept.
    if load.is_sparse:
        steps += Memory(held=48 * load.d)
    elif dataset.sparse:
        steps += Memory(held=load.table)
    if not dataset.sparse:
        sample = 4 * 8 * min(load.n, _SAMPLED_ROWS) * load.d
        steps += Memory(passing=sample + 1.25 * load.table * dataset.has_gaps)
    if dataset.item_size < 8:
        if load.is_approximate and _stays_narrow(load):
            return steps + load.rows(held=40, passing=40)
        steps += Memory(held=load.table)
    if spec.scale != "none" and not load.is_sparse:
        steps += Memory(held=load.table)
    held, passing = _space_copies(load)
    copy = load.table or values
    return steps + Memory(held * copy, passing * copy)


def _stays_narrow(load: Workload) -> bool:
    """Whether the metric widens the rows only as it reads them."""
    is_large = load.d >= LANES and load.n * load.d > LARGEST_WIDENED
    return is_large and load.metric.reads_narrow


def _space_copies(load: Workload) -> tuple[float, float]:
    if load.dataset.kind in ("distances", "edges"):
        return load.metric.copies if load.is_sparse else (0, 0)
    if load.metric.feels_units and not (load.is_sparse or load.dataset.has_gaps):
        return 0, 0
    return load.metric.copies


def _scoring_memory(scores: Collection[str], load: Workload) -> Memory:
    """With known classes to compare with, which a request may bring apart from its spec."""
    steps = load.rows(held=4, passing=110)
    if "silhouette" in scores:
        steps += load.rows(passing=40 + 8 * load.threads)
    if not set(scores).isdisjoint(CENTROID_SCORES):
        copies = 3 + 3 * (load.k or load.n) / load.n + load.is_sparse
        steps += Memory(passing=40 * load.n + copies * 8 * load.n * load.d)
    return steps
