"""The metrics by name. Adding one takes a function that makes its space, and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from dendrocut.data import Data
from dendrocut.distances.angular import cosine_space
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import Space
from dendrocut.errors import InputError


@dataclass(frozen=True)
class Metric:
    name: str
    summary: str
    kinds: tuple[str, ...]
    build: Callable[..., Space]
    aliases: tuple[str, ...] = ()
    takes_p: bool = False


# The first metric that fits a kind of data is that kind's default.
METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "euclidean",
            "Straight-line distance.",
            ("points",),
            lambda points: norm_space(points.values, EUCLIDEAN),
            aliases=("l2",),
        ),
        Metric(
            "cosine", "1 - the cosine of the angle between two rows.", ("points",), cosine_space
        ),
    )
}


def resolve_metric(name: str | None, kind: str) -> Metric:
    """The metric with this name or alias, or the kind's default."""
    fitting = [metric for metric in METRICS.values() if kind in metric.kinds]
    if name is None:
        return fitting[0]
    known = {alias: each for each in METRICS.values() for alias in (each.name, *each.aliases)}
    choices = f"The metrics for {kind} are: {', '.join(metric.name for metric in fitting)}."
    if name not in known:
        hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, known, 1))
        raise InputError(f"There is no metric {name!r}.{hint} {choices}")
    if known[name] not in fitting:
        raise InputError(f"The metric {name!r} does not apply to {kind}. {choices}")
    return known[name]


def make_space(data: Data, metric: str | None = None, minkowski_p: float | None = None) -> Space:
    chosen = resolve_metric(metric, data.kind)
    return chosen.build(data, minkowski_p) if chosen.takes_p else chosen.build(data)
