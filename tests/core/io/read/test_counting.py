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
from dendrocut.io.read import decoding
from dendrocut.io.read.json import arrays as json_arrays
from dendrocut.io.read.json import outline as outlining
from dendrocut.io.read.text import census


def word(rng):
    return "".join(rng.choices('au,[}"\\\né😀', k=rng.randrange(12)))


@pytest.mark.parametrize("block", [1, 7, 1000])
def test_an_outline_agrees_with_the_decoded_json(monkeypatch, block):
    monkeypatch.setattr(outlining, "_BLOCK_BYTES", block)
    rng = random.Random(block)
    for _ in range(20):
        rows = [[word(rng) for _ in range(rng.randint(1, 4))] for _ in range(rng.randint(1, 4))]
        text = json.dumps(rows, ensure_ascii=rng.random() < 0.5).encode()
        cells, widest = [cell for row in rows for cell in row], max(map(len, rows))
        expected = len(text), 2, 1, len(rows), widest, len(cells), len(rows) + 1, len(cells), False
        assert outlining.outline(text) == expected
        assert outlining.longest_string(text) == max(map(len, cells))


@pytest.mark.parametrize("block", [1, 5, 1000])
def test_rows_are_counted_across_blocks_and_quotes(monkeypatch, block):
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", block)
    rng = random.Random(block)
    for count in range(1, 15):
        text = io.StringIO()
        csv.writer(text).writerows([word(rng), 1] for _ in range(count))
        file = io.BytesIO(f"# note\n \n{text.getvalue()},\n".encode())
        assert census.count_rows(file, comments=b"#", blanks=b",", is_quoted=True) == count


def test_a_long_list_is_read_in_pieces(monkeypatch):
    monkeypatch.setattr(json_arrays, "_BLOCK_BYTES", 5)
    values = [number / 7 for number in range(50)]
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
