"""What a method found besides its clusters. These fields appear in the job's result."""

from dendrocut_workers.records import Model


class ExponentTrial(Model):
    p: float
    beta: float
    silhouette: float | None


class Alternative(Model):
    k: int
    score: float
    """How many times as much the clusters leak with one more of them. 1 is no evidence."""
    leak: float
    """The normalised cut over k - 1: about the share of a cluster's links that leave it."""


class Candidate(Model):
    method: dict[str, bool | int | float | str]
    """As a job's `method`, which gives the same clusters at the same k."""
    k: int
    """The clusters that it found. A candidate with fewer than were wanted ranks last."""
    score: float
    """The normalised cut of the nearest-neighbour graph. Lower is better."""


class Choice(Candidate):
    reason: str


class Findings(Model):
    k_star: int | None = None
    """The A-Ward family: the number of clusters in the initial partition."""
    p: float | None = None
    """The Minkowski exponent that was used, whether given or searched for."""
    beta: float | None = None
    """The exponent of the feature weights that was used."""
    search: list[ExponentTrial] | None = None
    """The exponents that a search tried, best first."""
    alternatives: list[Alternative] | None = None
    """With `k: auto`: the ten likeliest numbers of clusters, best first."""
    chosen: Choice | None = None
    """The method `auto`: the candidate that gave the labels."""
    candidates: list[Candidate] | None = None
    """The method `auto`: all that it tried, best first."""
