"""The blobs of one shared pass: a copy of the pass itself, and what each shard has yielded."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from dendrocut.runtime.jit import package_cache_folder
from dendrocut.runtime.shards import Arrays, Pass
from dendrocut_workers.model.errors import UnreadableError
from dendrocut_workers.stores.sharing.serialization import arrays_of, packed, unpacked
from dendrocut_workers.stores.storage.blobs import Blobs


class Plan(NamedTuple):
    """The items from `start` to `stop`, in shards that count from 1."""

    start: int
    stop: int
    shards: int

    def span(self, shard: int) -> tuple[int, int]:
        start, stop, shards = self
        return (
            start + (stop - start) * (shard - 1) // shards,
            start + (stop - start) * shard // shards,
        )


def size_of_pass(work: Pass) -> int:
    return sum(array.nbytes for _, array in arrays_of(work, "pass"))


class ShardStore:
    def __init__(self, blobs: Blobs, prefix: str) -> None:
        self._blobs = blobs
        self.prefix = prefix

    def save(self, work: Pass, plan: Plan) -> None:
        """No thread may be running the pass."""
        about = {
            "about.build": _build(),
            "about.kind": _name_of(type(work)),
            "about.plan": list(plan),
        }
        self._blobs.write(f"{self.prefix}/pass", about | packed(work, "fields.pass"))

    def load(self) -> tuple[Pass, Plan]:
        key = f"{self.prefix}/pass"
        about = self._blobs.read(key, "about")
        kind = next((kind for kind in _kinds(Pass) if _name_of(kind) == about["kind"]), None)
        if kind is None or about["build"] != _build():
            raise UnreadableError(f"{key} is for another release or instruction set.")
        return unpacked(kind, "pass", self._blobs.read(key, "fields")), Plan(*about["plan"])

    def save_shard(self, shard: int, hints: Arrays, results: Arrays) -> None:
        # Copies, since other threads may write to a view between its checksum and its writing.
        members = {
            f"{group}.{index}": array.copy()
            for group, arrays in (("hints", hints), ("results", results))
            for index, array in enumerate(arrays)
        }
        self._blobs.write(f"{self.prefix}/{shard}", members)

    def load_shard(self, shard: int, group: Literal["hints", "results"]) -> Arrays:
        arrays = self._blobs.read(f"{self.prefix}/{shard}", group)
        return [arrays[str(index)] for index in range(len(arrays))]

    def delete(self, plan: Plan) -> None:
        self._blobs.delete(self.prefix, plan.shards)


def _build() -> str:
    """Equal between processes that run the same kernels, and so round in the same way."""
    return package_cache_folder().name


def _name_of(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _kinds(base: type) -> Iterator[type]:
    subclasses: list[type] = base.__subclasses__()
    for kind in subclasses:
        yield kind
        yield from _kinds(kind)
