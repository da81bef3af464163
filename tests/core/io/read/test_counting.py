"""What is counted before a file is read, against what reading it gives."""

import csv
import io
import json
import random

import pytest

from dendrocut.io.errors import TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.io.read import census
from dendrocut.io.read.json import arrays as json_arrays
from dendrocut.io.read.json import outline as outlining


def word(rng):
    return "".join(rng.choices('au,[}"\\\né😀', k=rng.randrange(12)))


@pytest.mark.parametrize("repeats", [1, 40_000], ids=["one block", "many"])
@pytest.mark.parametrize("seed", range(4))
def test_an_outline_agrees_with_the_decoded_json(seed, repeats):
    rng = random.Random(seed)
    rows = [[word(rng) for _ in range(rng.randint(1, 4))] for _ in range(4)] * repeats
    text = json.dumps(rows, ensure_ascii=seed % 2).encode()
    cells, widest = [cell for row in rows for cell in row], max(map(len, rows))
    expected = len(text), 2, 1, len(rows), widest, len(cells), len(rows) + 1, len(cells), False
    assert outlining.outline(text) == expected
    assert outlining.longest_string(text) == max(map(len, cells))


@pytest.mark.parametrize("repeats", [1, 50_000], ids=["one block", "many"])
def test_rows_are_counted_across_blocks_and_quotes(repeats):
    rng, text = random.Random(0), io.StringIO()
    csv.writer(text).writerows([word(rng), 1] for _ in range(15))
    file = io.BytesIO(f"# note\n \n{text.getvalue() * repeats},\n".encode())
    assert census.count_rows(file, comments=b"#", blanks=b",", is_quoted=True) == 15 * repeats


def test_a_long_list_is_read_in_pieces():
    values = [number / 7 for number in range(50_000)]
    assert json_arrays.read_vector(json.dumps(values).encode(), "it").tolist() == values


@pytest.mark.parametrize(
    ("head", "row", "tail"),
    [
        ("A title\n\nx,y\n", "1,2\r\n\r\n", "# end\n,\n"),
        ("note,x\n", '"two\nlines",2\n', ""),
        ("", ">s\nAC\nGT\n", ""),
        ("@relation r\n@attribute x real\n@data\n", "1\n% note\n", ""),
        ('[["x", "y"]', ", [1, 2]", "]"),
        ('["x", "y"]\n', "[1, 2]\n", ""),
    ],
)
def test_the_limit_on_rows_is_exact(head, row, tail):
    def read(rows):
        file = io.BytesIO((head + row * rows + tail).encode())
        return read_file(file, ReadingOptions(), Limits(max_rows=3000))

    assert read(3000).dataset.data.n == 3000
    with pytest.raises(TooLargeError, match="MAX_ROWS"):
        read(3001)
