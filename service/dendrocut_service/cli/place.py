"""Where a command finds its jobs."""

from pathlib import Path
from typing import NamedTuple


class Place(NamedTuple):
    """Without a `url`, a private service runs for as long as the command does."""

    url: str | None
    data_dir: Path | None
    """The private service's. Without one, its jobs end with it."""

    @property
    def is_lasting(self) -> bool:
        return bool(self.url or self.data_dir)
