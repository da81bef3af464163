"""Random tables come back the same from every format, and every fix for a faulty one works."""

import json

import numpy as np
import pandas as pd
import pytest

from dendrocut.data.errors import InputError
from tests.core.io.read.test_file_forms import german, read, written

WRITERS = {
    "CSV": lambda frame: frame.to_csv(index=False),
    "TSV": lambda frame: frame.to_csv(index=False, sep="\t"),
    "semicolons": lambda frame: frame.to_csv(index=False, sep=";"),
    "quoted": lambda frame: frame.to_csv(index=False, quoting=1),
    "commented": lambda frame: "# Exported today\n#" + frame.to_csv(index=False, sep="\t"),
    "xlsx": lambda frame: written(frame.to_excel, index=False),
    "Parquet": lambda frame: written(frame.to_parquet),
    "records": lambda frame: json.dumps(frame.to_dict("records")),
    "JSON Lines": lambda frame: "\n".join(map(json.dumps, frame.to_dict("records"))),
}
NUMBERS = [
    float,
    "{:,.2f}".format,
    "{:e}".format,
    "{:.2f}%".format,
    "{:.2f} km/h".format,
    lambda value: f"{'-' * int(value < 0)}${abs(value):,.2f}",
    lambda value: f"(£{-value:,.2f})" if value < 0 else f"£{value:,.2f}",
]
GERMAN_NUMBERS = [german, lambda value: german(value) + " €", lambda value: german(value) + " %"]
VECTORS = [
    np.ndarray.tolist,
    lambda vector: json.dumps(vector.tolist()),
    lambda vector: str(vector),
    lambda vector: repr(vector.astype(np.float32)),
    lambda vector: str(list(vector)),
    lambda vector: str(tuple(vector.tolist())),
    lambda vector: "{" + ",".join(map(str, vector)) + "}",
]
FLAGS = [(False, True), ("no", "yes"), ("FALSE", "TRUE")]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_table(random):
    """A frame, and the matrix that it spells."""
    n, is_german = random.integers(3, 30), random.random() < 0.3
    columns = {"who": [f"{pick(random, ['', '#', '0'])}r{row}" for row in range(n)]}
    blocks = []
    for column in range(random.integers(1, 6)):
        form = pick(random, ["numbers", "numbers", "flags", "vectors"])
        if form == "numbers":
            block = random.integers(-39_999, 39_999, n) / 4
            cells = map(pick(random, GERMAN_NUMBERS if is_german else NUMBERS), block.tolist())
        elif form == "flags":
            block = random.integers(0, 2, n)
            cells = map(pick(random, FLAGS).__getitem__, block)
        else:
            block = random.integers(-99, 99, (n, random.integers(2, 30))) / 4
            cells = map(pick(random, VECTORS), block)
        columns[f"c{column}"] = list(cells)
        blocks.append(block)
    columns["note"] = [pick(random, ["a, b", "1,2", "x", 'a "y"', "two\nlines"]) for _ in range(n)]
    columns["note"][:3] = "xyx"
    return pd.DataFrame(columns), np.column_stack(blocks)


@pytest.mark.sampled(most=3)
@pytest.mark.parametrize("form", WRITERS)
def test_a_random_table_reads_back(form):
    for seed in range(25):
        frame, matrix = random_table(np.random.default_rng(seed))
        # Parquet declares which columns are strings.
        role = tuple(f"{name}:number" for name in frame.columns[1:-1] if form == "Parquet")
        upload = read(WRITERS[form](frame), role=role)
        assert upload.dataset.data.values.tolist() == matrix.tolist(), seed
        assert upload.dataset.names == frame["who"].tolist()
        assert [column.name for column in upload.table.columns] == list(frame)
        assert upload.table.columns[-1].cells.to_pylist() == frame["note"].tolist()


def faulty_file(random):
    n, d = random.integers(2, 14), random.integers(1, 5)
    spell = pick(random, [str, str, str, "{},250".format, "[{}, 1]".format, "k{}".format])
    cells = np.vectorize(str, otypes=[object])(random.integers(1, 9, (n, d)) / 2)
    cells[:, -1] = [spell(value) for value in random.integers(1, 4, n)]
    if random.random() < 0.3:
        cells[:, 0] = list(map(str, range(n)))
    is_gap = random.random((n, d)) < pick(random, [0, 0.1, 0.5])
    cells[is_gap] = pick(random, ["", "NA", "inf", "oops"])
    names = pick(random, [[*"abcd"], ["rank", *"bcd"], ["2020", "2021", "2022", "2023"]])
    frame = pd.DataFrame(cells, columns=names[:d])
    if random.random() < 0.3:
        frame["kind"] = random.choice(["u", "v"], n)
    options = pick(random, [{}, {}, {"columns": "*"}, {"columns": "0"}, {"transpose": True}])
    options = options | {"missing": pick(random, ["keep", "error", "mean", "drop", "pairwise"])}
    return WRITERS[pick(random, ["CSV", "semicolons", "records", "Parquet"])](frame), options


def faults_of(body, options):
    """The fixes of each refusal or warning, under what tells it from others."""
    try:
        return {warning.code: warning.fixes for warning in read(body, **options).warnings}
    except InputError as error:
        is_gap = "missing values" in str(error) or "no distance" in str(error)
        return {"gap" if is_gap else str(error): error.fixes}


@pytest.mark.slow
def test_every_fix_cures_its_fault():
    tried = set()
    for seed in range(400):
        body, options = faulty_file(np.random.default_rng(seed))
        for fault, fixes in faults_of(body, options).items():
            for fix in fixes:
                change = {k: {"true": True, "false": False}.get(v, v) for k, v in fix.read.items()}
                change |= {"role": (change["role"],)} if "role" in change else {}
                assert fault not in faults_of(body, options | change), (seed, fix)
                tried |= {change.get("missing", option) for option in change}
    assert tried >= {"drop", "mean", "pairwise", "decimal", "header", "columns", "exclude"}
    assert tried >= {"name_column", "kind"}
