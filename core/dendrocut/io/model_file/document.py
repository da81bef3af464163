"""A model, and its way to and from a file."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import IO, Self

import numpy as np

from dendrocut.data import Points
from dendrocut.io.model_file import judging, placers, reading, steps
from dendrocut.io.model_file.archive import (
    FORMAT,
    VERSION,
    Header,
    blaming_the_file,
    read_archive,
    write_archive,
)
from dendrocut.io.model_file.parts import Count, Part, Sizes, part_of, require, value_of
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.write.result import Result
from dendrocut.methods.predicting.rule import Rule, pared, rule_of
from dendrocut.resources.answers import model_file_bytes
from dendrocut.resources.reservations import reserve


@dataclass(frozen=True, eq=False)
class SavedModel:
    method: str
    titles: dict[int, str]
    """Those that a user gave, by number."""
    template: Template
    rule: Rule

    @classmethod
    def of(cls, result: Result, k: int | None = None, height: float | None = None) -> Self:
        partition, rows = result.partition(k, height), result.known_rows()
        rule = rule_of(result.model(partition, rows))
        reserve(model_file_bytes(rows.scaled))
        titles = result.titles_at(partition)
        return cls(result.method().name, titles, result.template(rows), pared(rule))


class Document(Header, forbid_unknown_fields=True):
    method: str
    numbers: list[Count]
    titles: dict[Count, str]
    reading: reading.Template
    steps: steps.Steps
    placer: placers.Placer
    seen: placers.SeenRows | placers.SeenDigests | None
    judging: judging.Familiar


def write_model(model: SavedModel, file: IO[bytes]) -> None:
    """To an empty file that can be read back."""
    rule, titles = model.rule, dict(sorted(model.titles.items()))
    parts = map(part_of, (model.template, rule.steps, rule.placer, rule.seen, rule.familiar))
    header = FORMAT, VERSION, f"dendrocut {version('dendrocut')}"
    write_archive(Document(*header, model.method, rule.numbers.tolist(), titles, *parts), file)


def read_model(file: IO[bytes]) -> SavedModel:
    """Raises `InputError` for any file that is not a whole model of a version that it knows."""
    found = read_archive(file, Document)
    with blaming_the_file(), np.errstate(all="ignore"):
        _check(found)
        rule = Rule(
            found.steps.value(),
            found.placer.value(),
            np.array(found.numbers, np.int32),
            value_of(found.seen),
            found.judging.value(),
        )
        return SavedModel(found.method, found.titles, found.reading.value(), rule)


def _check(found: Document) -> None:
    numbers, seen = set(found.numbers), found.seen
    require(len(numbers) == len(found.numbers), "the clusters' numbers differ")
    require(found.titles.keys() <= numbers, "each title has a cluster")
    sizes = {"clusters": len(numbers), "clusters_and_noise": len(numbers) + 1}
    sizes["rows of the job"] = found.steps.form.n
    found.steps.check(sizes)
    sizes["seen_rows"] = np.size(seen.labels) if isinstance(seen, placers.SeenRows) else 0
    sizes["coordinates"] = _coordinates(found, sizes)
    for part in found.reading, found.placer, seen, found.judging:
        if isinstance(part, Part):
            part.check(sizes)


def _coordinates(found: Document, sizes: Sizes) -> int:
    """How many the metric gives a row, if it gives any."""
    if "dense points" not in sizes:
        return 0
    space = found.steps.value().metric.space(Points(np.linspace([1.0], 2.0, sizes["columns"]).T))
    if space.norm is None:
        return 0
    require(np.isfinite(space.coordinates()).all(), "the metric gives finite coordinates")
    return int(space.width)
