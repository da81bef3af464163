"""The rows that a method was fitted to, under the scaling and the metric that it had."""

from dendrocut.data import (
    Data,
    Distances,
    GappedPoints,
    Pairs,
    Points,
    SparsePoints,
    Tree,
    densified,
)
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.distances import Space
from dendrocut.distances.registry import fit_metric
from dendrocut.features.rescaling import Scale, fit_scaling
from dendrocut.methods.searching import wants_approximation
from dendrocut.methods.spec import Spec
from dendrocut.neighbors.nearest import RowSearch

# Sparse new rows may always be made dense up to this many cells, and beyond it to the job's own.
_MOST_NEW_CELLS = 2**24


class KnownRows:
    def __init__(self, data: Data, columns: list[str] | None, spec: Spec, scale: Scale) -> None:
        """`scale` is the scaling that was applied."""
        self.given = data
        self.unscaled = known = densified(data) if spec.makes_dense(Dataset(data)) else data
        """In the form in which they were clustered."""
        self._scaling = (
            fit_scaling(known, scale) if isinstance(known, (Points, GappedPoints)) else None
        )
        self.scaled = self._scale(known)
        self.metric = fit_metric(self.scaled, spec.metric, spec.minkowski_p, columns)
        self._is_approximate = wants_approximation(spec.search, Dataset(data))

    def space(self) -> Space:
        return self.metric.space(self.scaled)

    def search(self) -> RowSearch:
        if isinstance(self.given, (Distances, Pairs, Tree)):
            raise InputError(
                f"The clusters were found from {self.given.kind}, so there is no way to measure "
                "new rows. Cluster the data itself to predict."
            )
        return RowSearch(self.scaled, self.metric, approximate=self._is_approximate)

    def alike(self, new: Data) -> Data:
        """New rows in the form and under the scaling of these."""
        given = self.given
        if (new.kind, new.d) != (given.kind, given.d):
            width = f" of {given.d} columns" if given.d else ""
            raise InputError(f"The known rows are {given.kind}{width}. Give the same here.")
        if new.has_gaps and not given.has_gaps:
            raise InputError(
                "The new rows have gaps, but the known ones had none. Fill or drop them."
            )
        if self.unscaled.sparse:
            return SparsePoints.of(new.values) if isinstance(new, (Points, GappedPoints)) else new
        if isinstance(new, SparsePoints) and new.n > (
            most := max(given.n, _MOST_NEW_CELLS // new.d)
        ):
            raise InputError(
                f"The known rows are a dense table of {new.d:,} columns, and {new.n:,} new rows "
                f"are too many to make dense. Send up to {most:,} at a time."
            )
        return self._scale(densified(new))

    def _scale(self, data: Data) -> Data:
        return self._scaling.apply_to(data) if self._scaling else data
