"""What a text says, without its markup."""

import html
import re

_ELEMENTS = (
    "a|abbr|article|aside|b|big|blockquote|body|br|button|caption|center|cite|code|col|dd|del|div|"
    "dl|dt|em|figcaption|figure|font|footer|form|h[1-6]|head|header|hr|html|i|iframe|img|input|"
    "ins|kbd|label|li|link|main|mark|meta|nav|o:p|ol|option|p|pre|s|script|section|select|small|"
    "span|strike|strong|style|sub|sup|table|tbody|td|tfoot|th|thead|title|tr|tt|u|ul"
)
_TAG = re.compile(rf"</?(?:{_ELEMENTS})(?:\s+[\w:-]+=[^<>]*)?\s*/?>", re.IGNORECASE)
_SURROGATE = re.compile("[\ud800-\udfff]")


def clean_text(text: str) -> str:
    """The words of a text as a reader sees them, with single spaces between them."""
    return " ".join(html.unescape(_TAG.sub(" ", _SURROGATE.sub(" ", text))).split())
