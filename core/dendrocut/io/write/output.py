"""What tables and pictures share: being written in one of several formats."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from dendrocut.data.errors import InputError, quote


class Output(ABC):
    formats: ClassVar[tuple[str, ...]]

    def to_bytes(self, format: str) -> bytes:
        """The content of a file, just as the service sends it.

        Parameters
        ----------
        format : str
            One of `formats`.

        Returns
        -------
        bytes

        Examples
        --------
        >>> dendrocut.cluster([[0], [1], [9]], "single").dendrogram().to_bytes("newick")
        b'(2:8.0,(0:1.0,1:1.0):7.0);\\n'
        """
        if format not in self.formats:
            raise InputError(
                f"There is no format {quote(format)}. Choose one of: {', '.join(self.formats)}."
            )
        return self._write(format)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> Path:
        """Write a file.

        Parameters
        ----------
        path : str or path
        format : str, optional
            By default the one that the extension names. That of `newick` is `.nwk`.

        Returns
        -------
        Path

        Examples
        --------
        >>> dendrocut.cluster([[0], [1], [9]], "single", k=2).table().save("rows.xlsx").name
        'rows.xlsx'
        """
        file = Path(path)
        named = file.suffix.lower().removeprefix(".")
        file.write_bytes(self.to_bytes(format or ("newick" if named == "nwk" else named)))
        return file

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: save it as {', '.join(self.formats)}>"

    @abstractmethod
    def _write(self, format: str) -> bytes: ...
