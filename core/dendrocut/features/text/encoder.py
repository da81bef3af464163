"""A loaded model: its tokenizer, its network and its pooling, as sentence-transformers has them.

The network sees one text at a time. With 8-bit weights it rounds to a scale that it takes from its
whole input, so in a batch a text's vector would depend on the other texts.
"""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dendrocut.features.text.model_files import ModelFiles

Vectors = NDArray[np.float32]
Network = Callable[[NDArray[np.int64]], Vectors]
"""From a batch of one text to the vectors of its tokens, or to its own if the graph pools."""
Item = TypeVar("Item")

_LONGEST_WINDOW = 256
_MOST_TOKENS = 1024
_MOST_CHARACTERS = 64 * _MOST_TOKENS
_TRIAL = "My order has not arrived, and nobody answers the phone."
_LEAST_AGREEMENT = 0.98
_POOLINGS: dict[str, Callable[[Vectors], Vectors]] = {
    "mean": lambda tokens: np.add.reduce(tokens) / len(tokens),
    "cls": lambda tokens: tokens[0],
    "max": lambda tokens: tokens.max(axis=0),
    "lasttoken": lambda tokens: tokens[-1],
}
_ACTIVATIONS: dict[str, Callable[[Vectors], Vectors]] = {"Tanh": np.tanh, "Identity": np.asarray}
_INPUTS: dict[str, Callable[[NDArray[np.int64]], NDArray[np.int64]]] = {
    "input_ids": np.asarray,
    "attention_mask": np.ones_like,
    "token_type_ids": np.zeros_like,
    "position_ids": lambda ids: np.arange(ids.shape[1])[None],
}
# E5 models were trained with a prefix that only their model cards mention.
_E5 = re.compile(r"\be5-(small|base|large)")


class Vocabulary:
    """A model's tokenizer, which loads without its network."""

    def __init__(self, files: ModelFiles) -> None:
        from tokenizers import Tokenizer

        tokenizer = Tokenizer.from_file(str(files.folder / "tokenizer.json"))
        tokenizer.padding = tokenizer.truncation = None
        self._tokenizer = tokenizer.compile()
        self.size = self._tokenizer.get_vocab_size()
        self.special = frozenset(
            number for number, token in self._tokenizer.added_tokens.items() if token.special
        )
        """In what `ids` gives, these can only stand for what is unknown."""

    def ids(self, text: str) -> list[int]:
        return self._tokenizer.encode(
            text, add_special_tokens=False, encode_special_tokens=True
        ).ids

    def frame(self) -> tuple[list[int], list[int]]:
        """The tokens that go before a text, and those that go after it."""
        inner, whole = self.ids("a"), self._tokenizer.encode("a").ids
        start = whole.index(inner[0])
        return whole[:start], whole[start + len(inner) :]


class Encoder:
    """It starts no threads, so it outlives a fork, and any number of ours may use it at once."""

    def __init__(self, name: str, files: ModelFiles, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._opening, self._closing = vocabulary.frame()
        self._opening += vocabulary.ids(_prefix(name, files).strip())
        self._window = _longest_input(files) - len(self._opening) - len(self._closing)
        self._network = (
            _published_network(files.folder / files.weights)
            if files.weights.endswith(".onnx")
            else _built_network(files, self._framed(vocabulary.ids(_TRIAL)))
        )
        self._pool, self._layers = _pooling(files), _dense_layers(files)
        self.width = len(self.encode(""))

    def encode(self, text: str) -> Vectors:
        """Of unit length. A long text is the mean of windows from its start to its end."""
        if len(text) > _MOST_CHARACTERS:
            text = " ".join(map(str, _windows(text, _MOST_CHARACTERS // 16, 16)))
        most = max(1, _MOST_TOKENS // self._window)
        windows = _windows(self._vocabulary.ids(text), self._window, most)
        return _unit(np.add.reduce([self._encode_window(window) for window in windows]))

    def _framed(self, ids: Sequence[int]) -> NDArray[np.int64]:
        return np.array([[*self._opening, *ids, *self._closing]], np.int64)

    def _encode_window(self, ids: Sequence[int]) -> Vectors:
        output = self._network(self._framed(ids))
        if output.ndim == 1:
            return _unit(output)
        vector = self._pool(output)
        for layer in self._layers:
            vector = layer(vector)
        return _unit(vector)


def _unit(vector: Vectors) -> Vectors:
    # Not by BLAS, whose sums depend on where the vector lies in memory.
    unit: Vectors = vector / np.sqrt(np.square(vector).sum())
    return unit


def _windows(items: Sequence[Item], longest: int, most: int) -> list[Sequence[Item]]:
    """Equally long and evenly spread. They leave nothing out if `most` of them are enough."""
    if len(items) <= longest:
        return [items]
    count = min(most, -(-len(items) // longest))
    size = min(longest, -(-len(items) // count))
    starts = np.linspace(0, len(items) - size, count).round().astype(int)
    return [items[start : start + size] for start in starts]


def _prefix(name: str, files: ModelFiles) -> str:
    settings = files.settings("config_sentence_transformers.json")
    prompts = {task.lower(): prompt for task, prompt in (settings.get("prompts") or {}).items()}
    default = (settings.get("default_prompt_name") or "").lower()
    is_e5 = _E5.search(f"{name} {files.settings('config.json').get('_name_or_path')}")
    return str(prompts.get("clustering") or prompts.get(default) or ("query: " if is_e5 else ""))


def _longest_input(files: ModelFiles) -> int:
    # RoBERTa's first two positions are not for tokens.
    positions = files.settings("config.json").get("max_position_embeddings")
    limits = (
        files.settings("sentence_bert_config.json").get("max_seq_length"),
        files.settings("tokenizer_config.json").get("model_max_length"),
        positions and positions - 2,
        _LONGEST_WINDOW,
    )
    return int(min(filter(None, limits)))


def _pooling(files: ModelFiles) -> Callable[[Vectors], Vectors]:
    settings = files.settings("1_Pooling/config.json")
    flagged = [key.split("_")[2] for key in settings if "_mode_" in key and settings[key]]
    mode = settings.get("pooling_mode") or " and ".join(flagged) or "mean"
    if str(mode) not in _POOLINGS:
        raise ValueError(f"its pooling is {mode}, and not one of {', '.join(_POOLINGS)}")
    return _POOLINGS[mode]


def _dense_layers(files: ModelFiles) -> list[Callable[[Vectors], Vectors]]:
    modules = files.settings("modules.json")
    return [_dense(files, each["path"]) for each in modules if each["type"].endswith(".Dense")]


def _dense(files: ModelFiles, folder: str) -> Callable[[Vectors], Vectors]:
    from dendrocut.features.text.bert_graph import read_tensors

    tensors = read_tensors(files.folder / folder / "model.safetensors")
    weights = tensors["linear.weight"].astype(np.float32)
    bias = np.asarray(tensors.get("linear.bias", 0), np.float32)
    activation = files.settings(f"{folder}/config.json")["activation_function"]
    activate = _ACTIVATIONS[activation.rpartition(".")[2]]
    return lambda vector: activate(np.einsum("ij,j->i", weights, vector) + bias)


def _published_network(path: Path) -> Network:
    session = _session(str(path))
    makers = {each.name: _INPUTS[each.name] for each in session.get_inputs()}
    return _network(session, lambda ids: {name: make(ids) for name, make in makers.items()})


def _built_network(files: ModelFiles, trial: NDArray[np.int64]) -> Network:
    """With 8-bit weights, unless the model is one of those whose outliers drown the rest then."""
    from dendrocut.features.text.bert_graph import Bert

    bert = Bert(files.folder / files.weights, files.settings("config.json"))
    exact, quick = (
        _network(_session(bert.graph(in_bytes=in_bytes)), bert.inputs) for in_bytes in (False, True)
    )
    agreement = _unit(exact(trial).mean(axis=0)) @ _unit(quick(trial).mean(axis=0))
    return quick if agreement >= _LEAST_AGREEMENT else exact


def _network(session: Any, inputs: Callable[[NDArray[np.int64]], dict[str, Any]]) -> Network:
    outputs = [each.name for each in session.get_outputs()]
    wanted = ["sentence_embedding" if "sentence_embedding" in outputs else outputs[0]]
    return lambda ids: np.asarray(session.run(wanted, inputs(ids))[0][0], np.float32)


def _session(graph: str | bytes) -> Any:
    # Or it starts a thread that reports to its maker over the network.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    options.log_severity_level = 4
    # The fused operator is ten times slower than the two that it replaces.
    slow = ["SkipLayerNormFusion"]
    return onnxruntime.InferenceSession(
        graph, options, providers=["CPUExecutionProvider"], disabled_optimizers=slow
    )
