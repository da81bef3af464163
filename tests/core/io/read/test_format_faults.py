"""Lookalikes, options that do not apply, and damaged files."""

import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from dendrocut.data.errors import InputError
from dendrocut.io.errors import MalformedBodyError, TooLargeError
from tests.core.io.read.samples import (
    ARFF,
    CSV,
    DECLARED,
    GCT,
    MARKET,
    MATRIX_WRITERS,
    PACKERS,
    PARTS,
    POINTS,
    SQUARE,
    as_json,
    as_libsvm,
    half_filled,
    phylip,
    read,
    refusal,
    scattered,
    written,
    zipped,
)
from tests.support.memory import traced_peak

PAIRS = "left,right,score\nr1,r2,0.95\nr2,r3,0.8\nr4,r5,0.9\nr1,r4,0.2\n"
WIDE_PAIRS = "q,m,id,hits\nab,cd,0.5,7\ncd,ef,0.25,9\nab,ef,0.75,2\n"
SIMILAR = half_filled("square", 1 - SQUARE).to_csv()


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (half_filled("square").to_csv(), "looks_like_distances"),
        (pd.DataFrame(SQUARE).to_csv(index=False), "looks_like_distances"),
        (written(np.save, SQUARE), "looks_like_distances"),
        (SIMILAR, "looks_like_similarities"),
        (json.dumps((100 - SQUARE).tolist()), "looks_like_similarities"),
        (PAIRS, "looks_like_pairs"),
        (WIDE_PAIRS, "looks_like_pairs"),
        ("source,target,weight\n1,2,5\n2,3,4\n1,3,9\n", "looks_like_pairs"),
    ],
    ids=range(8),
)
def test_the_fixes_of_a_lookalike_work(body, code):
    [warning] = [each for each in read(body).warnings if each.code == code]
    assert warning.fixes
    for fix in warning.fixes:
        fixed = read(body, **fix.read)
        assert (fixed.dataset.kind, list(fixed.warnings)) == ("distances", [])


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), {}),
        (zipped({"a.csv": CSV}), {"sheet": "b.csv"}),
        (written(np.savez, a=POINTS, b=POINTS), {"sheet": "c"}),
        (SIMILAR, {"kind": "distances"}),
        (SIMILAR, {"similarity": True}),
        (written(np.save, 1 - SQUARE), {"similarity": True}),
        (half_filled("lower with diagonal", 1 - SQUARE).to_csv(), {}),
        (phylip(100 - SQUARE, "square", "tabs")[0], {}),
        (PAIRS, {"similarity": True}),
        (PAIRS + "r1,r1,1\n", {"kind": "pairs"}),
        (PAIRS + "r1,r5,NA\n", {"kind": "pairs"}),
        (WIDE_PAIRS, {"kind": "pairs"}),
    ],
    ids=range(12),
)
def test_the_fixes_of_a_refusal_work(body, options):
    fixes = refusal(body, **options).fixes
    assert fixes
    for fix in fixes:
        assert read(body, **options | fix.read).dataset.n >= 3


@pytest.mark.parametrize(
    ("text", "options", "n"),
    [
        ("2\n0\n1\n1\n0\n", {}, 5),
        ("3\n1\n2\n1\n4\n4\n1\n", {}, 7),
        ("3\nfoo\nbar\nbaz\n", {}, 4),
        ("1 10:30 17:45\n2 11:15 18:00\n3 12:00 19:10\n", {"columns": "0"}, 3),
        ("p,q\nc,t\nc,c\na,g\nt,t\n", {"columns": "p,q"}, 4),
        ('x,y,answer\n1,2,"See:\n```json\n[1, 2]\n```"\n3,4,no\n5,7,none\n', {"columns": "x"}, 3),
    ],
    ids=range(6),
)
def test_plain_files_are_not_taken_for_rarer_formats(text, options, n):
    upload = read(text, **options)
    assert (upload.dataset.n, upload.reading["format"] in ("table", "lines")) == (n, True)


def test_ragged_numbers_are_never_strings_unasked():
    assert refusal("a 1 2 3 4 5\nb 1\nc 1 2 3\nd 1 2 3 4 5 6 7\ne 1 2\n").line


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (CSV, {"similarity": True}),
        (as_libsvm(scattered(0)), {"columns": "1"}),
        (as_libsvm(scattered(0)), {"kind": "strings", "missing": "drop"}),
        (as_libsvm(scattered(0)), {"kind": "edges"}),
        (CSV, {"sheet": "Sales"}),
        (written(np.save, SQUARE), {"delimiter": ","}),
        (written(np.save, SQUARE), {"header": True}),
        (">a\nAC\n>b\nGT\n", {"missing": "drop"}),
        ("ab\ncd\n", {"kind": "strings", "decimal": ","}),
        (as_json(scattered(0)), {"missing": "mean"}),
        (ARFF, {"header": True}),
        (">a\nAC\n>b\nGT\n", {"transpose": True}),
        (PAIRS, {"kind": "pairs", "transpose": True}),
        (phylip(SQUARE, "lower", "tabs")[0], {"columns": "1"}),
    ],
    ids=range(14),
)
def test_an_option_that_does_not_apply_is_refused(body, options):
    assert list(options)[-1] in str(refusal(body, **options))


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("5\na\nb 1\nc 1 2\nd 1 2\ne 1 2 3 4\n", 5),
        ("5\na\nb 1\nc 1 2\nd 1 2 3\n", 5),
        ("3\na 0 1 2\nb 1 0 3\nc 2 4 0\n", 3),
        (",a,b,c,d\na,0\nb,1,0\nc,1,2,0\nd,1,,3,0\n", 5),
        (MARKET + "2 2 2\n1 1 1\n3 1 1\n", 4),
        (MARKET + "2 2 2\n1 1 1\n2 1\n", 4),
        (MARKET + "% note\n2 2 3\n1 1 1\n", 3),
        ("1 1:2\n0 2:1\n1 3:1\n0 2:x\n", 4),
        ("1 1:2\n0 2:1 2:3\n", 2),
        (ARFF.replace("4.25", "four"), 10),
        (ARFF + "1,2\n", 12),
        (ARFF + "{9 1}\n", 12),
        (GCT + "d\t1\t2\t3\n", 2),
    ],
    ids=range(13),
)
def test_a_fault_is_placed_on_its_line(body, line):
    assert refusal(body).line == line


ORIGINALS = (
    {name: (pack(CSV), {}) for name, pack in PACKERS.items()}
    | {name: (write(scattered(0)), {}) for name, write in MATRIX_WRITERS.items()}
    | {name: (text, {}) for name, text in DECLARED.items()}
    | {part: (phylip(SQUARE, part, "strict", 3)[0], {}) for part in PARTS}
    | {
        "half-filled": (half_filled("lower").to_csv(), {}),
        "similarities": (SIMILAR, {"kind": "distances", "similarity": True}),
        "pairs": (PAIRS, {"kind": "pairs", "similarity": True}),
        "unasked pairs": (WIDE_PAIRS, {}),
        "fence": (f"```json\n{POINTS}\n```", {}),
    }
)
ROUNDS = 40
INSERTS = [b"", b"\n", b"\t", b" ", b",", b'"', b"-", b"9999999", b"1e999", b"nan", b"\xff", b"{"]


def mutated(body, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(body) + 1)
        insert = INSERTS[rng.integers(len(INSERTS))] if rng.random() < 0.6 else rng.bytes(1)
        body = body[:at] + insert + body[at + rng.choice([0, 1, len(insert), 9]) :]
    return body


def mutated_inside(body, rng):
    """Past the checksums, which would stop nearly every change to an npz."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(files))
    return zipped(files | {name: mutated(files[name], rng)})


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("original", ORIGINALS)
def test_mutated_files_are_read_or_refused_in_little_memory(original):
    body, options = ORIGINALS[original]
    body = body.encode() if isinstance(body, str) else body
    read(body, **options)

    def read_mutants():
        rng = np.random.default_rng(0)
        for turn in range(ROUNDS):
            mutate = mutated_inside if turn % 2 and body.startswith(b"PK") else mutated
            with suppress(InputError, MalformedBodyError, TooLargeError):
                read(mutate(body, rng), **options)

    _, peak = traced_peak(read_mutants)
    assert peak < 2**26
