"""Metrics, and the spaces that they make of data.

A `Space` is rows with a kernel that measures them, and is all that the layers above see. `registry`
names the metrics, and `metrics` builds their spaces. Many become one of the `norms`, which the fast
searches need; `narrow` measures those without widening the table. `matrix` measures all pairs.
"""

from dendrocut.distances.registry import METRICS, Metric, make_space, resolve_metric
from dendrocut.distances.space import Space

__all__ = ["METRICS", "Metric", "Space", "make_space", "resolve_metric"]
