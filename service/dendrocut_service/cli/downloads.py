"""What goes into each of the files that a command writes about a job."""

from contextlib import suppress
from functools import partial
from typing import Any

import orjson

from dendrocut_client import DendrocutError, Job
from dendrocut_service.cli.outputs import Output, Style
from dendrocut_service.stack.errors import StackError

_PLOTTED_LEAVES = 200
_MOST_CLUSTERS_TITLED = 1000


def described(job: Job) -> list[Any]:
    """Empty if the clusters cannot be described, which is no reason to lose their labels."""
    if 0 < (job.k or 0) <= _MOST_CLUSTERS_TITLED and not job.duplicates:
        with suppress(DendrocutError):
            return job.clusters()
    return []


def content(job: Job, output: Output, style: Style) -> bytes:
    get = partial(job.download, output.part)
    in_order = {"order": "optimal"} if style.is_leaf_order_optimal else {}
    match output.part, output.format:
        case "clusters", _:
            return get(parent_k=style.parent_k)
        case "report" | "model", _:
            return get()
        case "duplicates", _:
            return job.download("clusters", duplicates=True, format=output.format)
        case "table", _ if style.has_details:
            return get(format=output.format, details=True)
        case "sample", "json":
            return get(layout="neighbors")
        case "sample", _:
            sample = orjson.loads(get(layout="neighbors"))
            titles = job.titles | {each["label"]: each["title"] for each in described(job)}
            return _map_picture(sample, titles, job.result["n"], output.format)
        case "dendrogram", "svg" | "png":
            return get(format=output.format, leaves=_PLOTTED_LEAVES, **in_order)
        case "dendrogram" | "heatmap", _:
            return get(format=output.format, **in_order)
    return get(format=output.format)


def _map_picture(sample: Any, titles: dict[int, str], n: int, format: str) -> bytes:
    import numpy as np

    from dendrocut.io.write.pictures.map_sheet import map_sheet
    from dendrocut.io.write.pictures.png import png

    if sample["coordinates"] is None:
        raise StackError("This kind of data has no map. Leave out --map.")
    labels = np.array(sample["labels"] or [0] * len(sample["rows"]), np.int32)
    sheet = map_sheet(np.array(sample["coordinates"]), labels, titles, n)
    return png(sheet) if format == "png" else sheet.svg()
