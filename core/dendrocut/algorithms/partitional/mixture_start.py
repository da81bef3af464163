"""A second start for a mixture, from the clusters of Genie.

k-means cuts across long clusters that lie side by side, and EM seldom recovers from that.
"""

import numpy as np

from dendrocut.algorithms.partitional.em import Covariances, Mixture, guesser
from dendrocut.algorithms.partitional.gaussians import moments
from dendrocut.algorithms.partitional.kmeans import Means
from dendrocut.algorithms.spanning import genie_tree
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.runtime.arrays import Floats
from dendrocut.tree import cut


def coarsened(rows: Floats) -> Floats:
    """Framed rows, without the differences whose squares vanish. Those would be refused."""
    return rows + 1 - 1


class LinkedStart:
    def __init__(self, rows: Floats) -> None:
        """Of the framed rows, or a sample of them."""
        self._rows = rows
        self._tree = genie_tree(minimum_spanning_tree(norm_space(coarsened(rows), EUCLIDEAN)))

    def or_likelier(self, guess: Mixture, form: Covariances, margin: float = 0) -> Mixture:
        """`guess`, unless a Gaussian on each of as many of Genie's clusters is likelier.

        It must be so by more than `margin`, in log-likelihood for each row.
        """
        rows, k = self._rows, len(guess.shares)
        if k > len(rows):
            return guess
        partition = cut(self._tree, k)
        centres = np.array([rows[partition.labels == label].mean(axis=0) for label in range(k)])
        own = guesser(guess, rows, Means(partition, centres))(form)
        before, after = (moments(rows, each.gaussians()).likelihood[0] for each in (guess, own))
        return own if after > before + margin * len(rows) else guess
