"""The files that `dendrocut cluster` and `dendrocut save` can write, by flag and extension."""

from pathlib import Path
from typing import NamedTuple

from dendrocut_service.stack.errors import StackError


class Output(NamedTuple):
    path: Path
    part: str
    """What it holds, which is mostly the name of a route beneath the job."""
    format: str


class Style(NamedTuple):
    is_leaf_order_optimal: bool
    has_details: bool
    parent_k: int | None


def _each(part: str, *formats: str) -> dict[str, tuple[str, str]]:
    return {f".{format}": (part, format) for format in formats}


_TREES = _each("dendrogram", "svg", "png") | {".nwk": ("dendrogram", "newick")}

OUTPUTS = {
    "output": _each("labels", "csv", "json", "npy")
    | _each("table", "xlsx", "parquet")
    | _TREES
    | _each("report", "html")
    | _each("model", "dendrocut"),
    "table": _each("table", "csv", "xlsx", "parquet"),
    "tree": _TREES | _each("dendrogram", "npy") | {".json": ("dendrogram", "hclust")},
    "heatmap": _each("heatmap", "svg", "png", "json"),
    "map": _each("sample", "svg", "png", "json"),
    "clusters": _each("clusters", "json"),
    "report": _each("report", "html"),
    "model": _each("model", "dendrocut"),
    "duplicates": _each("duplicates", "csv", "json"),
    "confidence": _each("confidence", "csv", "json"),
    "moves": _each("moves", "csv", "json"),
    "predictions": _each("predict", "csv", "json"),
}


def output_for(flag: str, path: Path, spelt: str | None = None) -> Output:
    """Refuses what is sure to fail, before a long job is run for nothing."""
    choices = OUTPUTS[flag]
    if path.suffix.lower() not in choices:
        spelt = spelt or f"--{flag}"
        raise StackError(f"The name after {spelt} must end in one of: {', '.join(choices)}.")
    if not path.parent.is_dir():
        raise StackError(f"{path}: No such file or directory.")
    return Output(path, *choices[path.suffix.lower()])
