"""`dendrocut predict`: new rows go to a job's service, or to a model file without any."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import dendrocut
from dendrocut.io.write.formats.documents import json_bytes
from dendrocut.io.write.prediction import prediction_csv
from dendrocut_client import Fix, Prediction
from dendrocut_service.cli.connection import opened_job, refusals_explained
from dendrocut_service.cli.outputs import Output
from dendrocut_service.cli.place import Place
from dendrocut_service.cli.terminal import explained, printable, say, write
from dendrocut_service.stack.errors import StackError

_FLAGS = {"true": True, "false": False}


def predict_file(
    source: str, path: Path, options: Mapping[str, str], output: Output | None, place: Place
) -> None:
    """`source` is a job's id if a place is named, and otherwise the path of a model file."""
    with refusals_explained(), path.open("rb") as file:
        found: Prediction | dendrocut.Prediction
        if place.is_lasting:
            with opened_job(place, source) as job:
                found = job.prediction(file, **options)
        else:
            found = _by_model(Path(source), file, options)
        document = found.document
        for each in found.warnings:
            fixes = [Fix(fix.label, fix.read, fix.job) for fix in each.fixes]
            print(explained(f"Warning: {each.message}", fixes, {}), file=sys.stderr)
        if output:
            encode = json_bytes if output.format == "json" else prediction_csv
            output.path.write_bytes(encode(document))
            counts = f"Rows: {len(found.labels):,}. Like no cluster: {found.novel.sum():,}."
            say(sys.stdout, [counts, f"Wrote {output.path}"])
        else:
            names = document["names"] and list(map(printable, document["names"]))
            titles = {number: printable(title) for number, title in found.titles.items()}
            write(
                sys.stdout, prediction_csv(document | {"names": names, "titles": titles}).decode()
            )


def _by_model(path: Path, file: BinaryIO, options: Mapping[str, str]) -> dendrocut.Prediction:
    if not path.exists():
        raise StackError(
            printable(f"{path}: No such model file. For a job, give --url or --data-dir.")
        )
    typed: dict[str, Any] = {name: _FLAGS.get(value, value) for name, value in options.items()}
    try:
        return dendrocut.load(path).prediction(file, **typed)
    except dendrocut.InputError as error:
        raise StackError(printable(str(error))) from None
