"""The most memory and storage that a whole job can take: its data, its fits and its scores."""

from collections.abc import Collection, Sequence

from dendrocut.data.dataset import Dataset
from dendrocut.distances.narrow import LARGEST_WIDENED
from dendrocut.distances.norms import LANES
from dendrocut.features.text.tfidf import WordWeights
from dendrocut.resources.close_pairs import CloseLinkage
from dendrocut.resources.datasets import StoredDataset, other_bytes, table_bytes, value_bytes
from dendrocut.resources.structures import (
    Cost,
    KnnGraph,
    Needs,
    Workload,
    cost_of,
    first_search,
    in_turn,
)
from dendrocut.resources.task import Task
from dendrocut.resources.texts import components_cost, embedding_cost, vector_bytes
from dendrocut.scores import CENTROID_SCORES

FIXED_BYTES = 16 * 2**20
"""Buffers of a fixed size, and Python's own objects."""

# The allocator keeps some of the arrays that have been freed, but returns the largest at once.
_SHARE_RETAINED, _MOST_RETAINED = 0.2, 64 * 2**20
_OUTCOME_BYTES = 2**14
_HEADER_BYTES = 4096
# The rows that are looked at to judge the columns' units.
_SAMPLED_ROWS = 2000
_PREPARED_COLUMNS = 4


def in_units(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 995e6 else f"{size / 1e6:.3g} MB"


def peak_memory(
    dataset: Dataset | StoredDataset,
    task: Task,
    variants: Sequence[Needs],
    scores: Collection[str],
    threads: int,
) -> int:
    """Of a job that fits one variant at a time, above what its process held before."""
    load = _workload(dataset, task, threads)
    common = in_turn(
        Cost() if isinstance(dataset, Dataset) else _loading(dataset),
        _ordering(dataset, task),
        _embedding(dataset, task, threads),
        _packing(load)
        if _reads_only_bits(load, variants)
        else _preparing(load, value_bytes(dataset), _stays_narrow(load, variants)),
        _scoring(scores, _workload(dataset, task.measured, threads)),
        Cost(kept=len(variants) * _OUTCOME_BYTES),
    )
    costs = (in_turn(common, cost_of(needs, load)) for needs in variants)
    peak = round(max(cost.kept + cost.scratch for cost in costs))
    return FIXED_BYTES + peak + min(round(_SHARE_RETAINED * peak), _MOST_RETAINED)


def result_storage(
    dataset: StoredDataset,
    task: Task,
    variants: Sequence[Needs],
    *,
    has_tree: bool,
    has_labels: bool,
) -> int:
    """Of all the blobs of a job."""
    load, n = _workload(dataset, task, threads=1), dataset.n
    labels = 4 * n + 4 * (task.k or n) if has_labels else 0
    hierarchy = _HEADER_BYTES + 32 * n if has_tree else 0
    # An outcome is in the summary, and before that in the blob in which a helper left it.
    variant = 3 * _HEADER_BYTES + 2 * _OUTCOME_BYTES + labels + hierarchy
    spanning_trees = len(set(map(first_search, variants))) * (_HEADER_BYTES + 24 * n)
    return (
        sum(variant + round(cost_of(needs, load).stored) for needs in variants)
        + spanning_trees
        + round(_embedding(dataset, task, threads=1).stored)
        + _name_bytes(dataset)
        + (_HEADER_BYTES + 4 * n) * dataset.has_dropped_rows
        + reference_bytes(n)
    )


def reference_bytes(n: int) -> int:
    """Of the stored labels of known classes."""
    return _HEADER_BYTES + 4 * n


def _workload(dataset: Dataset | StoredDataset, task: Task, threads: int) -> Workload:
    table = value_bytes(dataset) if task.is_sparse else table_bytes(dataset)
    if task.measured.vectors:
        is_weights = task.vectors and task.is_sparse
        table = vector_bytes(dataset, WordWeights, 0) if is_weights else table_bytes(task.dataset)
    return Workload(**vars(task), table=table, threads=threads)


def _name_bytes(dataset: StoredDataset) -> int:
    return _HEADER_BYTES + other_bytes(dataset) if dataset.has_names else 0


def _loading(dataset: StoredDataset) -> Cost:
    n, names = dataset.n, _name_bytes(dataset)
    return in_turn(
        Cost(kept=value_bytes(dataset) + 8 * n * dataset.has_weights),
        Cost(names + 80 * n, 2 * names + 40 * n) if names else Cost(),
        # The table says which rows were kept.
        Cost(scratch=other_bytes(dataset) * dataset.has_dropped_rows),
    )


def _ordering(dataset: Dataset | StoredDataset, task: Task) -> Cost:
    """A worker moves dense points in place, and lets go of other data once that is copied."""
    if not task.in_content_order:
        return Cost()
    n, values = dataset.n, value_bytes(dataset)
    is_dense = dataset.kind == "points" and not dataset.sparse
    is_table = is_dense or dataset.kind == "mixed"
    is_matrix = dataset.kind == "distances" and not dataset.sparse
    # Tables are sorted by bands of columns, and rows of any length as strings of bytes.
    keys = 0 if is_matrix else 200 * n + 5 * values
    if is_table:
        keys = min(32 * n * task.d, max(2**28, 2**9 * n))
    is_borrowed = isinstance(dataset, Dataset)
    copy = 0 if is_borrowed or (is_dense and not dataset.has_gaps) else values
    return Cost(16 * n + values * is_borrowed, 60 * n + max(keys, copy))


def _embedding(dataset: Dataset | StoredDataset, task: Task, threads: int) -> Cost:
    """Of texts: their vectors and, for a method that needs one, their projection."""
    measured = task.measured
    if measured.vectors is None:
        return components_cost(dataset) if task.prepares and dataset.has_text_features else Cost()
    steps = [embedding_cost(dataset, measured.vectors, measured.d), Cost(stored=_HEADER_BYTES)]
    if task.projection:
        load = _workload(dataset, measured, threads)
        steps += [Cost(load.table + 8 * task.n * task.d, load.table), KnnGraph().cost(load)]
    return in_turn(*steps)


def _preparing(load: Workload, values: int, stays_narrow: bool) -> Cost:
    """From the values as they are given to their space: made dense, widened, scaled, measured."""
    dataset, table = load.dataset, load.table
    if load.prepares:
        # The table's columns, and the points, in which a category has a column for each level.
        return Cost((1 + _PREPARED_COLUMNS) * 8 * load.n * load.d, values)
    if dataset.sparse:
        form = Cost(kept=48 * load.d if load.is_sparse else table)
    else:
        sample = 4 * 8 * min(load.n, _SAMPLED_ROWS) * load.d
        form = Cost(scratch=sample + 1.25 * table * dataset.has_gaps)
    if stays_narrow:
        return in_turn(form, Cost(40 * load.n, 40 * load.n))
    copies = (dataset.item_size < 8) + (load.scale != "none" and not load.is_sparse)
    is_given = dataset.kind in ("distances", "edges") and not load.is_sparse
    is_read_in_place = is_given or (load.metric.feels_units and load.has_means)
    kept, scratch = (0, 0) if is_read_in_place else load.metric.copies
    copy = table or values
    return in_turn(form, Cost(copies * table + kept * copy, scratch * copy))


def _reads_only_bits(load: Workload, variants: Sequence[Needs]) -> bool:
    """Whether dense rows are packed a block at a time, and nothing reads their values again."""
    is_close = all(isinstance(each, CloseLinkage) for needs in variants for each in needs)
    is_plain = load.has_means and load.scale == "none" and not load.prepares
    return is_close and is_plain and load.metric.name in ("jaccard", "hamming")


def _packing(load: Workload) -> Cost:
    """Hamming's distance widens the values if they turn out not to be bits."""
    may_widen = load.metric.name == "hamming" and load.dataset.item_size < 8
    words = load.table / 64 + 8 * load.n
    sample = 4 * 8 * min(load.n, _SAMPLED_ROWS) * load.d
    return Cost(load.table * (load.dataset.sparse or may_widen) + words, words + sample)


def _stays_narrow(load: Workload, variants: Sequence[Needs]) -> bool:
    """Whether only the approximate search reads the rows, and widens each as it goes."""
    is_large = load.d >= LANES and load.n * load.d > LARGEST_WIDENED
    is_narrow = load.dataset.item_size < 8 and is_large and load.metric.reads_narrow
    is_searched = all(first_search(needs).can_approximate for needs in variants)
    return is_narrow and load.is_approximate and is_searched and not load.reads_values


def _scoring(scores: Collection[str], load: Workload) -> Cost:
    """With the labels, and known classes, which a request may bring apart from its spec."""
    n = load.n
    steps = [Cost(12 * n, 110 * n)]
    if "silhouette" in scores:
        steps.append(Cost(scratch=(40 + 8 * load.threads) * n))
    if not set(scores).isdisjoint(CENTROID_SCORES):
        copies = 3 + 3 * (load.k or n) / n + load.is_sparse
        steps.append(Cost(scratch=40 * n + copies * 8 * n * load.d))
    return in_turn(*steps)
