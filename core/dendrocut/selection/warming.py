"""Running the kernels that `auto` adds to those of its candidates, on tiny input."""

from dendrocut.distances.space import Space
from dendrocut.linkage.lumbermark import Lumberyard
from dendrocut.mst import minimum_spanning_tree
from dendrocut.selection.neighbour_graph import NeighbourGraph


def warm_up(space: Space) -> None:
    tree = minimum_spanning_tree(space, min_samples=3)
    NeighbourGraph(tree).normalised_cut(Lumberyard(tree).cut(2))
