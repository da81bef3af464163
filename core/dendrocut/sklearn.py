"""Every method as one scikit-learn estimator. It needs the extra `sklearn`."""

from collections.abc import Mapping
from copy import copy
from numbers import Integral
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from dendrocut.io.write.prediction import Prediction
from dendrocut.library.fitting import cluster
from dendrocut.library.inputs import unmasked
from dendrocut.methods.registry import METHODS
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.warning import warn_caller
from dendrocut.tree import Hierarchy
from dendrocut.tree.views import over_rows

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.metaestimators import available_if
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "dendrocut.sklearn needs scikit-learn 1.6 or later, which the extra `sklearn` installs."
    ) from error

__all__ = ["Dendrocut"]


class Dendrocut(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Clusters by any of dendrocut's methods, with the labels of `dendrocut.cluster`.

    Parameters
    ----------
    method : str, default="auto"
        The method's name.
    n_clusters : int, "auto" or None, default=None
        With neither this nor `distance_threshold`, the number is chosen from the data.
    distance_threshold : float or None, default=None
        Merges at or above this height are not made.
    metric, minkowski_p, scale, search : default=None
        As in `dendrocut.cluster`.
    method_params : dict or None, default=None
        The method's own parameters, such as `{"gini_threshold": 0.1}`.
    random_state : int, RandomState or None, default=0
        Seeds whatever is random.
    verbose : bool, default=False
        Whether long work shows a progress bar.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Clusters count from 0 by first appearance. Noise is -1.
    n_clusters_ : int
    children_, distances_, n_leaves_
        The tree, as in `AgglomerativeClustering`. Only with a method that builds one.
    probabilities_ : ndarray of shape (n_samples,)
        How firmly each row belongs to its cluster. Only with a method that says so.
    clustering_ : dendrocut.Clustering
        The whole result.

    Examples
    --------
    >>> from dendrocut.sklearn import Dendrocut
    >>> Dendrocut("ward", n_clusters=2).fit_predict([[0], [1], [9]]).tolist()
    [0, 0, 1]
    """

    __metadata_request__fit: ClassVar = {"sample_weight": None}

    def __init__(
        self,
        method: str = "auto",
        n_clusters: int | Literal["auto"] | None = None,
        *,
        distance_threshold: float | None = None,
        metric: str | None = None,
        minkowski_p: float | None = None,
        scale: str | None = None,
        search: str | None = None,
        method_params: Mapping[str, Any] | None = None,
        random_state: int | np.random.RandomState | None = 0,
        verbose: bool = False,
    ) -> None:
        self.method = method
        self.n_clusters = n_clusters
        self.distance_threshold = distance_threshold
        self.metric = metric
        self.minkowski_p = minkowski_p
        self.scale = scale
        self.search = search
        self.method_params = method_params
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: object = None, **params: ArrayLike | None) -> Self:
        """Cluster the rows of `X`.

        Parameters
        ----------
        X : array of shape (n_samples, n_features), sparse matrix or list of str
        y : ignored
        **params
            Some methods take positive numbers as `sample_weight`, or `weights`. Named in the
            signature, it would promise scikit-learn that every method does, zeros included.

        Returns
        -------
        self

        Examples
        --------
        >>> Dendrocut("single", 2).fit([[0], [1], [9]]).distances_.tolist()
        [1.0, 8.0]
        """
        weights = params.pop("sample_weight" if "sample_weight" in params else "weights", None)
        if params:
            raise TypeError(f"fit() got an unexpected keyword argument {next(iter(params))!r}")
        found = cluster(
            self._rows(X, reset=True),
            self.method,
            **self._cut(),
            metric=self.metric,
            minkowski_p=self.minkowski_p,
            scale=self.scale,
            search=self.search,
            weights=weights,
            seed=self._seed(),
            progress=self.verbose,
            **(self.method_params or {}),
        )
        if self.distance_threshold == 0 and found.hierarchy:
            found = found.cut(found.hierarchy.leaves)  # No height is below that of equal rows.
        for caveat in found.warnings:
            warn_caller(caveat.message)
        self.clustering_, self.labels_, self.n_clusters_ = found, copy(found.labels), found.k
        self._tree = found.hierarchy and over_rows(found.hierarchy)
        return self

    @available_if(lambda self: self.metric != "precomputed")  # type: ignore[untyped-decorator]
    def predict(self, X: Any) -> Indexes:
        """Place new rows. A row that was fitted gets its label.

        Parameters
        ----------
        X : array of shape (n_new, n_features), sparse matrix or list of str

        Returns
        -------
        ndarray of shape (n_new,)

        Examples
        --------
        >>> Dendrocut("ward", 2).fit([[0], [1], [9]]).predict([[7]]).tolist()
        [1]
        """
        check_is_fitted(self)
        return np.asarray(self.clustering_.predict(self._rows(X, reset=False)))

    @available_if(lambda self: self.metric != "precomputed")  # type: ignore[untyped-decorator]
    def prediction(self, X: Any) -> Prediction:
        """Place new rows, with each one's confidence and whether it is like no cluster.

        Parameters
        ----------
        X : array of shape (n_new, n_features), sparse matrix or list of str

        Returns
        -------
        dendrocut.Prediction

        Examples
        --------
        >>> Dendrocut("ward", 2).fit([[0], [1], [9], [11]]).prediction([[700]]).novel.tolist()
        [True]
        """
        check_is_fitted(self)
        return self.clustering_.prediction(self._rows(X, reset=False))

    @property
    def children_(self) -> Indexes:
        return self._fitted_tree().children

    @property
    def distances_(self) -> Floats:
        return self._fitted_tree().heights

    @property
    def n_leaves_(self) -> int:
        return self._fitted_tree().leaves

    @property
    def probabilities_(self) -> Floats:
        check_is_fitted(self)
        for name in "probabilities", "strengths":
            if (values := self.clustering_.outputs.get(name)) is not None:
                return np.asarray(values)
        raise AttributeError(f"The method {self.method!r} gave no probabilities.")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def _fitted_tree(self) -> Hierarchy:
        check_is_fitted(self)
        if self._tree is None:
            raise AttributeError(f"The method {self.method!r} gave no tree.")
        return self._tree

    def _rows(self, X: Any, *, reset: bool) -> Any:
        """As scikit-learn has it, every column is a feature and must hold numbers."""
        is_flat = isinstance(X, (list, tuple)) or len(getattr(X, "shape", ())) == 1
        if is_flat and not issparse(X) and isinstance(next(iter(X), None), str):
            for stale in ("n_features_in_", "feature_names_in_") if reset else ():
                self.__dict__.pop(stale, None)
            return X
        return validate_data(self, unmasked(X), reset=reset, accept_sparse=["csr", "csc", "coo"])

    def _cut(self) -> dict[str, Any]:
        if self.distance_threshold is None:
            finds_own = self.method in METHODS and METHODS[self.method].traits.finds_clusters
            return {"k": "auto" if self.n_clusters is None and not finds_own else self.n_clusters}
        if self.n_clusters is not None:
            raise ValueError("Give n_clusters or distance_threshold, and leave the other None.")
        # Our cuts make the merges at their height, and AgglomerativeClustering's do not.
        return {"height": np.nextafter(self.distance_threshold, 0)}

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))
