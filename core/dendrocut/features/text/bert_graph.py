"""An ONNX graph for a model of BERT's family that comes without one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

_KINDS = ("bert", "roberta", "xlm-roberta", "camembert", "mpnet")
# MPNet is BERT under other names, with a bias on attention by the distance between two tokens.
_MPNET_NAMES = {
    "attn.q": "self.query",
    "attn.k": "self.key",
    "attn.v": "self.value",
    "attn.o": "output.dense",
    "attention.LayerNorm": "attention.output.LayerNorm",
}
_BIASES = "encoder.relative_attention_bias.weight"
_FLOATS = {"F32": TensorProto.FLOAT, "F16": TensorProto.FLOAT16, "BF16": TensorProto.BFLOAT16}
_RUNTIME_OPERATORS = ("BiasGelu", "DynamicQuantizeMatMul", "MultiHeadAttention")
# Without VNNI, x86 adds two products of bytes in 16 bits, which a larger weight could overflow.
_LARGEST_WEIGHT = 63


def read_tensors(path: Path) -> dict[str, NDArray[Any]]:
    """The floats of a safetensors file. They are mapped, so unused words are never read."""
    content = np.asarray(np.memmap(path, np.uint8, "r"))
    start = 8 + int.from_bytes(content[:8].tobytes(), "little")
    return {
        name: content[start:][slice(*entry["data_offsets"])]
        .view(helper.tensor_dtype_to_np_dtype(_FLOATS[entry["dtype"]]))
        .reshape(entry["shape"])
        for name, entry in json.loads(content[8:start].tobytes()).items()
        if entry.get("dtype") in _FLOATS
    }


class Bert:
    def __init__(self, path: Path, config: Mapping[str, Any]) -> None:
        kind, positions = config.get("model_type"), config.get("position_embedding_type")
        is_plain = config.get("hidden_act") == "gelu" and positions in (None, "absolute")
        if kind not in _KINDS or not is_plain:
            raise ValueError(f"it has no ONNX file, which a model of the type {kind} needs")
        self._config = config
        self._tensors = {_bert_name(name): tensor for name, tensor in read_tensors(path).items()}
        self._first_position = 0 if kind == "bert" else config["pad_token_id"] + 1

    def inputs(self, ids: NDArray[np.int64]) -> dict[str, NDArray[Any]]:
        """Tokens are looked up here, since their table can be most of a model."""
        places = np.arange(ids.shape[1])
        rows = {"word": ids, "position": self._first_position + places, "token_type": 0}
        parts = (
            self._tensors[name][rows[table]].astype(np.float32)
            for table in rows
            if (name := f"embeddings.{table}_embeddings.weight") in self._tensors
        )
        inputs = {"tokens": np.asarray(sum(parts))}
        if _BIASES in self._tensors:
            biases = self._tensors[_BIASES].astype(np.float32)
            inputs["biases"] = biases.T[None, :, _buckets(places - places[:, None])]
        return inputs

    def graph(self, *, in_bytes: bool) -> bytes:
        graph = _Graph(self._tensors, self._config["layer_norm_eps"], in_bytes)
        state = graph.normalised(graph.input("tokens", 3), "embeddings")
        # The operator's fourth and fifth inputs are left out.
        biases = ("", "", graph.input("biases", 4)) if _BIASES in self._tensors else ()
        for index in range(self._config["num_hidden_layers"]):
            layer = f"encoder.layer.{index}"
            attended = graph.add(
                "MultiHeadAttention",
                *(
                    graph.linear(state, f"{layer}.attention.self.{part}")
                    for part in ("query", "key", "value")
                ),
                *biases,
                num_heads=self._config["num_attention_heads"],
            )
            state = graph.residual(state, attended, f"{layer}.attention.output")
            inner = f"{layer}.intermediate.dense"
            active = graph.add("BiasGelu", graph.product(state, inner), graph.part(inner, "bias"))
            state = graph.residual(state, active, f"{layer}.output")
        return graph.serialised(state)


def _bert_name(name: str) -> str:
    for theirs, berts in _MPNET_NAMES.items():
        name = name.replace(theirs, berts)
    return name.removeprefix("bert.").removeprefix("roberta.").removeprefix("mpnet.")


def _buckets(offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Sixteen each way: one for each distance below 8, and then two for each doubling."""
    distances = np.abs(offsets)
    far = np.minimum(15, 8 + 2 * np.log2(np.maximum(distances, 8) / 8)).astype(np.int64)
    return np.asarray(np.where(distances < 8, distances, far) + 16 * (offsets > 0))


class _Graph:
    """Each method adds nodes, and returns the name of what they give."""

    def __init__(self, tensors: Mapping[str, NDArray[Any]], epsilon: float, in_bytes: bool) -> None:
        self._tensors, self._epsilon, self._in_bytes = tensors, epsilon, in_bytes
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._inputs: list[Any] = []

    def input(self, name: str, axes: int) -> str:
        self._inputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [None] * axes))
        return name

    def part(self, layer: str, name: str) -> NDArray[np.float32]:
        return self._tensors[f"{layer}.{name}"].astype(np.float32, copy=False)

    def add(self, operator: str, *inputs: str | NDArray[Any], **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        domain = "com.microsoft" if operator in _RUNTIME_OPERATORS else ""
        output = f"node{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], domain=domain, **attributes))
        return output

    def product(self, state: str, layer: str) -> str:
        weights = self.part(layer, "weight")
        if not self._in_bytes:
            return self.add("MatMul", state, weights.T)
        steps = np.maximum(np.abs(weights).max(axis=1), 1e-30) / np.float32(_LARGEST_WEIGHT)
        rounded = np.rint(weights / steps[:, None]).astype(np.int8)
        return self.add("DynamicQuantizeMatMul", state, rounded.T, steps)

    def linear(self, state: str, layer: str) -> str:
        return self.add("Add", self.product(state, layer), self.part(layer, "bias"))

    def normalised(self, state: str, layer: str) -> str:
        scale, shift = (self.part(f"{layer}.LayerNorm", name) for name in ("weight", "bias"))
        return self.add("LayerNormalization", state, scale, shift, epsilon=self._epsilon)

    def residual(self, state: str, change: str, layer: str) -> str:
        return self.normalised(self.add("Add", state, self.linear(change, f"{layer}.dense")), layer)

    def serialised(self, output: str) -> bytes:
        made = helper.make_tensor_value_info(output, TensorProto.FLOAT, None)
        graph = helper.make_graph(self._nodes, "bert", self._inputs, [made], self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, opset_imports=versions, ir_version=8)
        return bytes(model.SerializeToString())

    def _constant(self, values: NDArray[Any]) -> str:
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(values, name))
        return name
