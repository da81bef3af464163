"""`dendrocut cluster`: a file goes through a service, and a summary and other files come back."""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import orjson

from dendrocut_client import Caveat, Client, Dataset, DendrocutError, Job, ProblemError
from dendrocut_service.cli.outputs import Output
from dendrocut_service.cli.terminal import (
    cluster_lines,
    confidence_lines,
    duplicate_lines,
    explained,
    job_lines,
    printable,
)
from dendrocut_service.stack.errors import StackError
from dendrocut_service.stack.private import private_service

_PLOTTED_LEAVES = 200
_MOST_CLUSTERS_TITLED = 1000
_MOST_GROUPS_SHOWN = 10
_MOST_ROWS_JUDGED = 100_000
_NEW_READ_FLAG = "--predict-read"


@dataclass(frozen=True)
class Order:
    file: Path
    file_options: Mapping[str, str | list[str]]
    request: Mapping[str, Any]
    outputs: Sequence[Output]
    is_leaf_order_optimal: bool
    has_details: bool
    parent_k: int | None
    new_file: Path | None
    new_file_options: Mapping[str, str]

    @property
    def prints_predictions(self) -> bool:
        return bool(self.new_file) and all(output.part != "predict" for output in self.outputs)


def cluster_file(order: Order, url: str | None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    say = partial(_say, sys.stderr if order.prints_predictions else sys.stdout)
    try:
        with ExitStack() as cleanup:
            file = cleanup.enter_context(order.file.open("rb"))
            new_file = cleanup.enter_context(order.new_file.open("rb")) if order.new_file else None
            client = cleanup.enter_context(_connect(url))
            dataset = client.upload(file, **order.file_options)
            job = _run(client, dataset, order)
            say(job_lines(dataset.document, job.document))
            if job.duplicates:
                say(duplicate_lines(job.clusters(limit=_MOST_GROUPS_SHOWN), job.duplicates))
            is_nested = order.parent_k is not None
            if clusters := job.clusters(parent_k=order.parent_k) if is_nested else _described(job):
                say(cluster_lines(clusters))
            if clusters and job.result["n"] <= _MOST_ROWS_JUDGED:
                with suppress(DendrocutError):
                    say(confidence_lines(job.confidence()))
            for output in order.outputs:
                output.path.write_bytes(_content(job, output, order, new_file))
                say([f"Wrote {output.path}"])
            if order.prints_predictions:
                answer = _predict(job, new_file, order)
                _write(sys.stdout, _predictions_csv(answer, for_terminal=True).decode())
    except OSError as error:
        raise StackError(printable(f"{error.filename}: {error.strerror}.")) from None
    except ProblemError as error:
        raise StackError(explained(error.detail, error.fixes, order.request)) from None
    except DendrocutError as error:
        raise StackError(printable(str(error))) from None


@contextmanager
def _connect(url: str | None) -> Iterator[Client]:
    with ExitStack() as cleanup:
        if url is None:
            print("Starting a private service. The first start takes a minute.", file=sys.stderr)
        base_url = url or cleanup.enter_context(private_service()).url
        yield cleanup.enter_context(Client(base_url, timeout=None, trust_env=url is not None))


def _run(client: Client, dataset: Dataset, order: Order) -> Job:
    """What is known at the start is said then, while Ctrl-C can still save the wait."""
    said: list[Caveat] = []

    def warn(job: Job) -> None:
        _warn([each for each in job.warnings if each not in said], order)
        said.extend(job.warnings)

    job = client.run({"dataset": dataset.id, **order.request}, on_queued=warn)
    warn(job)
    return job


def _described(job: Job) -> list[Any]:
    """Empty if the clusters cannot be described, which is no reason to lose their labels."""
    if 0 < (job.k or 0) <= _MOST_CLUSTERS_TITLED and not job.duplicates:
        with suppress(DendrocutError):
            return job.clusters()
    return []


def _content(job: Job, output: Output, order: Order, new_file: BinaryIO | None) -> bytes:
    get = partial(job.download, output.part)
    in_order = {"order": "optimal"} if order.is_leaf_order_optimal else {}
    match output.part, output.format:
        case "predict", "json":
            return orjson.dumps(_predict(job, new_file, order))
        case "predict", _:
            return _predictions_csv(_predict(job, new_file, order))
        case "clusters", _:
            return get(parent_k=order.parent_k)
        case "report", _:
            return get()
        case "duplicates", _:
            return job.download("clusters", duplicates=True, format=output.format)
        case "table", _ if order.has_details:
            return get(format=output.format, details=True)
        case "sample", "json":
            return get(layout="neighbors")
        case "sample", _:
            sample = orjson.loads(get(layout="neighbors"))
            return _map_picture(sample, _described(job), job.result["n"], output.format)
        case "dendrogram", "svg" | "png":
            return get(format=output.format, leaves=_PLOTTED_LEAVES, **in_order)
        case "dendrogram" | "heatmap", _:
            return get(format=output.format, **in_order)
    return get(format=output.format)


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
    }
    return csv(pa.table({name: pa.array(cells) for name, cells in columns.items() if cells}))


def _map_picture(sample: Any, clusters: list[Any], n: int, format: str) -> bytes:
    import numpy as np

    from dendrocut.io.write.pictures.map_sheet import map_sheet
    from dendrocut.io.write.pictures.png import png

    if sample["coordinates"] is None:
        raise StackError("This kind of data has no map. Leave out --map.")
    labels = np.array(sample["labels"] or [0] * len(sample["rows"]), np.int32)
    titles = {cluster["label"]: cluster["title"] for cluster in clusters}
    sheet = map_sheet(np.array(sample["coordinates"]), labels, titles, n)
    return png(sheet) if format == "png" else sheet.svg()


def _say(stream: TextIO, lines: Iterable[str]) -> None:
    _write(stream, "".join(f"{printable(line)}\n" for line in lines))


def _write(stream: TextIO, text: str) -> None:
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has seen enough, but the files are still to be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _warn(warnings: Iterable[Caveat], order: Order, read_flag: str = "--read") -> None:
    for each in warnings:
        message = explained(f"Warning: {each.message}", each.fixes, order.request, read_flag)
        print(message, file=sys.stderr)
