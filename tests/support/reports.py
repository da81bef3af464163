"""A report as its reader sees it."""

from collections import defaultdict
from html.parser import HTMLParser

_VOID = {"meta"}


class ReadReport(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes = set(), set()
        self._open, self._texts = [], defaultdict(list)
        self.feed(content.decode())
        assert not self._open

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        self.tags.add(tag)
        self.attributes |= set(given)
        if tag not in _VOID:
            classes = [f".{name}" for name in given.get("class", "").split()]
            pieces = []
            for key in tag, f"#{given.get('id')}", *classes:
                self._texts[key].append(pieces)
            self._open.append((tag, pieces))

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        for _, pieces in self._open:
            pieces.append(data)

    def all(self, key):
        """The text of each element with this tag, `.class` or `#id`."""
        return [" ".join(" ".join(pieces).split()) for pieces in self._texts[key]]

    def __getitem__(self, key):
        [text] = self.all(key)
        return text
