"""A model that was loaded from a file, and the saving of one."""

import io
import os
import secrets
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dendrocut.data.errors import InputError, quote
from dendrocut.features.text.model import TextModel
from dendrocut.io.model_file.document import SavedModel, read_model, write_model
from dendrocut.io.write.pictures.svg import counted
from dendrocut.library.files import File, is_file, opened
from dendrocut.library.predictions import Predicts, Ready
from dendrocut.library.titles import Titles
from dendrocut.methods.predicting.rule import Predictor
from dendrocut.tree import Partition

_MOST_COLUMNS_SHOWN = 5


class Model(Predicts):
    """What `load` gives. It can be pickled, and used from any number of threads at once.

    Attributes
    ----------
    k : int
        The number of clusters.
    numbers : list of int
        Those that the clusters have, rising.
    titles : dict
        Those that a user gave to the clusters, by number. They can be set or changed in place.
    columns : list of str or None
        The columns that new rows need, if they have names.
    method : str
        The name of the method that found the clusters.

    Examples
    --------
    >>> path = dendrocut.cluster({"price": [1, 2, 20, 22]}, "kmeans", k=2).save("prices.dendrocut")
    >>> dendrocut.load(path)
    <Model by kmeans: 2 clusters; takes the column 'price'>
    """

    def __init__(self, saved: SavedModel) -> None:
        self._saved, numbers = saved, saved.rule.numbers
        self._predictor: Predictor | None = None
        self._lock = threading.Lock()
        self.k: int = len(numbers)
        self.numbers: list[int] = sorted(numbers.tolist())
        self.method: str = saved.method
        self.columns: list[str] | None = saved.template.needed_columns
        self.titles = saved.titles

    @property
    def titles(self) -> dict[int, str]:
        return self._titles

    @titles.setter
    def titles(self, titles: Mapping[int, str]) -> None:
        numbers = self._saved.rule.numbers
        labels, sizes = np.arange(len(numbers), dtype=np.int32), np.ones(len(numbers), np.int64)
        self._titles = Titles(Partition(labels, sizes, [], numbers), titles)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model file again, with the titles that it has now.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Path

        Examples
        --------
        >>> path = dendrocut.cluster([[1], [2], [20]], "ward", k=2).save("a.dendrocut")
        >>> dendrocut.load(path).save("b.dendrocut").read_bytes() == path.read_bytes()
        True
        """
        return save_model(self._titled(), path)

    def __repr__(self) -> str:
        return f"<Model by {self.method}: {counted(self.k, 'cluster')}; takes {self._input()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """As its file, which later releases open."""
        write_model(self._titled(), file := io.BytesIO())
        return load, (file.getvalue(),)

    def _ready(self) -> Ready:
        rule = self._saved.rule
        with self._lock:
            if self._predictor is None:
                prose = rule.steps.preparation.texts if rule.steps.preparation else ()
                for each in filter(None, (*prose, rule.steps.embeddings)):
                    TextModel(each.model, each.revision).require_chosen()
                self._predictor = Predictor(rule)
        return Ready(self._predictor, self._saved.template, self.titles)

    def _titled(self) -> SavedModel:
        return replace(self._saved, titles=dict(self.titles))

    def _input(self) -> str:
        steps = self._saved.rule.steps
        if names := self.columns:
            shown = ", ".join(map(repr, names[:_MOST_COLUMNS_SHOWN]))
            more = len(names) - _MOST_COLUMNS_SHOWN
            rest = f" and {more:,} more" if more > 0 else ""
            return f"the column{'s' * (len(names) > 1)} {shown}{rest}"
        if steps.form.kind == "strings":
            return "texts" if steps.vectors else "strings"
        what = "sets of points" if steps.form.kind == "point_sets" else "rows"
        return f"{what} of {counted(steps.form.d or 0, 'column')}"


def load(file: File | bytes) -> Model:
    """Open a model file. Nothing in it is run, and no service is needed.

    Parameters
    ----------
    file : path, open file or bytes
        As `Clustering.save` wrote it, or as GET /jobs/{id}/model sent it.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If the file is damaged, is no model, or has a newer format than this release reads.

    Examples
    --------
    >>> path = dendrocut.cluster([[1], [2], [20]], "ward", k=2).save("model.dendrocut")
    >>> dendrocut.load(path).predict([[18], [0]]).tolist()
    [1, 0]
    """
    if isinstance(file, bytes | bytearray | memoryview):
        return Model(read_model(io.BytesIO(file)))
    if isinstance(file, io.TextIOBase) or not is_file(file):
        raise InputError("Give a model file's path, its bytes, or the file opened in binary mode.")
    if isinstance(file, str | os.PathLike) and not Path(file).expanduser().is_file():
        raise InputError(f"There is no file {quote(os.fspath(file))}.")
    with opened(file) as content:
        return Model(read_model(content))


def save_model(model: SavedModel, path: str | os.PathLike[str]) -> Path:
    """A reader finds the old file or the new one whole, whatever happens meanwhile."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("x+b") as file:
            write_model(model, file)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
    return Path(path).expanduser()
