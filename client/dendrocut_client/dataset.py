"""Data that the service holds."""

from typing import TYPE_CHECKING, Any

from dendrocut_client.errors import caveats_of
from dendrocut_client.transport import Transport, path_of

if TYPE_CHECKING:
    import pandas as pd


class Dataset:
    """Stored data, for which it stands in `Client.cluster` and `Job.predict`.

    Attributes
    ----------
    id, name, kind, n, d, columns
        As the service gives them: `n` counts the rows, and `d` the columns that are clustered.
    warnings : list of Caveat
    document : dict
        All that the service said of it, such as `reading`, `attributes` and `preview`.

    Examples
    --------
    >>> client.upload(points).n
    3
    """

    def __init__(
        self, transport: Transport, document: dict[str, Any], index: "pd.Index | None" = None
    ) -> None:
        self._transport, self._index = transport, index
        self.document = document
        self.id: str = document["id"]
        self.name: str | None = document["name"]
        self.kind: str = document["kind"]
        self.n: int = document["n"]
        self.d: int | None = document["d"]
        self.columns: list[str] | None = document["columns"]
        self.warnings = caveats_of(document)

    def delete(self) -> None:
        """Remove it. Jobs that have succeeded keep their results.

        Examples
        --------
        >>> client.upload([[4], [2]]).delete()
        """
        self._transport.send("DELETE", path_of("datasets", self.id))

    def __repr__(self) -> str:
        return f"<Dataset {self.id}: {self.kind}, n={self.n}, d={self.d}>"
