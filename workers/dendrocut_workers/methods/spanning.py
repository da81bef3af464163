"""Methods that merge along the edges of the minimum spanning tree."""

from typing import ClassVar, Literal

from pydantic import Field

from dendrocut.linkage import genie, single
from dendrocut.mst import Algorithm
from dendrocut_workers.methods.base import BaseMethod, Context, Fit


class Genie(BaseMethod):
    """Single linkage that merges a smallest cluster first whenever sizes grow too unequal."""

    name: Literal["genie"]
    gini_threshold: float = Field(default=0.3, ge=0, le=1)
    """The Gini index of cluster sizes above which a smallest cluster must merge. Lower values
    give more even clusters; 1 gives single linkage."""
    mst_algorithm: Algorithm = "auto"
    """How to find the minimum spanning tree. Naming an algorithm bypasses the cache."""

    def fit(self, context: Context) -> Fit:
        return Fit(genie(context.mst(self.mst_algorithm), self.gini_threshold))


class Single(BaseMethod):
    """Merges the two clusters that hold the closest pair of rows."""

    name: Literal["single"]

    # Copies of a row change no closest pair, so the tree is right under any weights.
    takes_weights: ClassVar[bool] = True

    def fit(self, context: Context) -> Fit:
        return Fit(single(context.mst()))
