"""Refusing a job whose tables would not fit in a worker's memory, before it is queued."""

from dendrocut.data.errors import InputError
from dendrocut.distances import Metric
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.registry import METHODS
from dendrocut_workers.model.dataset import DatasetRecord


def require_memory(
    method: BaseMethod, dataset: DatasetRecord, metric: Metric, k: int | None, budget: int
) -> None:
    needed = _memory(method, dataset, k)
    if needed <= budget:
        return
    fitting = [name for name in METHODS if _fits_by_default(name, dataset, metric, k, budget)]
    advice = f"These methods would fit, with their defaults: {', '.join(fitting)}."
    raise InputError(
        f"On {dataset.n:,} rows, the method {method.name!r} needs {_in_units(needed)} for its "
        f"distances, above the worker's budget of {_in_units(budget)} "
        f"(DENDROCUT_WORKER_MEMORY_BYTES). {advice if fitting else 'Use fewer rows.'}"
    )


def _fits_by_default(
    name: str, dataset: DatasetRecord, metric: Metric, k: int | None, budget: int
) -> bool:
    try:
        method = METHODS[name](name=name)
        method.check(dataset, metric)
    except ValueError:  # It needs a parameter, or does not apply to this data.
        return False
    return _memory(method, dataset, k) <= budget


def _memory(method: BaseMethod, dataset: DatasetRecord, k: int | None) -> int:
    return method.memory_needed(dataset) + (method.memory_for_clusters(k, dataset) if k else 0)


def _in_units(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:.3g} MB"
