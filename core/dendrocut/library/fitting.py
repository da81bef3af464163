"""Any method by name, on any kind of data."""

from collections.abc import Collection, Iterable, Mapping
from inspect import signature
from numbers import Integral
from typing import Any, Literal

from numpy.typing import ArrayLike

from dendrocut.data.errors import InputError, quote
from dendrocut.data.features import Role
from dendrocut.following.accounting.titles import inherited_titles
from dendrocut.following.earlier import Earlier
from dendrocut.following.later_rows.appending import appended
from dendrocut.following.later_rows.reading import read_alike
from dendrocut.following.requests import NO_CLUSTERS, as_fitted, check_following, inherited
from dendrocut.io.content import Upload
from dendrocut.io.options import Decimal, Kind, Missing, ReadingOptions
from dendrocut.io.read.frames import labels_of
from dendrocut.library.arguments import (
    Column,
    Columns,
    advising,
    edits_of,
    given_fields,
    options_of,
    spec_from,
)
from dendrocut.library.clustering import Clustering
from dendrocut.library.files import File
from dendrocut.library.inputs import Rows, read_rows, with_weights
from dendrocut.library.ownership import owned
from dendrocut.library.running import edited_run, fitted_run
from dendrocut.library.watching import watched
from dendrocut.methods.registry import METHODS
from dendrocut.methods.spec import Spec
from dendrocut.methods.strict import suggest


def cluster(
    data: Rows | File | None = None,
    method: str | None = None,
    *,
    follows: Clustering | None = None,
    append: bool = False,
    edits: Iterable[Mapping[str, Any]] | None = None,
    k: int | Literal["auto"] | None = None,
    height: float | None = None,
    metric: str | None = None,
    minkowski_p: float | None = None,
    prepare: str | None = None,
    scale: str | None = None,
    search: str | None = None,
    weights: ArrayLike | str | None = None,
    seed: int | None = None,
    resamples: int | None = None,
    resample: Literal["rows", "columns"] | None = None,
    progress: bool = True,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: Missing = "keep",
    role: Mapping[Column, Role] | str | Iterable[str] | None = None,
    na: str | Iterable[str] | None = None,
    day_first: bool | None = None,
    name_column: Column | None = None,
    kind: Kind | None = None,
    similarity: bool = False,
    decimal: Decimal | None = None,
    weight_column: Column | None = None,
    transpose: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    **parameters: Any,
) -> Clustering:
    """Run any method by name. The labels are those that a job would give.

    Parameters
    ----------
    data : path, file, array of shape (n, d), frame, sparse matrix or list of str
        Files and frames are read as uploads are. With `metric="precomputed"`, it is a square or
        condensed distance matrix, or a sparse one with the distances of some pairs.
    method : str, default="auto"
    follows : Clustering, optional
        An earlier one, whose arguments are the defaults, but for `k`. Clusters that go on keep
        their numbers and titles. Without `data`, its rows are taken again.
    append : bool, default=False
        With `follows` and `data`: cluster the earlier rows and the new ones together.
    edits : list of dict, optional
        With `follows` and no `data`: corrections, applied in order. Each is like
        `{"merge": [1, 2]}`, `{"split": 4, "k": 2}` or `{"move": [7, 9], "to": 0}`. Or it is the
        only one, `{"cut": 6}`, which takes the tree's cut into that many clusters.
    k : int or "auto", optional
        The number of clusters.
    height : float, optional
        In place of `k`: make the merges at or below this height.
    metric, minkowski_p : optional
        The distance, by default the usual one for the data, and the exponent of "minkowski".
        Texts are compared by meaning under "semantic", which "auto" takes for prose, and by their
        words under "tfidf".
    prepare : {"auto", "none"}, optional
        Whether to make features of a whole table: its categories, dates, gaps and skewed amounts.
        By default the method "auto" does, unless `metric`, `scale` or `height` is given.
    scale : {"none", "zscore", "range", "auto"}, optional
    search : {"exact", "approximate", "auto"}, optional
        How the columns are scaled and nearest rows are found. The defaults are the method's.
    weights : array of shape (n,) or str, optional
        A positive number for each row, or the name of their column.
    seed : int, default=0
    resamples : int, default=0
        How often to fit again on a bootstrap draw, for `stability` and `hierarchy.support`.
    resample : {"rows", "columns"}, default="rows"
        What is drawn.
    progress : bool, default=True
        Whether long work shows a bar, where one can be seen.
    columns, exclude : str, int or a list of them, optional
        The columns to take or to leave out. Text and ids stay out unless `columns` names them.
        For "som", a single number in `columns` is the map's width.
    missing : {"keep", "error", "drop", "mean", "pairwise"}, default="keep"
        What to do about gaps. Those that are kept need `prepare`.
    role : dict, optional
        For some columns, what they are: "number", "category", "date", "text", "id" or "label".
    na : str or list of str, optional
        The words that mean a gap, in place of the usual ones.
    day_first : bool, optional
        How to read dates such as 03/04/2024, where no cell shows it.
    name_column, weight_column : str or int, optional
        The columns that name and weigh the rows.
    kind, similarity : optional
        What a table holds, if not points, and whether larger means closer.
    decimal, transpose, header, delimiter, encoding, sheet : optional
        How a file is written, as in an upload's query. By default that is told from the file.
    **parameters
        The method's own, such as `gini_threshold`.

    Returns
    -------
    Clustering

    Raises
    ------
    InputError

    Examples
    --------
    >>> dendrocut.cluster([[0, 0], [0, 1], [8, 8], [8, 9]], "ward", k=2).labels.tolist()
    [0, 0, 1, 1]
    """
    earlier = _earlier(follows, has_same_rows=data is None, append=append)
    name = (earlier.result.method().name if earlier else "auto") if method is None else method
    if isinstance(columns, Integral) and "columns" in _parameters_of(name):
        parameters["columns"], columns = columns, None
    _refuse_unknown(parameters, name)
    given = given_fields(
        method if earlier else name,
        parameters,
        {"k": k, "height": height},
        metric=metric,
        minkowski_p=minkowski_p,
        prepare=prepare,
        scale=scale,
        search=search,
        seed=seed,
        resamples=resamples,
        resample=resample,
    )
    corrections = edits_of(edits, append=append)
    spec = _spec(given, earlier, append=append, has_edits=corrections is not None)
    options = options_of(
        columns,
        exclude,
        name_column,
        weights if isinstance(weights, str) else weight_column,
        labels_of(data),
        missing=missing,
        role=role,
        na=na,
        day_first=day_first,
        kind=kind,
        similarity=similarity,
        decimal=decimal,
        transpose=transpose,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
    )
    if data is None and (weights is not None or options != options_of()):
        raise InputError(
            "Without `data`, the earlier rows are taken as they were read and weighed."
        )
    with advising(), watched(name if progress else None):
        if follows and corrections:
            return _with_titles(Clustering(*edited_run(follows._result, corrections)), follows)
        upload = _rows(data, spec, options, weights, follows, append=append)
        run, fit, own_height = fitted_run(upload, spec, earlier)
    if data is not None:
        run.upload = owned(run.upload, data)
    return _with_titles(Clustering(run, fit, own_height), follows)


def _spec(given: dict[str, Any], earlier: Earlier | None, *, append: bool, has_edits: bool) -> Spec:
    """What is not given comes from the earlier clustering."""
    has_data = not (earlier and earlier.has_same_rows)
    with advising():
        check_following(
            follows=bool(earlier), has_data=has_data, append=append, has_edits=has_edits
        )
    if earlier is None:
        return spec_from(given)
    if has_edits:
        return spec_from(as_fitted(given, earlier.result.spec, earlier.result.method()))
    return spec_from(inherited(given, earlier.result.spec, earlier.result.settled_method()))


def _rows(
    data: Rows | File | None,
    spec: Spec,
    options: ReadingOptions,
    weights: ArrayLike | str | None,
    follows: Clustering | None,
    *,
    append: bool,
) -> Upload:
    """Those that are to be clustered: the given ones, the earlier ones, or both."""
    if data is None:
        assert follows is not None
        return follows._result.run.upload
    upload = read_rows(data, spec.metric, options, is_final=not follows)
    if weights is not None and not isinstance(weights, str):
        upload = with_weights(upload, weights)
    if follows is None:
        return upload
    before = follows._result.run
    upload = read_alike(upload, before.upload, spec, before.plan.preparation)
    return appended(before.upload, upload) if append else upload


def _with_titles(clustering: Clustering, earlier: Clustering | None) -> Clustering:
    if earlier:
        clustering.titles = inherited_titles(clustering.changes or [], earlier.titles)
    return clustering


def _earlier(follows: object, *, has_same_rows: bool, append: bool) -> Earlier | None:
    if follows is None:
        if has_same_rows:
            raise InputError("Give the `data` to cluster, or an earlier clustering as `follows`.")
        return None
    if not isinstance(follows, Clustering):
        raise InputError(f"`follows` takes a Clustering, not a {type(follows).__name__}.")
    if follows._result.own_labels() is None:
        raise InputError(NO_CLUSTERS)
    return Earlier(follows._result, has_same_rows, append)


def _parameters_of(method: str) -> Collection[str]:
    return METHODS[method].model_fields if method in METHODS else ()


def _refuse_unknown(parameters: Iterable[str], method: str) -> None:
    """A keyword that the method lacks may as well be meant as one of `cluster`'s own."""
    if not isinstance(method, str) or method not in METHODS:
        return
    own = [
        each.name
        for each in signature(cluster).parameters.values()
        if each.kind is each.KEYWORD_ONLY
    ]
    known = {*own, *_parameters_of(method)} - {"name"}
    for name in parameters:
        if name not in known:
            raise InputError(
                f"There is no argument {quote(name)} for {method!r}. {suggest(name, known)}"
            )
