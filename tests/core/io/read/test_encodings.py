import pytest

from tests.core.io.read.samples import read, refusal

WESTERN = ["£5", "Peña", "größe", "São Paulo", "m³", "€1", "Zoë", "O’Brien", "µg", "café"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def names(name, saved_as, rows_above=1, **options):
    text = "name,x\n" + "a,1.5\n" * rows_above + f"{name},2\n"
    upload = read(text.encode(saved_as), name_column="name", **options)
    return upload.dataset.names[-1], [each.code for each in upload.warnings]


@pytest.mark.parametrize("name", WESTERN)
def test_one_western_word_in_a_small_file_is_read_right(name):
    assert names(name, "cp1252") == (name, ["encoding_guessed"])


@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_needs_no_option(encoding):
    for name in *WESTERN, "Łódź", "東京", "😀", "plain":
        assert names(name, encoding) == (name, [])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
def test_the_first_accent_may_come_after_megabytes(encoding):
    assert names("Peña", encoding, rows_above=400_000)[0] == "Peña"


def test_the_option_names_a_code_page_but_a_byte_order_mark_wins():
    for saved_as in "cp1250", "utf-8-sig", "utf-16":
        assert names("Łódź", saved_as, encoding="cp1250") == ("Łódź", [])


def test_what_is_no_text_is_refused():
    assert "a picture (png)" in str(refusal(b"\x89PNG\r\n\x1a\n" + bytes(range(256))))
    assert "not text in utf-8" in str(refusal("é,b\n1,2\n".encode("cp1252"), encoding="utf-8"))
    assert "no text encoding" in str(refusal("a,b\n1,2\n", encoding="base64"))
