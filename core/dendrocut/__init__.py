"""Fast, exact hierarchical clustering. The names here are the public ones; modules are internal."""

from dendrocut.data.errors import InputError
from dendrocut.io.write.prediction import Prediction
from dendrocut.library.clustering import Clustering
from dendrocut.library.fitting import cluster
from dendrocut.library.model import Model, load
from dendrocut.library.steps import (
    a_ward,
    classical_linkage,
    compare,
    cut,
    genie,
    silhouette,
    spanning_tree,
)
from dendrocut.methods.fitted import Confidence
from dendrocut.mst import SpanningTree
from dendrocut.tree import Hierarchy

__all__ = [
    "Clustering",
    "Confidence",
    "Hierarchy",
    "InputError",
    "Model",
    "Prediction",
    "SpanningTree",
    "a_ward",
    "classical_linkage",
    "cluster",
    "compare",
    "cut",
    "genie",
    "load",
    "silhouette",
    "spanning_tree",
]
