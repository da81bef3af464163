"""Opening results and estimators that earlier releases pickled."""

import sys
from dataclasses import replace
from importlib import import_module
from typing import Any

from dendrocut.features.planning import Plan
from dendrocut.library.held import HeldResult
from dendrocut.library.titles import Titles

# A pickle names each of its classes by the module that it was in.
_MOVED = {
    "dendrocut.methods.auto.gap_seeking": "dendrocut.methods.auto.gaps",
    "dendrocut.methods.counting": "dendrocut.methods.choosing_k",
    "dendrocut.tables.cells.table": "dendrocut.io.content",
    "dendrocut.tables.source_table": "dendrocut.io.source_table",
}
sys.modules.update({old: import_module(new) for old, new in _MOVED.items()})


def migrate_clustering(state: dict[str, Any]) -> dict[str, Any]:
    """Up to version 0.1, it held its parts itself, and its tree did not say what heights it had.

    Up to version 0.2, it had no titles.
    """
    if result := state.get("_result"):
        vars(result).setdefault("titles", Titles(result.fit.partition))
        return state
    run, fit, height = state.pop("_run"), state.pop("_fit"), state.pop("_height")
    # Fields that were added since get their defaults.
    method = type(run.spec.method).model_construct(**vars(run.spec.method))
    run.spec = type(run.spec).model_construct(**vars(run.spec) | {"method": method})
    run.plan = Plan(None, [])
    chosen = fit.outputs.get("chosen")
    if fit.hierarchy and chosen and chosen.method["name"] != "ward":
        state["hierarchy"] = replace(fit.hierarchy, height_kind="order")
        fit, run.uncut = (replace(each, hierarchy=state["hierarchy"]) for each in (fit, run.uncut))
    return state | {"_result": HeldResult(run, fit, height)}
