"""Running the scores on tiny input, which also imports the parts of SciPy that they use."""

import numpy as np

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.scores import Confusion, compare_partitions, davies_bouldin, silhouette
from dendrocut.tree import Partition


def warm_up() -> None:
    points, partition = Points.of([[0], [1], [5]]), Partition.of(np.array([0, 0, 1], np.int32))
    silhouette(make_space(points), partition)
    davies_bouldin(points, partition)
    compare_partitions(Confusion.of_matrix([[1, 1], [1, 1]]))
