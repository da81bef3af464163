"""What each cluster is, as JSON."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from dendrocut_service.http.rendering import Document
from dendrocut_service.http.schemas.clusters import Cluster


def clusters_document(
    properties: Mapping[str, NDArray[Any]], columns: list[str] | None, names: list[str] | None
) -> Document:
    lists = {name: values.tolist() for name, values in properties.items()}
    if names and "exemplar" in lists:
        lists["exemplar_name"] = [names[row] for row in lists["exemplar"]]
    clusters = [
        dict.fromkeys(Cluster.model_fields) | dict(zip(lists, values, strict=True), label=label)
        for label, values in enumerate(zip(*lists.values(), strict=True))
    ]
    return {"k": len(clusters), "columns": columns, "clusters": clusters}
