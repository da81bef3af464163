"""Where a model's files are: in a folder, in the Hugging Face cache, or still on the hub."""

import json
from collections.abc import Iterable
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from fnmatch import filter as matching
from functools import lru_cache
from hashlib import file_digest
from pathlib import Path
from typing import Any

import xxhash

from dendrocut.data.errors import Fix, InputError
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.progress import report_progress

USE_TFIDF = Fix("Compare the texts by their words, which needs no model", job={"metric": "tfidf"})

_SETTINGS = (
    "tokenizer.json",
    "tokenizer_config.json",
    "config.json",
    "config_sentence_transformers.json",
    "sentence_bert_config.json",
    "modules.json",
    "?_Pooling/config.json",
    "?_Dense/config.json",
    "?_Dense/model.safetensors",
)
# Best first. 8-bit weights that suit any processor are over twice as fast as floats.
_WEIGHTS = (
    "*model_quantized.onnx",
    "*model_quint8_avx2.onnx",
    "*model.onnx",
    "*.onnx",
    "model.safetensors",
)
_MOST_SECONDS_TO_ANSWER = 30


@dataclass(frozen=True)
class ModelFiles:
    folder: Path
    weights: str
    revision: str
    """The hub's commit, or a digest of the files in an operator's folder."""

    def settings(self, file: str) -> Any:
        """Empty if the model has no such file."""
        path = self.folder / file
        return json.loads(path.read_bytes()) if path.exists() else {}


def unusable(name: str, reason: str) -> InputError:
    return InputError(
        f"The text model {name} cannot be used: {reason}. Name another model, or a folder that "
        "holds one, in DENDROCUT_TEXT_MODEL. Or use the metric tfidf, which needs no model.",
        fixes=[USE_TFIDF],
    )


def in_folder(folder: Path) -> ModelFiles:
    if not folder.is_dir():
        raise unusable(str(folder), "there is no such folder")
    settings, weights = _needed(str(folder), _listing(folder))
    digest = xxhash.xxh3_128()
    try:
        for path in (folder / file for file in settings + weights):
            status = path.stat()
            digest.update(_digest(path, status.st_size, status.st_ctime_ns))
    except OSError as error:
        raise unusable(str(folder), f"it cannot be read ({error})") from error
    return ModelFiles(folder, weights[0], digest.hexdigest())


def in_cache(name: str, revision: str) -> ModelFiles | None:
    """None unless all that is needed has been downloaded. It makes no request."""
    from huggingface_hub import get_cached_repo_tree, try_to_load_from_cache

    with suppress(OSError, ValueError, LookupError):
        tokenizer = try_to_load_from_cache(name, "tokenizer.json", revision=revision)
        if isinstance(tokenizer, str):
            folder = Path(tokenizer).parent
            listed = get_cached_repo_tree(name, revision=folder.name)
            settings, weights = _needed(name, (file.path for file in listed))
            if all((folder / file).exists() for file in settings + weights):
                return ModelFiles(folder, weights[0], folder.name)
    return None


def downloaded(name: str, revision: str) -> ModelFiles:
    """The hub's library locks each file, so any number of processes may ask at once."""
    from huggingface_hub import constants, hf_hub_download, model_info, snapshot_download

    try:
        # The one request that is not retried, so that a machine with no network soon learns so.
        seconds = min(constants.HF_HUB_ETAG_TIMEOUT, _MOST_SECONDS_TO_ANSWER)
        listed = model_info(name, revision=revision, timeout=seconds).siblings or []
        settings, weights = _needed(name, (file.rfilename for file in listed))
        quiet, counting = _bars()
        folder = Path(
            snapshot_download(name, revision=revision, allow_patterns=settings, tqdm_class=quiet)
        )
        for file in weights:
            hf_hub_download(name, file, revision=folder.name, tqdm_class=counting)
    except InputError:
        raise
    except Exception as error:  # The library's transports share no class of errors.
        raise _not_downloaded(name, error) from error
    return ModelFiles(folder, weights[0], folder.name)


def _not_downloaded(name: str, error: Exception) -> InputError:
    from huggingface_hub import constants

    cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
    status = getattr(getattr(error, "response", None), "status_code", None)
    if isinstance(error, ValueError) or status in (401, 403, 404):
        return unusable(name, f"it is no folder, and the hub does not give it out ({cause})")
    return InputError(
        f"The text model {name} is not on this machine, and could not be downloaded from "
        f"{constants.ENDPOINT} into {constants.HF_HUB_CACHE} ({cause}). Allow that once, or copy "
        "the model into a folder and name the folder in DENDROCUT_TEXT_MODEL. Or use the metric "
        "tfidf, which needs no model.",
        fixes=[USE_TFIDF],
    )


def _needed(name: str, files: Iterable[str]) -> tuple[list[str], list[str]]:
    """The small files, and the weights: their main file, and then any that it refers to."""
    listed = sorted(files)
    if "tokenizer.json" not in listed:
        raise unusable(name, "it has no tokenizer.json")
    weights = [file for pattern in _WEIGHTS for file in matching(listed, pattern)]
    if not weights:
        raise unusable(name, "it has neither an ONNX file nor model.safetensors")
    settings = [file for pattern in _SETTINGS for file in matching(listed, pattern)]
    return settings, [file for file in listed if file.startswith(weights[0])]


def _listing(folder: Path) -> list[str]:
    paths = [*folder.glob("*"), *folder.glob("*/*")]
    return [path.relative_to(folder).as_posix() for path in paths if path.is_file()]


@lru_cache(maxsize=64)
def _digest(path: Path, *_state: int) -> bytes:
    with path.open("rb") as file:
        return file_digest(file, xxhash.xxh3_128).digest()


def _bars() -> tuple[Any, Any]:
    """Two that draw nothing. The second passes its bytes on as progress, from any thread."""
    from tqdm import tqdm

    caller = copy_context()

    class Quiet(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0

        def __init__(self, *arguments: Any, **options: Any) -> None:
            options["disable"] = True
            super().__init__(*arguments, **options)

    class Counting(Quiet):
        def update(self, n: float | None = 1) -> None:
            self.n += n or 0
            caller.copy().run(report_progress, self.n, self.total or 0)
            caller.copy().run(raise_if_stopped)

    return Quiet, Counting
