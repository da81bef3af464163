"""The sentence model that turns texts into points."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dendrocut.data.errors import Caveat
from dendrocut.features.text.cleaning import clean_text
from dendrocut.runtime.parallel import map_tasks

_DEFAULT = "Xenova/all-MiniLM-L6-v2@751bff37182d3f1213fa05d7196b954e230abad9"
_FILES = ["tokenizer.json", "onnx/model_quantized.onnx"]


@dataclass(frozen=True)
class TextModel:
    """`TextModel(name, revision)` is the model that a stored job recorded."""

    name: str
    revision: str

    @property
    def width(self) -> int:
        return 384

    def embed(self, texts: Sequence[str]) -> NDArray[np.float32]:
        """A row of unit length for each text. Copies are embedded once."""
        import onnxruntime
        from huggingface_hub import hf_hub_download
        from tokenizers import Tokenizer, Truncation

        vocabulary, weights = (
            Path(self.name, file)
            if Path(self.name).is_dir()
            else hf_hub_download(self.name, file, revision=self.revision)
            for file in _FILES
        )
        tokenizer = Tokenizer.from_file(str(vocabulary)).compile()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(str(weights), options)
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        distinct = list(places)
        points = np.empty((len(distinct), self.width), np.float32)

        def embed_one(index: int) -> None:
            text = clean_text(distinct[index])
            ids = np.array([tokenizer.encode(text, padding=None, truncation=Truncation(256)).ids])
            feed = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
            total = session.run(None, feed)[0][0].sum(axis=0)
            points[index] = total / np.linalg.norm(total)

        map_tasks(embed_one, len(distinct), tracked=True)
        return points[[places[text] for text in texts]]

    def caveats(self, texts: Sequence[str]) -> list[Caveat]:
        """What to tell whoever clusters these texts with this model."""
        return []


def text_model() -> TextModel:
    """The model that DENDROCUT_TEXT_MODEL names. Nothing is downloaded or loaded yet."""
    name, _, revision = (os.environ.get("DENDROCUT_TEXT_MODEL") or _DEFAULT).partition("@")
    return TextModel(name, revision or "main")
