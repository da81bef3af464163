"""Methods that divide the data from the top."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from dendrocut.algorithms.divisive.baire import baire, require_digits
from dendrocut.algorithms.divisive.bisecting import divisive_ward
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.context import Context
from dendrocut.methods.strict import WHOLE
from dendrocut.resources.structures import DENDROGRAM, Kept, Needs, Scratch
from dendrocut.resources.task import Task


class DivisiveWard(BaseMethod):
    """Bisecting k-means: splits the cluster whose squared error falls most."""

    name: Literal["divisive_ward"]
    max_clusters: Annotated[int, Field(ge=1, le=100_000), WHOLE] = 256
    """The number of leaves, and so the largest k. At most the number of rows is used."""

    traits = Traits(reads="coordinates", takes_weights=True, warm_up_parameters={"max_clusters": 2})

    def needs(self, task: Task) -> Needs:
        return [Scratch(per_row=9, tables=3.2), Kept(numbers=125 * min(self.max_clusters, task.n))]

    def fit(self, context: Context) -> Fit:
        space = context.space
        tree = divisive_ward(space.coordinates(), self.max_clusters, context.weights, context.seed)
        return Fit(replace(tree, heights=tree.heights * space.units.factor))


class Baire(BaseMethod):
    """Groups rows by the leading digits of their values, or of a random projection of them."""

    name: Literal["baire"]
    base: Annotated[int, Field(ge=2, le=1000), WHOLE] = 10
    """The number of parts into which each level divides."""
    precision: Annotated[int, Field(ge=1, le=46), WHOLE] = 4
    """The number of digits, and so of levels."""

    # Copies of a row change no digits, so the tree is right under any weights.
    traits = Traits(reads="coordinates", takes_weights=True)

    def check(self, task: Task) -> None:
        require_digits(self.base, self.precision)

    def needs(self, task: Task) -> Needs:
        return [DENDROGRAM, Scratch(per_row=7.5, tables=1)]

    def fit(self, context: Context) -> Fit:
        return Fit(baire(context.space.coordinates(), self.base, self.precision, context.seed))
