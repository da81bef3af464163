"""`dendrocut cluster`: a file goes through a service, and a summary and other files come back."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import orjson

from dendrocut_client import Caveat, Client, Dataset, DendrocutError, Job, ProblemError
from dendrocut_service.cli.connection import connected, refusals_explained
from dendrocut_service.cli.downloads import content, described
from dendrocut_service.cli.outputs import Output, Style
from dendrocut_service.cli.place import Place
from dendrocut_service.cli.terminal import (
    cluster_lines,
    confidence_lines,
    duplicate_lines,
    explained,
    job_lines,
    printable,
    say,
    write,
)
from dendrocut_service.stack.errors import StackError

_MOST_GROUPS_SHOWN = 10
_MOST_ROWS_JUDGED = 100_000
_NEW_READ_FLAG = "--predict-read"


@dataclass(frozen=True)
class Order:
    file: Path | None
    """None for the rows of the job that it follows."""
    file_options: Mapping[str, str | list[str]]
    request: Mapping[str, Any]
    outputs: Sequence[Output]
    style: Style
    new_file: Path | None
    new_file_options: Mapping[str, str]

    @property
    def prints_predictions(self) -> bool:
        return bool(self.new_file) and all(output.part != "predict" for output in self.outputs)


def cluster_file(order: Order, place: Place) -> None:
    tell = partial(say, sys.stderr if order.prints_predictions else sys.stdout)
    with refusals_explained(order.request), ExitStack() as cleanup:
        file = cleanup.enter_context(order.file.open("rb")) if order.file else None
        new_file = cleanup.enter_context(order.new_file.open("rb")) if order.new_file else None
        client = cleanup.enter_context(connected(place))
        dataset = client.upload(file, **order.file_options) if file else None
        job = _run(client, dataset, order)
        tell(job_lines(dataset.document["d"] if dataset else None, job.document))
        if place.is_lasting:
            tell([f"The job's id is {job.id}." + " It is kept." * job.keep])
        if job.duplicates:
            tell(duplicate_lines(job.clusters(limit=_MOST_GROUPS_SHOWN), job.duplicates))
        parent_k = order.style.parent_k
        if clusters := described(job) if parent_k is None else job.clusters(parent_k=parent_k):
            tell(cluster_lines(clusters))
        if clusters and job.result["n"] <= _MOST_ROWS_JUDGED:
            with suppress(DendrocutError):
                tell(confidence_lines(job.confidence()))
        for output in order.outputs:
            output.path.write_bytes(_content(job, output, order, new_file))
            tell([f"Wrote {output.path}"])
        if order.prints_predictions:
            answer = _predict(job, new_file, order)
            write(sys.stdout, _predictions_csv(answer, for_terminal=True).decode())


def _run(client: Client, dataset: Dataset | None, order: Order) -> Job:
    """What is known at the start is said then, while Ctrl-C can still save the wait."""
    said: list[Caveat] = []

    def warn(job: Job) -> None:
        _warn([each for each in job.warnings if each not in said], order)
        said.extend(job.warnings)

    request = {"dataset": dataset and dataset.id, **order.request}
    if (method := request["method"]) and "name" not in method:
        earlier = client.job(request["follows"]).document["request"]
        request["method"] = method | {"name": earlier["method"]["name"]}
    job = client.run(request, on_queued=warn)
    warn(job)
    return job


def _content(job: Job, output: Output, order: Order, new_file: BinaryIO | None) -> bytes:
    if output.part != "predict":
        return content(job, output, order.style)
    answer = _predict(job, new_file, order)
    return orjson.dumps(answer) if output.format == "json" else _predictions_csv(answer)


def _predict(job: Job, file: BinaryIO | None, order: Order) -> Any:
    assert file is not None
    try:
        found = job.prediction(file, **order.new_file_options)
    except ProblemError as error:
        message = explained(error.detail, error.fixes, order.request, _NEW_READ_FLAG)
        raise StackError(message) from None
    _warn(found.warnings, order, _NEW_READ_FLAG)
    return found.document


def _predictions_csv(answer: Any, *, for_terminal: bool = False) -> bytes:
    import pyarrow as pa

    from dendrocut.io.write.formats.delimited import csv

    def shown(names: list[str] | None) -> list[str] | None:
        return list(map(printable, names)) if names and for_terminal else names

    columns = {
        "row": answer["rows"] or range(len(answer["labels"])),
        "name": shown(answer["names"]),
        "label": answer["labels"],
        "distance": answer["distances"],
        "nearest": answer["nearest_rows"] or answer["nearest"],
        "nearest_name": shown(answer["nearest_names"]),
        "confidence": answer["confidence"],
        "novel": answer["novel"],
    }
    return csv(pa.table({name: pa.array(cells) for name, cells in columns.items() if cells}))


def _warn(warnings: Iterable[Caveat], order: Order, read_flag: str = "--read") -> None:
    for each in warnings:
        message = explained(f"Warning: {each.message}", each.fixes, order.request, read_flag)
        print(message, file=sys.stderr)
