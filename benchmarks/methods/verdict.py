"""How often `auto` leaves formless tables whole, and how often labelled sets, through HTTP."""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.preprocessing import scale

from benchmarks.support import labelled
from benchmarks.support.formless import FORMLESS
from benchmarks.support.labelled import class_count, in_folder, score, shared
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

_SEEDS = range(3000, 3010)
_LEAST_PEER = 0.3
_VERDICTS = "clear", "weak", "none"

Named = tuple[str, Floats | pd.DataFrame | Path]


def _row(service: Service, title: str, sets: Iterable[Named], wrong: set[str]) -> list[str]:
    """How many sets get each verdict, and which get one that is `wrong`."""
    verdicts = {}
    with TemporaryDirectory() as folder:
        for name, data in sets:
            if isinstance(data, pd.DataFrame):
                data.to_csv(file := Path(folder, "table.csv"), index=False)
                dataset = service.upload_file(file)
            else:
                dataset = (
                    service.upload_file(data) if isinstance(data, Path) else service.upload(data)
                )
            result = service.run({"dataset": dataset}).result
            verdicts[name] = result["structure"]["verdict"]
            assert result["k"] == 1 or verdicts[name] != "none"
    counts = Counter(verdicts.values())
    missed = ", ".join(name for name, verdict in verdicts.items() if verdict in wrong)
    return [title, *(str(counts[verdict]) for verdict in _VERDICTS), missed]


def _formless(service: Service) -> list[list[str]]:
    groups: dict[str, Iterable[Named]] = {
        name: [(str(seed), make(np.random.default_rng([seed, len(name)]))) for seed in _SEEDS]
        for name, make in FORMLESS.items()
    }
    groups["data/made"] = [(path.name, path) for path in sorted(shared("made").glob("formless*"))]
    return [_row(service, name, sets, {"clear", "weak"})[:-1] for name, sets in groups.items()]


def _clusterable(folder: str) -> set[str]:
    """The sets on which some peer passes the least score."""
    peers = pd.read_csv(shared(folder) / "peers.csv", index_col="set")
    best = peers.drop(columns=["n", "d", "k", "categories"], errors="ignore").max(axis=1)
    return {Path(name).name for name in best.index[best > _LEAST_PEER]}


def _labelled() -> Iterator[tuple[str, list[Named]]]:
    groups: dict[str, Iterable[Named]] = {
        name: [(each.name, each.points) for each in in_folder(shared(name))]
        for name in ("real", "tables")
    }
    groups["suite"] = [
        (each.name.removesuffix(".data.gz"), each.points) for each in labelled.suite()
    ]
    tables = sorted(shared("mixed").glob("*.csv.gz"))
    groups["mixed"] = [(path.name.removesuffix(".csv.gz"), path) for path in tables]
    for folder, sets in groups.items():
        yield folder, [each for each in sets if each[0] in _clusterable(folder)]
    made = sorted(shared("made").glob("*.csv.gz"))
    yield "made", [(path.name, path) for path in made if "formless" not in path.name]


def _clustered_by_k_means(folder: Path) -> Iterator[Named]:
    for name, points, (classes,) in in_folder(folder):
        labels = KMeans(class_count(classes), n_init=5, random_state=0).fit_predict(scale(points))
        if score(classes, labels) > _LEAST_PEER:
            yield name, points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="judge these NAME.npz sets instead")
    folder = parser.parse_args().folder
    with running_service() as service:
        if not folder:
            print(markdown_table(["Formless", *_VERDICTS], _formless(service)), end="\n\n")
        groups = [(folder.name, list(_clustered_by_k_means(folder)))] if folder else _labelled()
        rows = [_row(service, name, sets, {"none"}) for name, sets in groups]
        print(markdown_table(["Labelled", *_VERDICTS, "Left whole"], rows), end="\n\n")
    print(f"{hardware()}.")


if __name__ == "__main__":
    main()
