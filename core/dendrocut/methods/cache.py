"""Where a fit looks for what is costly to make, before it makes that."""

from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from dendrocut.features.text.vectors import TextVectors
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph

Structure = TypeVar("Structure", bound=SpanningTree | NeighbourGraph | TextVectors)


class Cache(Protocol):
    """The library has none, and the workers share one."""

    def fetch(
        self,
        kind: type[Structure],
        settings: Mapping[str, object] | None,
        compute: Callable[[], Structure],
    ) -> Structure:
        """`settings` and the data determine the result. Without them, it must be computed."""
