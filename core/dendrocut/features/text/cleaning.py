"""What a text says, without its markup."""

import html
import re

_INLINE = frozenset(
    {"a", "b", "code", "em", "font", "i", "mark", "span", "strong", "sub", "sup", "u"}
)
_NEED_NO_CLOSING = frozenset({"body", "br", "head", "hr", "html", "li", "p", "td", "th", "tr"})

_TAG = re.compile(r"<(?P<sign>[/!?]?)(?P<name>[a-z][\w:-]*+)(?P<rest>[\s/][^<>]*)?>", re.IGNORECASE)
_CLOSING_TAG = re.compile(r"</([a-z][\w:-]*+)\s*>", re.IGNORECASE)
_ATTRIBUTES = re.compile(r"""^\s+[\w:-]+=|\w=["']|/$""")
# What is never closed runs to the end, as in a browser. That also keeps these searches linear.
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_CODE = re.compile(r"<(script|style)(?=[\s>]).*?(?:</\1\s*>|\Z)", re.IGNORECASE | re.DOTALL)
# Only with its semicolon, since `&copy=1` in an address is no entity.
_ENTITY = re.compile(r"&(?:[a-z][a-z0-9]{1,31}|#[0-9]{1,7}|#x[0-9a-f]{1,6});", re.IGNORECASE)
_NO_CHARACTER = re.compile("[\x00-\x08\x0e-\x1b\x7f\ud800-\udfff\ufeff]")


def clean_text(text: str) -> str:
    """The words of a text as a reader sees them, with single spaces between them."""
    text = _without_tags(text)
    if "&" in text:
        # Feeds and exports often escape their HTML as a whole.
        text = _without_tags(_ENTITY.sub(lambda entity: html.unescape(entity[0]), text))
    return " ".join(_NO_CHARACTER.sub(" ", text).split())


def _without_tags(text: str) -> str:
    """A tag is markup if it is closed, needs no closing, or has attributes.

    `a < b`, `List<int>` and `How do I centre a <div>?` have none, which an HTML parser cannot see.
    """
    if "<" not in text:
        return text
    closed = {name.lower() for name in _CLOSING_TAG.findall(text)}
    if closed & {"script", "style"}:
        text = _CODE.sub(" ", text)
    if "-->" in text:
        text = _COMMENT.sub(" ", text)

    def shown(tag: re.Match[str]) -> str:
        name, rest = tag["name"].lower(), tag["rest"] or ""
        is_element = not rest.strip() and (name in closed or name in _NEED_NO_CLOSING)
        if tag["sign"] or is_element or _ATTRIBUTES.search(rest):
            return "" if name in _INLINE else " "
        return tag[0]

    return _TAG.sub(shown, text)
