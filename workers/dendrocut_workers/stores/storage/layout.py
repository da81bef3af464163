"""The names that blobs may have under each kind of prefix, for a store that cannot be listed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from dendrocut_workers.model.errors import NotFoundError, UnreadableError

_NAMES = {
    "datasets": ("base", "content", "record", "table"),
    "msts": ("tree",),
    "results": ("names", "preparation", "reference", "steps", "summary", "vectors"),
    "shards": ("pass",),
}
_PARTS_OF_A_VARIANT = ("fit", "mst", "outcome")


def names_under(
    prefix: str, variants: int, read: Callable[[str, str], Mapping[str, str]]
) -> Iterator[str]:
    """`variants` counts a sweep's variants, or a pass's shards.

    The blobs that a sweep's variants share are named in their fits, which `read` opens.
    """
    kind = prefix.partition("/")[0]
    yield from _NAMES.get(kind, ())
    if kind == "shards":
        yield from map(str, range(1, variants + 1))
    for variant in range(variants if kind == "results" else 0):
        with suppress(NotFoundError, UnreadableError):
            yield from read(f"{prefix}/{variant}.fit", "shared").values()
        yield from (f"{variant}.{part}" for part in _PARTS_OF_A_VARIANT)
