"""The report's elements. Whatever is not yet `Markup` is escaped, so no name can become a tag."""

from collections.abc import Iterable, Sequence

from dendrocut.io.write.formats.html import text
from dendrocut.io.write.pictures.svg import cluster_colour


class Markup(str):
    """HTML that is safe as it stands."""


Content = str | None | Iterable["Content"]


def tag(name: str, *content: Content, **attributes: str) -> Markup:
    """`name` may have classes, as in `p.note`."""
    name, *classes = name.split(".")
    attributes |= {"class": " ".join(classes)} if classes else {}
    written = "".join(f' {key}="{text(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{written}>{_joined(content)}</{name}>")


def _joined(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else text(content)
    return "".join(map(_joined, content or ()))


def section(name: str, heading: str, *content: Content) -> Markup:
    return tag("section", tag("h2", heading), content, id=name)


def note(*words: Content) -> Markup:
    return tag("p.note", words)


def listed(name: str, items: Sequence[Content]) -> Markup | None:
    return tag(f"ul.{name}", [tag("li", item) for item in items]) if items else None


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Markup:
    """Each cell carries its heading, for a phone that shows a row as a block."""
    head = tag("tr", [tag("th", words, scope="col") for words in header])
    body = (
        tag("tr", [tag("td", cell, title=words) for words, cell in zip(header, row, strict=True)])
        for row in rows
    )
    return tag(f"table.{name}", tag("thead", head), tag("tbody", body))


def swatch(number: int) -> Markup:
    return tag("span.swatch", style=f"background:{cluster_colour(number)}")


def percent(share: float) -> str:
    """Rounding makes no share look like none or all."""
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def plain(message: str) -> str:
    return message.replace("`", "")
