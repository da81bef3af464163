"""A user's text, made fit to show."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def on_one_line(name: str) -> str:
    return _UNPRINTABLE.sub(" ", name)
