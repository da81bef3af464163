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

import httpx
from tqdm import tqdm

from dendrocut_service.cli.outputs import Output
from dendrocut_service.cli.terminal import cluster_lines, explained, job_lines, printable
from dendrocut_service.stack.errors import StackError
from dendrocut_service.stack.private import private_service

_PLOTTED_LEAVES = 200
_MOST_CLUSTERS_TITLED = 1000
_WAIT = {"Prefer": "wait=1"}
_NEW_READ_FLAG = "--predict-read"


@dataclass(frozen=True)
class Order:
    file: Path
    file_options: Mapping[str, str]
    request: Mapping[str, Any]
    outputs: Sequence[Output]
    is_leaf_order_optimal: bool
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
            http = cleanup.enter_context(_connect(url))
            uploaded = http.post("/datasets", content=file, params=order.file_options)
            dataset = _checked(uploaded).json()
            job = _run(http, {"dataset": dataset["id"], **order.request})
            _warn(job["warnings"])
            say(job_lines(dataset, job))
            if clusters := _described(http, job):
                say(cluster_lines(clusters))
            for output in order.outputs:
                output.path.write_bytes(_content(http, job, output, order, new_file))
                say([f"Wrote {output.path}"])
            if order.prints_predictions:
                answer = _predict(http, job, new_file, order).json()
                _write(sys.stdout, _predictions_csv(answer, for_terminal=True).decode())
    except OSError as error:
        raise StackError(printable(f"{error.filename}: {error.strerror}.")) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise StackError(f"The service cannot be reached: {error}") from None


@contextmanager
def _connect(url: str | None) -> Iterator[httpx.Client]:
    with ExitStack() as cleanup:
        if url is None:
            print("Starting a private service. The first start takes a minute.", file=sys.stderr)
        base_url = url or cleanup.enter_context(private_service()).url
        key = os.environ.get("DENDROCUT_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        timeout = httpx.Timeout(None, connect=10)
        with httpx.Client(
            base_url=base_url, headers=headers, timeout=timeout, trust_env=url is not None
        ) as http:
            yield http


def _run(http: httpx.Client, request: Mapping[str, Any]) -> Any:
    job = _checked(http.post("/jobs?include=none", json=request)).json()
    try:
        with tqdm(
            total=1.0, bar_format="{desc:8} {percentage:3.0f}% {bar} {elapsed}", disable=None
        ) as bar:
            while job["status"] in ("queued", "running"):
                job = _checked(http.get(f"/jobs/{job['id']}?include=none", headers=_WAIT)).json()
                bar.set_description_str(job["progress"]["stage"], refresh=False)
                bar.update(job["progress"]["fraction"] - bar.n)
    except KeyboardInterrupt:
        with suppress(httpx.HTTPError):
            http.post(f"/jobs/{job['id']}/cancel")
        raise
    if job["status"] != "succeeded":
        error = job["error"]
        raise StackError(explained(error["detail"], error) if error else "The job was canceled.")
    return job


def _described(http: httpx.Client, job: Any) -> list[Any]:
    """Empty if the clusters cannot be described, which is no reason to lose their labels."""
    if 0 < (job["result"]["k"] or 0) <= _MOST_CLUSTERS_TITLED:
        answer = http.get(f"/jobs/{job['id']}/clusters")
        # An older service has no titles.
        if answer.is_success and "title" in (clusters := answer.json()["clusters"])[0]:
            return list(clusters)
    return []


def _content(
    http: httpx.Client, job: Any, output: Output, order: Order, new_file: BinaryIO | None
) -> bytes:
    def get(**options: str | int) -> httpx.Response:
        return _checked(http.get(f"/jobs/{job['id']}/{output.part}", params=options))

    in_order = {"order": "optimal"} if order.is_leaf_order_optimal else {}
    match output.part, output.format:
        case "predict", "json":
            return _predict(http, job, new_file, order).content
        case "predict", _:
            return _predictions_csv(_predict(http, job, new_file, order).json())
        case "clusters", _:
            return get().content
        case "sample", "json":
            return get(layout="neighbors").content
        case "sample", _:
            sample = get(layout="neighbors").json()
            return _map_picture(sample, _described(http, job), job["result"]["n"], output.format)
        case "dendrogram", "svg" | "png":
            return get(format=output.format, leaves=_PLOTTED_LEAVES, **in_order).content
        case "dendrogram" | "heatmap", _:
            return get(format=output.format, **in_order).content
    return get(format=output.format).content


def _predict(http: httpx.Client, job: Any, file: BinaryIO | None, order: Order) -> httpx.Response:
    sent = http.post(f"/jobs/{job['id']}/predict", content=file, params=order.new_file_options)
    _warn(_checked(sent, _NEW_READ_FLAG).json()["warnings"], _NEW_READ_FLAG)
    return sent


def _predictions_csv(answer: Any, *, for_terminal: bool = False) -> bytes:
    import pyarrow as pa

    from dendrocut_service.exports.delimited import csv

    def shown(names: list[str] | None) -> list[str] | None:
        return list(map(printable, names)) if names and for_terminal else names

    columns = {
        "row": answer["rows"] or range(len(answer["labels"])),
        "name": shown(answer["names"]),
        "label": answer["labels"],
        "distance": answer["distances"],
        "nearest": answer["nearest"],
        "nearest_name": shown(answer["nearest_names"]),
    }
    return csv(pa.table({name: pa.array(cells) for name, cells in columns.items() if cells}))


def _map_picture(sample: Any, clusters: list[Any], n: int, format: str) -> bytes:
    import numpy as np

    from dendrocut_service.exports.png import png
    from dendrocut_service.exports.scatter import map_sheet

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


def _warn(warnings: Iterable[Any], read_flag: str = "--read") -> None:
    for warning in warnings:
        print(explained(f"Warning: {warning['message']}", warning, read_flag), file=sys.stderr)


def _checked(response: httpx.Response, read_flag: str = "--read") -> httpx.Response:
    media_type = response.headers.get("content-type", "")
    if media_type == "application/problem+json":
        problem = response.json()
        raise StackError(explained(problem["detail"], problem, read_flag))
    if not response.is_success or media_type.startswith("text/html"):
        raise StackError(
            f"{response.url} answered {response.status_code}. Is it a dendrocut service?"
        )
    return response
