"""What `resamples` repeats for `auto`: the method that it chose, in a tree like its own."""

from dataclasses import replace

from dendrocut.algorithms.spanning.genie import genie_around
from dendrocut.methods.auto.answers import in_tree
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.context import Context
from dendrocut.resources.structures import Needs
from dendrocut.resources.task import Task


class InTree(BaseMethod):
    """A method that gives k clusters and no tree, with one that has them as a cut."""

    name: str = "auto"
    chosen: BaseMethod

    traits = Traits(reads="distances", takes_k=True)

    def check(self, task: Task) -> None:
        self.chosen.check(task)

    def needs(self, task: Task) -> Needs:
        return self.chosen.needs(task)

    def fit(self, context: Context) -> Fit:
        fit = self.chosen.fit(context)
        assert fit.partition is not None
        if fit.mst:
            return replace(fit, hierarchy=genie_around(fit.mst, fit.partition.labels))
        return in_tree(context, self.chosen, fit, [], "").fit
