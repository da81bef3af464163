"""Metrics, and the spaces that they make of data."""

from dendrocut.distances.registry import METRICS, Metric, make_space, resolve_metric
from dendrocut.distances.space import Space

__all__ = ["METRICS", "Metric", "Space", "make_space", "resolve_metric"]
