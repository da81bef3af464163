"""Settings of every role, read from `DENDROCUT_*` environment variables."""

import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from dendrocut.io.limits import Limits
from dendrocut.runtime.machine import memory_bytes
from dendrocut_workers.model.bookkeeping import CENTURY_SECONDS
from dendrocut_workers.model.webhook import listed_host, signing_key

_GIB = 2**30
_DAY = 86_400
_AWS_CREDENTIALS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
_LOST_ON_THE_WAY = (
    "Shells, and Compose in `.env`, take `$` for the start of a variable: "
    "put such a value in single quotes."
)


def _split_commas(given: object) -> object:
    if not isinstance(given, str):
        return given
    if entries := tuple(filter(None, map(str.strip, given.split(",")))):
        return entries
    raise ValueError("it is set, but lists nothing")


def _refuse_empty(given: object) -> object:
    if isinstance(given, str) and not given.strip():
        raise ValueError(f"it is set, but empty. Give it a value, or unset it. {_LOST_ON_THE_WAY}")
    return given


def _split_secrets(given: object) -> object:
    if isinstance(_refuse_empty(given), str) and not all(map(str.strip, str(given).split(","))):
        raise ValueError(f"an entry is empty. Fill it in, or remove its comma. {_LOST_ON_THE_WAY}")
    return _split_commas(given)


_Listed = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split_commas)]
_Secret = Annotated[str | None, BeforeValidator(_refuse_empty), Field(repr=False)]
_Secrets = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split_secrets), Field(repr=False)]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "dendrocut"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="DENDROCUT_",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    redis_url: _Secret = None
    """The Redis server that all roles share. Without it, `serve` starts its own."""
    data_dir: Path = Field(default_factory=_default_data_dir)
    """Holds the embedded server's files and, by default, the storage folder."""
    storage: str | None = None
    """The folder or `s3://` URL for datasets, results and trees. Default: `blobs` in `data_dir`."""
    threads: int | None = Field(default=None, ge=1)
    """Threads for each job. Default: all that the process may use."""
    text_model: str | None = None
    """The sentence model's name or folder. The core reads the variable, as the library needs it."""
    api_keys: _Secrets = ()
    """With any set, requests need one of them, and each sees only its own data."""
    allowed_hosts: _Listed = ()
    """The domain names that a service without keys answers to."""
    webhook_hosts: _Listed = ()
    """Those that webhooks may call, each as `HOST` or `HOST:PORT`. With none, webhooks are off."""
    webhook_secret: _Secrets = ()
    """Signs webhooks. While it is being changed, it lists the old and the new."""

    max_upload_bytes: int = Field(default=2 * _GIB, ge=1)
    max_json_bytes: int = Field(default=_GIB // 4, ge=1)
    max_json_depth: int = Field(default=32, ge=5, le=500)
    max_columns: int = Field(default=100_000, ge=1)
    max_string_length: int = Field(default=100_000, ge=1)
    max_queued_jobs: int = Field(default=10_000, ge=1)
    """For each key."""
    max_stored_bytes: int = Field(default=0, ge=0)
    """What each key's datasets and results may take in the store; 0 is no limit."""
    max_rows: int = Field(default=20_000_000, ge=1, lt=2**30)
    max_sweep_variants: int = Field(default=2000, ge=1)
    max_wait_seconds: float = Field(default=300, ge=0)
    max_job_seconds: float = Field(default=_DAY, gt=0)
    """The longest `timeout` that a job may ask for, and that of a job that names none."""
    worker_memory_bytes: int = Field(default_factory=lambda: memory_bytes() // 2, ge=1)
    """What a job may take. Default: half of this machine's memory."""
    upload_memory_bytes: int = Field(default_factory=lambda: memory_bytes() // 4, ge=1)
    """What an API's uploads in progress may take together. Default: a quarter of the memory."""
    heavy_memory_bytes: int = Field(default_factory=lambda: memory_bytes() // 8, ge=1)
    """What an API's predictions, exports and pictures may take together. Default: an eighth."""
    model_cache_bytes: int = Field(default_factory=lambda: memory_bytes() // 8, ge=0)
    """What an API may keep for predictions. Default: an eighth of the memory."""
    mst_cache_bytes: int = Field(default=2 * _GIB, ge=0)
    dataset_ttl_seconds: float = Field(default=7 * _DAY, ge=0, le=CENTURY_SECONDS)
    """How long a dataset is kept after its last upload, job or use; 0 is for ever."""
    job_ttl_seconds: float = Field(default=7 * _DAY, ge=0, le=CENTURY_SECONDS)
    """How long a job and its results are kept after its end or its last use; 0 is for ever."""

    @model_validator(mode="before")
    @classmethod
    def _skip_empty(cls, given: dict[str, Any]) -> dict[str, Any]:
        """An empty setting keeps its default, unless it is a secret, whose default is none."""
        shown = {name for name, field in cls.model_fields.items() if field.repr}
        return {name: value for name, value in given.items() if value != "" or name not in shown}

    @field_validator("storage")
    @classmethod
    def _refuse_other_urls(cls, storage: str | None) -> str | None:
        if storage and "://" in storage and not re.match("s3://[^/]", storage):
            raise ValueError("storage must be a folder or s3://BUCKET/FOLDER")
        return storage

    @field_validator("storage")
    @classmethod
    def _require_whole_credentials(cls, storage: str | None) -> str | None:
        """Or botocore might pass over them, and act under the machine's own role."""
        if (storage or "").startswith("s3://") and any(map(os.environ.get, _AWS_CREDENTIALS)):
            for name in _AWS_CREDENTIALS:
                if os.environ.get(name) == "":
                    raise ValueError(f"{name} is set, but empty. {_LOST_ON_THE_WAY}")
        return storage

    @field_validator("webhook_hosts")
    @classmethod
    def _require_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        for entry in hosts:
            listed_host(entry)
        return hosts

    @field_validator("webhook_secret")
    @classmethod
    def _require_keys(cls, secrets: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if not list(map(signing_key, secrets)) and info.data.get("webhook_hosts"):
            raise ValueError("DENDROCUT_WEBHOOK_HOSTS is set, so a secret must be too")
        return secrets

    @property
    def limits(self) -> Limits:
        return Limits(**{field.name: getattr(self, field.name) for field in fields(Limits)})

    @property
    def uses_bucket(self) -> bool:
        return (self.storage or "").startswith("s3://")

    @property
    def storage_folder(self) -> Path:
        return Path(self.storage or self.data_dir / "blobs").expanduser().absolute()
