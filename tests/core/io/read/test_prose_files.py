"""Files of prose give the rows that a person would count, with no option."""

import io
import json

import pandas as pd
import pytest

from dendrocut.io.errors import TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.io.tables.texts import as_texts
from tests.support.prose import csv_of, measurements, sentences, tickets

PLAIN = sentences(60)
ODD = [
    "",
    "# Heading\n\nSome text, with commas, here\n1,2,3\n4,5,6",
    "<p>My <b>card</b> is lost</p>",
    "#fail my card is lost",
    "Dear team,\n\n" + "I lost my card, again.\n" * 300 + "Yours",
    "// what is this",
    "NA",
    "Total",
    "my card " * 3000 + "is lost",
    '```\n{"a": 1}\n```',
]
TEXTS = {
    "odd ones first": [*ODD, *PLAIN],
    "odd ones last": [*PLAIN, *ODD],
    "odd ones in turn": [*ODD[::-1], *PLAIN],
    "letters": ["Dear team,\n\n" + f"{each}\n" * 70 + "Yours" for each in PLAIN],
}


def read(body, **options):
    content = body.encode() if isinstance(body, str) else body
    return read_file(io.BytesIO(content), ReadingOptions(**options), Limits())


def texts_of(upload):
    dataset = upload.dataset
    assert dataset.is_prose
    data = dataset.data if dataset.kind == "strings" else as_texts(dataset, upload.table).data
    return list(map(data.text, range(data.n)))


def xlsx_of(columns, **options):
    file = io.BytesIO()
    pd.DataFrame(columns).to_excel(file, index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "first",
    [
        "Hello",
        "Refund please",
        "[URGENT] my card is lost",
        "> as you wrote to me",
        "{name} wants a refund",
        "[1] see the note on cards",
        '"Hi" she said, twice',
        "# of cards is wrong",
        "1, 2 and 3 are broken",
        "10",
    ],
)
def test_the_first_sentence_is_no_header_and_no_other_format(first):
    upload = read("\n\n".join([first, *PLAIN]))
    assert (texts_of(upload), upload.warnings) == ([first, *PLAIN], [])


@pytest.mark.parametrize(
    "pattern",
    [
        "Hello, my card {} is lost",
        "I lost my card; please send number {}",
        "order {} has not arrived yet",
        "I paid 1,{:03} dollars for this",
        "{}. Where is my new card?",
        "我的银行卡{}丢了。请帮我补办一张新卡",
    ],
)
def test_sentences_of_one_pattern_are_no_table(pattern):
    lines = list(map(pattern.format, range(30)))
    assert texts_of(read("\n".join(lines))) == lines
    assert texts_of(read(csv_of({"text": lines}))) == lines


@pytest.mark.parametrize("texts", TEXTS.values(), ids=TEXTS)
@pytest.mark.parametrize("names", ["text", "id text", "text label", "text rating", "channel text"])
@pytest.mark.parametrize("write", [csv_of, xlsx_of])
def test_every_text_of_a_table_is_a_row(texts, names, write):
    rows = range(len(texts))
    known = {
        "text": texts,
        "id": list(rows),
        "label": ["ab"[row % 2] for row in rows],
        "rating": [1 + row % 5 for row in rows],
        "channel": ["chat"] * len(texts),
    }
    assert texts_of(read(write({name: known[name] for name in names.split()}))) == texts


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_json(orient="records"),
        lambda frame: frame.to_json(orient="records", lines=True),
        lambda frame: frame.to_parquet(),
        lambda frame: frame.to_csv(),
        lambda frame: json.dumps([None, *frame["text"][1:]]),
    ],
)
def test_a_null_is_an_empty_text(write):
    texts = [*ODD, *PLAIN]
    assert texts_of(read(write(pd.DataFrame({"text": [None, *texts[1:]]})))) == texts


def test_a_table_of_prose_needs_no_header():
    assert texts_of(read(xlsx_of({"text": PLAIN}, header=False))) == PLAIN
    assert texts_of(read(csv_of({"text": PLAIN, "kind": "xy" * 30}, header=False))) == PLAIN


@pytest.mark.parametrize("options", [{"columns": "text"}, {"role": ("text:text",)}])
def test_a_lone_column_takes_the_options_of_a_table(options):
    texts = [*ODD, *PLAIN]
    assert texts_of(read(csv_of({"text": texts}), **options)) == texts


@pytest.mark.parametrize(
    ("without", "kind", "columns"),
    [
        ((), "points", ["rating"]),
        (("rating",), "points", ["created"]),
        (("rating", "created"), "strings", None),
    ],
)
def test_the_prose_of_tickets_is_joined_and_their_ids_name_them(without, kind, columns):
    table = tickets(60, *without)
    upload = read(csv_of(table))

    assert (upload.dataset.kind, upload.dataset.columns) == (kind, columns)
    assert texts_of(upload) == list(map("{}\n{}".format, table["subject"], table["body"]))
    assert (upload.dataset.names, upload.warnings) == (table["ticket_id"], [])
    assert [each.column for each in upload.roles if each.role == "text"] == ["subject", "body"]


def test_measurements_outweigh_a_comment():
    dataset = read(csv_of(measurements(60))).dataset
    assert (dataset.is_prose, dataset.columns) == (False, ["length", "width"])


def test_set_phrases_are_categories():
    answers = ["I agree with this very much", "I do not agree with this at all"] * 30
    dataset = read(csv_of({"first": answers, "second": answers[::-1]})).dataset
    assert (dataset.kind, dataset.is_prose) == ("mixed", False)


@pytest.mark.parametrize(
    "write", ["\n".join, json.dumps, lambda texts: json.dumps({"strings": texts})]
)
def test_prose_may_be_longer_than_other_strings(write):
    def count(texts):
        file = io.BytesIO(write(texts).encode())
        return read_file(file, ReadingOptions(), Limits(max_string_length=100)).dataset.n

    assert count([*PLAIN, "my card " * 250]) == 61
    for texts in [*PLAIN, "my card " * 251], ["ACGT", "ACGT" * 26]:
        with pytest.raises(TooLargeError):
            count(texts)


@pytest.mark.parametrize(
    ("above", "below"), [("Customer voices\n\nExported: today\n", ""), ("```csv\n", "```\n")]
)
def test_titles_above_a_lone_column_are_skipped(above, below):
    upload = read(above + csv_of({"text": PLAIN}).decode() + below)
    assert (texts_of(upload), [each.code for each in upload.warnings]) == (PLAIN, ["lines_skipped"])


def test_a_lone_column_may_have_trailing_separators():
    assert texts_of(read(csv_of({"text": PLAIN, "": [""] * 60}))) == PLAIN
