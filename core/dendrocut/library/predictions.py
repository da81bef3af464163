"""Placing new rows, for a `Clustering` and a loaded model alike."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.io.options import Decimal, Missing
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.write.prediction import Prediction
from dendrocut.library.arguments import advising, options_of
from dendrocut.library.files import File
from dendrocut.library.inputs import Rows, read_new_rows
from dendrocut.library.watching import watched
from dendrocut.methods.predicting.rule import Predictor
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.warning import warn_caller
from dendrocut.tree import NOISE

_READING = "missing", "decimal", "transpose", "header", "delimiter", "encoding", "sheet"


class Ready(NamedTuple):
    predictor: Predictor
    template: Template
    titles: dict[int, str]
    known_names: Cells | None = None
    known_rows: Indexes | None = None


class Predicts(ABC):
    @abstractmethod
    def _ready(self) -> Ready:
        """Whatever takes time is kept from the first call."""

    def predict(
        self,
        new_rows: Rows | File,
        *,
        missing: Missing | None = None,
        decimal: Decimal | None = None,
        transpose: bool | None = None,
        header: bool | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
    ) -> Indexes:
        """Place new rows, under the same scaling and metric, and warn if they have drifted.

        The first call builds a search index, which later ones reuse.

        Parameters
        ----------
        new_rows : path, open file, array, frame or list of str
            The columns of a file or a frame are matched by name.
        missing, decimal, transpose, header, delimiter, encoding, sheet : optional
            As for `cluster`. By default the new rows are read as the known ones were.

        Returns
        -------
        ndarray of shape (n_new,)
            Each row's cluster, or -1 for noise and for a row that is dropped.

        Examples
        --------
        >>> dendrocut.cluster([[1], [2], [20]], "ward", k=2).predict([[18], [0]]).tolist()
        [1, 0]
        """
        found = self.prediction(
            new_rows,
            missing=missing,
            decimal=decimal,
            transpose=transpose,
            header=header,
            delimiter=delimiter,
            encoding=encoding,
            sheet=sheet,
        )
        for caveat in found.warnings:
            warn_caller(caveat.message)
        if (rows := found.document["rows"]) is None:
            return found.labels
        labels = np.full(found.document["total_rows"], NOISE, np.int32)
        labels[rows] = found.labels
        return labels

    def prediction(self, new_rows: Rows | File, **options: Any) -> Prediction:
        """Place new rows, and tell how far to trust their labels.

        Parameters
        ----------
        new_rows, **options
            As for `predict`.

        Returns
        -------
        Prediction
            It holds the warnings, which are not raised.

        Examples
        --------
        >>> found = dendrocut.cluster([[1], [2], [20], [22]], "ward", k=2).prediction([[21]])
        >>> found.save("placed.csv").read_text().splitlines()[0]
        '"row","cluster","confidence","novel"'
        """
        if unknown := options.keys() - _READING:
            raise InputError(
                f"New rows have no option `{min(unknown)}`. Theirs are: {', '.join(_READING)}."
            )
        asked = {name: value for name, value in options.items() if value is not None}
        with advising(), watched():
            predictor, template, titles, names, rows = self._ready()
            checked = vars(options_of(**asked))
            new = read_new_rows(new_rows, template, {name: checked[name] for name in asked})
            return Prediction(predictor.predict(new.dataset), new, titles, names, rows)
