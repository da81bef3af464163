"""Which of the earlier clustering's fitted steps a later one takes over."""

from collections.abc import Sequence
from typing import cast

from dendrocut.data import Points, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.distances import METRICS
from dendrocut.features.text.vectors import Embeddings
from dendrocut.io.write.result import Result
from dendrocut.methods.known_rows import Inheritance
from dendrocut.methods.spec import Spec


def inheritance(earlier: Result, spec: Spec, *, has_same_rows: bool) -> Inheritance | None:
    """None if all is fitted anew. The spec has its defaults."""
    before = earlier.spec
    # The same rows give the same steps, unless those came from yet other rows.
    if (has_same_rows and earlier.inherited_steps() is None) or not _scales_alike(spec, before):
        return None
    rows = earlier.known_rows()
    steps = rows.steps

    def embed(texts: Sequence[str]) -> Embeddings:
        assert steps.embeddings is not None
        points = cast(Points, rows.alike(Dataset(Strings.of(texts))))
        return Embeddings(steps.embeddings.model, steps.embeddings.revision, points.cells)

    reasons = {each.column: each.why for each in earlier.column_uses()}
    return Inheritance(steps, embed if steps.embeddings else None, reasons)


def _scales_alike(spec: Spec, before: Spec) -> bool:
    """Another metric keeps the scaling too, unless that was chosen for the earlier one."""
    metric, earlier = (METRICS[each.metric or ""] for each in (spec, before))
    suits = spec.scale != "auto" or metric.feels_units == earlier.feels_units
    is_same = (spec.prepare, spec.scale) == (before.prepare, before.scale)
    return is_same and suits and metric.vectors == earlier.vectors
