"""What the vectors of texts cost: to make, to keep with a result, and to read again."""

from dendrocut.data.dataset import Dataset
from dendrocut.features.text.components import TEXTS_PER_BLOCK
from dendrocut.features.text.vectors import TextVectors
from dendrocut.resources.datasets import StoredDataset, value_bytes
from dendrocut.resources.structures import Cost

MODEL_BYTES = 250 * 2**20
"""A loaded sentence model, with its runtime and the texts in flight."""

# A Python string, and its entries in a list and a dictionary.
_TEXT_BYTES = 200
# A code point is held in 4 bytes. In a script without spaces each starts a term, which takes 12.
_ENTRY_BYTES_PER_HELD = 3
# A text's components as they are stored, their axes, and a few float64 copies of a wide embedding.
_SCORE_BYTES, _AXES_BYTES, _BLOCK_ROW_BYTES = 24, 2**17, 3 * 8 * 1024


def vector_bytes(dataset: Dataset | StoredDataset, kind: type[TextVectors], width: int) -> int:
    """Of one copy, if no two texts are equal."""
    if kind.is_sparse:
        return _ENTRY_BYTES_PER_HELD * value_bytes(dataset) + 20 * dataset.n
    return 4 * dataset.n * width


def embedding_cost(dataset: Dataset | StoredDataset, kind: type[TextVectors], width: int) -> Cost:
    """The distinct texts and their vectors, and a copy of those with a point for each row."""
    size = vector_bytes(dataset, kind, width)
    model = 0 if kind.is_sparse else MODEL_BYTES
    return Cost(2 * size + _string_bytes(dataset) + model, size, size)


def components_cost(dataset: Dataset | StoredDataset) -> Cost:
    """Of a column of text beside others: the model, a block of embeddings, and the scores."""
    scores = _SCORE_BYTES * dataset.n
    block = _BLOCK_ROW_BYTES * min(dataset.n, TEXTS_PER_BLOCK)
    return Cost(MODEL_BYTES + _string_bytes(dataset) + 8 * scores, block, _AXES_BYTES + scores)


def vector_answer_bytes(dataset: StoredDataset, kind: type[TextVectors], width: int) -> int:
    """The stored vectors, each row's point, and the work on those."""
    return 3 * vector_bytes(dataset, kind, width) + _string_bytes(dataset)


def new_text_bytes(new: Dataset, vectors: TextVectors) -> int:
    """Of placing new texts: the model, their vectors, and float64 copies for the search."""
    cost = embedding_cost(new, type(vectors), vectors.points.d)
    return round(cost.kept + 4 * cost.scratch)


def _string_bytes(dataset: Dataset | StoredDataset) -> int:
    return _TEXT_BYTES * dataset.n + 2 * value_bytes(dataset)
