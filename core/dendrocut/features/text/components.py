"""A column of texts as a few numbers: the leading principal components of their embeddings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dendrocut.data.errors import Caveat
from dendrocut.features.text.model import TextModel, text_model
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blas import serial_blas

_MOST_COMPONENTS = 4
_SAMPLED_ROWS = 5000
TEXTS_PER_BLOCK = 5000
# A component below this share of the first's variance is mostly a matter of wording.
_LEAST_SHARE = 0.25
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Components:
    column: int
    model: str
    revision: str
    mean: list[float]
    axes: list[list[float]]
    known: bytes = b""
    """The float32 scores of the known rows' distinct texts. Only new rows need the model."""

    @property
    def known_scores(self) -> Floats:
        return np.frombuffer(self.known, "<f4").reshape(-1, len(self.axes)).astype(np.float64)

    def scores(self, texts: Sequence[str]) -> Floats:
        model = TextModel(self.model, self.revision)
        blocks = [np.empty((0, len(self.axes)))]
        for start in range(0, len(texts), TEXTS_PER_BLOCK):
            blocks.append(self.projected(model.embed(texts[start : start + TEXTS_PER_BLOCK])))
        return np.vstack(blocks)

    def caveats(self, texts: Sequence[str]) -> list[Caveat]:
        """Without the model's fixes, which would cluster the texts alone."""
        found = TextModel(self.model, self.revision).caveats(texts)
        return [replace(each, fixes=[]) for each in found]

    def projected(self, embeddings: NDArray[np.floating]) -> Floats:
        """Each row's sum is its own, so a text scores the same among any others."""
        centred = embeddings - np.array(self.mean)
        scores = np.column_stack([(centred * axis).sum(axis=1) for axis in self.axes])
        return scores.astype(np.float32).astype(np.float64)


def fit_components(column: int, texts: Sequence[str], codes: Floats) -> Components | None:
    """`codes` has each row's place among the distinct `texts`, or NaN. None if all are alike."""
    if len(texts) < 2:
        return None
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.int64), minlength=len(texts))
    if counts.sum() > _SAMPLED_ROWS:
        counts = np.random.default_rng(0).multivariate_hypergeometric(counts, _SAMPLED_ROWS)
    drawn, others, model = np.flatnonzero(counts), np.flatnonzero(counts == 0), text_model()
    embeddings = model.embed([texts[place] for place in drawn.tolist()]).astype(np.float64)
    with serial_blas():
        mean = np.average(embeddings, axis=0, weights=counts[drawn])
        variances, axes = np.linalg.eigh(np.cov(embeddings.T, fweights=counts[drawn], ddof=0))
    count = int((variances > max(_LEAST_SHARE * variances[-1], _LEAST_VARIANCE)).sum())
    if not count:
        return None
    leading = axes.T[::-1][: min(count, _MOST_COMPONENTS)]
    found = Components(column, model.name, model.revision, mean.tolist(), leading.tolist())
    scores = np.empty((len(texts), len(leading)), "<f4")
    scores[drawn] = found.projected(embeddings)
    scores[others] = found.scores([texts[place] for place in others.tolist()])
    return replace(found, known=scores.tobytes())
