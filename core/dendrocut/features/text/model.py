"""The sentence model that turns texts into points."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.features.text.cleaning import clean_text
from dendrocut.features.text.encoder import Encoder, Vocabulary
from dendrocut.features.text.language import foreign_texts
from dendrocut.features.text.model_files import (
    USE_TFIDF,
    ModelFiles,
    downloaded,
    in_cache,
    in_folder,
    unusable,
)
from dendrocut.runtime.parallel import map_tasks, raise_if_stopped

_DEFAULT_NAME = "Xenova/all-MiniLM-L6-v2"
_DEFAULT_REVISION = "751bff37182d3f1213fa05d7196b954e230abad9"
_DEFAULT_WIDTH = 384
_USUAL_WIDTH = 768
_TEXTS_PER_TASK = 16
# Of English titles full of jargon, up to 3% are taken for foreign.
_LEAST_FOREIGN_SHARE = 0.1
_MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"

COMPARED_BY_WORDS = Caveat(
    "unknown_language",
    f"Most of the texts are in a script that the English model {_DEFAULT_NAME} cannot read, so "
    "they were compared by their words, with the metric tfidf. To compare them by meaning, have "
    f"DENDROCUT_TEXT_MODEL name a model that knows their language, such as {_MULTILINGUAL}.",
)


@dataclass(frozen=True)
class TextModel:
    """`TextModel(name, revision)` is the very model that a stored job recorded, or refuses."""

    name: str
    """Its name on the hub, or the absolute path of its folder."""
    wanted_revision: str | None = None

    @property
    def revision(self) -> str:
        """A commit, or the digest of a folder. To learn it, the model may have to be downloaded."""
        return _DEFAULT_REVISION if self._is_default else self._files.revision

    @property
    def width(self) -> int:
        """For pricing, so nothing is downloaded or loaded: a guess while the model is elsewhere."""
        if self._is_default:
            return _DEFAULT_WIDTH
        with suppress(OSError, ValueError):
            if files := self._local_files():
                return int(files.settings("config.json").get("hidden_size", _USUAL_WIDTH))
        return _USUAL_WIDTH

    @property
    def is_english(self) -> bool:
        """Whether its name alone tells that it knows no other language."""
        return self.name == _DEFAULT_NAME

    def embed(self, texts: Sequence[str]) -> NDArray[np.float32]:
        """A row of unit length for each text, which depends on that text alone."""
        encoder = _encoder(self.name, self._files)
        first_rows: dict[str, int] = {}
        firsts = [first_rows.setdefault(text, row) for row, text in enumerate(texts)]
        distinct = list(first_rows.values())
        points = np.empty((len(texts), encoder.width), np.float32)

        def embed_some(task: int) -> None:
            for row in distinct[task * _TEXTS_PER_TASK : (task + 1) * _TEXTS_PER_TASK]:
                raise_if_stopped()
                points[row] = encoder.encode(clean_text(texts[row]))

        map_tasks(embed_some, -(-len(distinct) // _TEXTS_PER_TASK), tracked=True)
        for row, first in enumerate(firsts):
            if first != row:
                points[row] = points[first]
        return points

    def caveats(self, texts: Sequence[str]) -> list[Caveat]:
        """What to tell whoever clusters these texts with this model."""
        share, example = foreign_texts(texts, _vocabulary(self.name, self._files))
        if share < _LEAST_FOREIGN_SHARE:
            return []
        message = (
            f"About {share:.0%} of the texts, such as {quote(example)}, seem to be in a language "
            f"that the model {self.name} does not know: it lacks most of their words. It groups "
            "such texts by their language and spelling more than by their meaning. Use the metric "
            "tfidf, or have DENDROCUT_TEXT_MODEL name a model that knows the language"
        )
        advice = "." if self.name == _MULTILINGUAL else f", such as {_MULTILINGUAL}."
        return [Caveat("unknown_language", message + advice, [USE_TFIDF])]

    def require_chosen(self) -> None:
        """A model file may name any model, and must not make this machine fetch and run one."""
        chosen = text_model()
        if self._is_default or self._local_files():
            return
        if (chosen.name, chosen.wanted_revision) not in (astuple(self), (self.name, None)):
            raise InputError(
                f"The texts were embedded by the model {self.name} at revision "
                f"{self.wanted_revision}, and no other gives the same vectors. To download and use "
                f"it, set DENDROCUT_TEXT_MODEL={self.name}@{self.wanted_revision}."
            )

    @property
    def _is_default(self) -> bool:
        return (self.name, self.wanted_revision) == (_DEFAULT_NAME, _DEFAULT_REVISION)

    @cached_property
    def _files(self) -> ModelFiles:
        return self._local_files() or downloaded(self.name, self.wanted_revision or "main")

    def _local_files(self) -> ModelFiles | None:
        if not Path(self.name).is_absolute():
            return in_cache(self.name, self.wanted_revision or "main")
        if self.wanted_revision is None:
            return in_folder(Path(self.name))
        # The folder may have moved to where the setting points now.
        for folder in map(Path, (self.name, text_model().name)):
            with suppress(InputError):
                if (files := in_folder(folder)).revision == self.wanted_revision:
                    return files
        raise InputError(
            f"The texts were embedded by the model in {self.name} at revision "
            f"{self.wanted_revision}, which is no longer there. Put it back, name its new folder "
            "in DENDROCUT_TEXT_MODEL, or cluster the texts again."
        )


def text_model() -> TextModel:
    """The model that DENDROCUT_TEXT_MODEL names. Nothing is downloaded or loaded yet."""
    setting = os.environ.get("DENDROCUT_TEXT_MODEL", "").strip() or _DEFAULT_NAME
    folder = Path(os.path.expanduser(setting))  # noqa: PTH111 (`Path` fails on an unknown user.)
    if folder.is_absolute() or setting.startswith(".") or folder.is_dir():
        return TextModel(str(folder.absolute()))
    name, _, revision = setting.partition("@")
    return TextModel(name, revision or (_DEFAULT_REVISION if name == _DEFAULT_NAME else None))


@lru_cache(maxsize=2)
def _vocabulary(name: str, files: ModelFiles) -> Vocabulary:
    with _loading(name):
        return Vocabulary(files)


@lru_cache(maxsize=2)
def _encoder(name: str, files: ModelFiles) -> Encoder:
    vocabulary = _vocabulary(name, files)
    with _loading(name):
        return Encoder(name, files, vocabulary)


@contextmanager
def _loading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except KeyError as error:
        raise unusable(name, f"{error} is missing from it, or is not supported") from error
    except Exception as error:  # Neither library has a class for a damaged file.
        raise unusable(name, str(error).strip().rstrip(".")) from error
