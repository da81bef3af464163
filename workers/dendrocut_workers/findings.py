"""What a method found besides its clusters. These fields appear in the job's result."""

from dendrocut_workers.records import Model


class ExponentTrial(Model):
    p: float
    beta: float
    silhouette: float | None


class Findings(Model):
    k_star: int | None = None
    """The A-Ward family: the number of clusters in the initial partition."""
    p: float | None = None
    """The Minkowski exponent that was used, whether given or searched for."""
    beta: float | None = None
    """The exponent of the feature weights that was used."""
    search: list[ExponentTrial] | None = None
    """The exponents that a search tried, best first."""
