"""`dendrocut cluster`: a file goes through a service, and a summary comes back."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
from tqdm import tqdm

from dendrocut_service.stack.errors import StackError
from dendrocut_service.stack.private import private_service

OUTPUTS = {
    ".csv": ("labels", "csv"),
    ".json": ("labels", "json"),
    ".npy": ("labels", "npy"),
    ".svg": ("dendrogram", "svg"),
    ".nwk": ("dendrogram", "newick"),
}

_PLOTTED_LEAVES = 200
_MOST_SIZES_SHOWN = 20
_WAIT = {"Prefer": "wait=1"}


@dataclass(frozen=True)
class Order:
    file: Path
    file_options: Mapping[str, str]
    request: Mapping[str, Any]
    output: Path | None


def cluster_file(order: Order, url: str | None) -> None:
    if order.output and order.output.suffix not in OUTPUTS:
        raise StackError(f"The output's name must end in one of: {', '.join(OUTPUTS)}.")
    try:
        with order.file.open("rb") as file, _connect(url) as http:
            dataset = _checked(
                http.post("/datasets", content=file, params=order.file_options)
            ).json()
            job = _run(http, {"dataset": dataset["id"], **order.request})
            _summarise(dataset, job)
            if order.output:
                part, format = OUTPUTS[order.output.suffix]
                options = {"format": format} | (
                    {"leaves": _PLOTTED_LEAVES} if format == "svg" else {}
                )
                answer = _checked(http.get(f"/jobs/{job['id']}/{part}", params=options))
                order.output.write_bytes(answer.content)
                print(f"Wrote {order.output}")
    except OSError as error:
        raise StackError(f"{error.filename}: {error.strerror}.") from None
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
        raise StackError(_explained(job["error"]) if job["error"] else "The job was canceled.")
    return job


def _summarise(dataset: Any, job: Any) -> None:
    result = job["result"]
    for warning in job["warnings"]:
        print(f"Warning: {warning['message']}{_as_flags(warning)}", file=sys.stderr)
    shape = f"{dataset['n']:,} rows" + (f" of {dataset['d']} columns" if dataset["d"] else "")
    print(f"{job['request']['method']['name']} on {shape}, in {result['timings']['total']:.2f} s")
    if result["sizes"] is None:
        print("No cut was asked for. Add -k for clusters.")
        return
    if result["chosen"]:
        print(result["chosen"]["reason"])
    more = " …" if result["k"] > _MOST_SIZES_SHOWN else ""
    print(
        f"{result['k']} clusters, of sizes", *result["sizes"][:_MOST_SIZES_SHOWN], end=f"{more}\n"
    )
    if noise := result["n"] - sum(result["sizes"]):
        print(f"{noise:,} rows are noise")
    for name, score in result["scores"].items():
        print(f"{name}: {score:.3f}")


def _explained(problem: Any) -> str:
    return f"{problem['detail']}{_as_flags(problem)}"


def _as_flags(fault: Any) -> str:
    """The fixes of a warning or a problem, a line for each."""
    lines = []
    for fix in fault.get("fixes", ()):
        words = [word for option in fix["read"].items() for word in ("--read", "=".join(option))]
        for field in "method", "metric", "scale":  # The command sets no others.
            if value := fix["job"].get(field):
                words += [f"--{field}", value["name"] if field == "method" else value]
        # A label or a value may hold a column's name, which must not steer the terminal.
        line = f"  {fix['label']}: {shlex.join(words)}"
        lines.append("".join(char if char.isprintable() else "?" for char in line))
    return "".join(f"\n{line}" for line in lines)


def _checked(response: httpx.Response) -> httpx.Response:
    media_type = response.headers.get("content-type", "")
    if media_type == "application/problem+json":
        raise StackError(_explained(response.json()))
    if not response.is_success or media_type.startswith("text/html"):
        raise StackError(
            f"{response.url} answered {response.status_code}. Is it a dendrocut service?"
        )
    return response
