"""What a method is: its parameters, a check against the dataset, and a way to fit."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

from dendrocut.data import Data
from dendrocut.distances import Space
from dendrocut.errors import InputError
from dendrocut.mst import Algorithm, SpanningTree
from dendrocut.tree import Hierarchy
from dendrocut_workers.datasets import DatasetRecord
from dendrocut_workers.strict import StrictModel


class Context(Protocol):
    """What a method may ask for. Each is made on first use, and shared within a sweep."""

    @property
    def data(self) -> Data:
        """The dataset's values, scaled as the job asks."""

    @property
    def space(self) -> Space:
        """`data` under the job's metric."""

    def mst(self, algorithm: Algorithm = "auto") -> SpanningTree:
        """The minimum spanning tree of `space`; naming an algorithm bypasses the cache."""


@dataclass(frozen=True)
class Fit:
    """What every method returns, so that cuts, storage and exports are written once."""

    hierarchy: Hierarchy


class BaseMethod(StrictModel):
    """Subclasses narrow `name` to a literal. Their docstrings are shown to users."""

    name: str

    takes_weights: ClassVar[bool] = False

    def check(self, dataset: DatasetRecord) -> None:
        """Raise `InputError` if this method cannot run on the dataset. Runs before queueing."""
        if dataset.has_weights and not self.takes_weights:
            raise InputError(
                f"The method {self.name!r} cannot use row weights. "
                "Send the data without them, or choose another method."
            )

    @abstractmethod
    def fit(self, context: Context) -> Fit: ...
