"""Whether a later column has left the scale that it inherits, as when cents follow euros."""

import numpy as np

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.data.subsets import dataset_at, rows_at
from dendrocut.following.inheriting.placing import sample_of
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.familiar import Familiar, Judge, NewRows
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.scores.drift import MOST_COLUMNS

_ROWS_READ = 2000


def drift_warnings(earlier: Result, context: Context, first: int) -> list[Caveat]:
    """The warning of a prediction, of a sample of the given rows from the `first` on.

    Rows that are only novel get none, since they may well be a new cluster.
    """
    rows = context.measured.rows
    assert rows.inherited is not None
    before, now = rows.inherited.steps.form, rows.steps.form
    is_table = now.kind in ("points", "mixed") and not now.is_sparse
    is_alike = (before.d, before.is_sparse) == (now.d, now.is_sparse)
    is_alike &= bool(rows.inherited.steps.preparation) == bool(rows.preparation)
    if not (is_table and is_alike and (now.d or 0) <= MOST_COLUMNS):
        return []
    if not rows.preparation and (now.has_gaps > before.has_gaps or now.kind != before.kind):
        return []
    places = first + np.random.default_rng(0).permutation(now.n - first)[:_ROWS_READ]
    places = context.order.places[places].astype(np.int64) if context.order else places

    model = earlier.model_at(None, None)
    if not model.partition.k:
        return []
    known, labels = model.rows, model.partition.labels
    part = dataset_at(rows.unscaled, places)
    new = NewRows.of(Dataset(part.data, features=part.features), known.steps, known.alike)
    sampled = sample_of(model.partition, _ROWS_READ)
    nearest = RowSearch(rows_at(known.scaled, sampled), known.metric).nearest(new.scaled)[0]
    judge = Judge(Familiar.of(model, BaseMethod.placer(model.method, model.known)), known.metric)
    drift = judge.judge(new, labels[sampled[nearest]]).drift
    return drift.warnings if drift.columns else []
