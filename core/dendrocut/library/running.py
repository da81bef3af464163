"""Running a request on rows in memory, by the steps that a worker takes for a job."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dendrocut.data.errors import Caveat
from dendrocut.following.accounting.account import Later
from dendrocut.following.earlier import (
    Earlier,
    Fitting,
    context_for,
)
from dendrocut.following.editing.edits import edited
from dendrocut.following.requests import Edit
from dendrocut.io.content import Upload
from dendrocut.io.errors import refuse_single_row
from dendrocut.io.tables.offers import with_features
from dendrocut.io.tables.texts import as_texts, table_of_texts
from dendrocut.io.write.variables import variables_in
from dendrocut.library.held import HeldResult, Run
from dendrocut.methods.base import Fit
from dendrocut.methods.budget import require_machine_memory
from dendrocut.methods.checks import check_method
from dendrocut.methods.given_order import in_given_order
from dendrocut.methods.spec import Spec

_OF_ONE_CUT = {"structure", "stability", "changes"}


class Outcome(NamedTuple):
    run: Run
    fit: Fit
    """At the cut that was asked for."""
    height: float | None


def fitted_run(upload: Upload, asked: Spec, earlier: Earlier | None) -> Outcome:
    """The context ends with this call, and so does any copy of the rows that it has made."""
    upload = _seen_by(asked, upload)
    fitting = _checked_fitting(upload, asked, earlier)
    spec, context = fitting.spec, fitting.context
    uncut = fitting.uncut(spec.method)
    fit = fitting.resampled(spec.method, fitting.concluded(spec.method, uncut))
    if spec.resamples or earlier:
        uncut = replace(uncut, hierarchy=fit.hierarchy, state=fit.state if earlier else uncut.state)
    fit = fitting.final(fit)
    run = Run(
        upload,
        spec,
        warnings=[*_warnings_of_rows(upload, asked, spec), *context.warnings()],
        scale=context.rows.scale,
        plan=context.rows.plan,
        exact=fitting.is_exact(uncut),
        uncut=in_given_order(uncut, context.order),
        vectors=context.measured.rows.vectors,
        embedding=context.embedding(),
        inherited_steps=context.measured.rows.inherited_steps(),
    )
    return Outcome(run, fit, context.task.height)


def edited_run(earlier: HeldResult, edits: list[Edit]) -> Outcome:
    fit = replace(edited(earlier, edits, earlier.fit.row_outputs), mst=earlier.fit.mst)
    outputs = {name: fit.outputs[name] for name in fit.outputs.keys() - _OF_ONE_CUT}
    run = replace(earlier.run, uncut=replace(fit, outputs=outputs))
    return Outcome(run, fit, earlier.own_height)


def _seen_by(spec: Spec, upload: Upload) -> Upload:
    """As its texts or with its features, if the request takes those."""
    refuse_single_row(upload.warnings)
    dataset, table = upload.dataset, upload.table
    warnings = [*upload.warnings, *spec.text_warnings(dataset)]
    if table and spec.takes_texts(dataset):
        dataset, table = as_texts(dataset, table), table_of_texts(dataset, table)
    if spec.with_method_defaults().prepare == "auto":
        dataset = with_features(dataset, table)
    return upload._replace(dataset=dataset, table=table, warnings=warnings)


def _checked_fitting(upload: Upload, asked: Spec, earlier: Earlier | None) -> Fitting:
    """It is refused if the method does not suit the rows, or they would not fit in memory."""
    dataset = upload.dataset
    spec = asked.with_defaults(dataset)
    task = spec.task(dataset)
    check_method(spec.method, task)
    spare_bytes = require_machine_memory(asked, dataset)
    earlier = earlier and earlier.meeting(spec, task)
    context = context_for(task, lambda: dataset, earlier)
    context.spare_bytes = spare_bytes
    check_method(spec.method, context.task)  # Prepared columns are only now counted.
    mark = upload.reading.get("decimal")
    variables = partial(variables_in, dataset, upload.table, upload.roles, mark, dataset.names)
    return Fitting(spec, context, earlier, Later(dataset, lambda: dataset.names, variables))


def _warnings_of_rows(upload: Upload, asked: Spec, spec: Spec) -> list[Caveat]:
    """A reading's own warning takes the place of the data's, since it has the fixes."""
    told = {each.code for each in upload.warnings}
    return [
        *upload.warnings,
        *(each for each in upload.dataset.data.warnings() if each.code not in told),
        *spec.unprepared_warnings(upload.table.further if upload.table else []),
        *asked.prose_warnings(upload.dataset),
    ]
