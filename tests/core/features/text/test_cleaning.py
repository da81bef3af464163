import pytest

from dendrocut.features.text.cleaning import clean_text


@pytest.mark.parametrize(
    ("given", "seen"),
    [
        ("<p>My <b>ca</b>rd</p><p>is lost</p>", "My card is lost"),
        ("one<br>two<BR/>three<li>four", "one two three four"),
        ('<div class="x"><img src=a.png>Hello <x-y hidden id="1">there', "Hello there"),
        ("<!DOCTYPE html><html><style>p {a: b}</style><!-- <p>no</p> -->Yes", "Yes"),
        ("<script>if (a<b) f('<p>')</script>Fish &amp; chips&nbsp;&#163;5", "Fish & chips £5"),
        ("&lt;A HREF=&quot;x&quot;&gt;MON.N&lt;/A&gt; rose", "MON.N rose"),
        ("<p>Use List&lt;int&gt; or Set<T></p>", "Use List<int> or Set<T>"),
        ("half \ud83d of a\x00pair", "half of a pair"),
        (" \t\n", ""),
        ("<p></p>", ""),
    ],
)
def test_markup_goes(given, seen):
    assert clean_text(given) == seen


@pytest.mark.parametrize(
    "text",
    [
        "a < b and c > d",
        "if a<b and c>d",
        "Convert List<int> to Map<String, List<T>>",
        "How do I centre a <div>?",
        "Why does my <script> not load?",
        "Write to <jo@example.com> or see <https://example.com/?a=1&copy=2>",
        "AT&T, R&D; I <3 it",
    ],
)
def test_plain_text_stays(text):
    assert clean_text(text) == text


@pytest.mark.parametrize("piece", ["<", "<a", "<a b", "<!--", "<script>", "&a", "a", " "])
def test_markup_that_never_ends_is_read_in_one_pass(piece):
    """A search that started anew at each piece would outlast the timeout."""
    assert clean_text("</script>--> Hi <a " + piece * 500_000).startswith("--> Hi")
