"""What is known of a fit before its data is loaded."""

from dataclasses import dataclass

from dendrocut.data.dataset import DataSummary
from dendrocut.distances import Metric


@dataclass(frozen=True)
class Task:
    """All that a method's checks and needs depend on, but for its own parameters."""

    dataset: DataSummary
    metric: Metric
    k: int | None
    """The number of clusters, if the cut names one."""
    is_k_open: bool
    """Whether the cut leaves the number to be chosen."""
    has_height: bool
    is_sparse: bool
    """Whether the data is sparse and stays so."""
    is_scaled: bool
    """Whether its columns may be rescaled."""
    is_approximate: bool
    """Whether any search for neighbours is."""
    reads_values: bool
    """Whether the method reads the rows' values themselves, and not only their distances."""

    @property
    def n(self) -> int:
        return self.dataset.n

    @property
    def d(self) -> int:
        return self.dataset.d or 0

    @property
    def has_means(self) -> bool:
        """Whether the rows are a dense table of numbers without gaps."""
        return self.dataset.kind == "points" and not (self.is_sparse or self.dataset.has_gaps)
