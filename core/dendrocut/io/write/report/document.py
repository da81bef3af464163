"""The report's sections, in one file."""

from importlib.resources import files

from dendrocut.io.write.output import Output
from dendrocut.io.write.report.cards import cards
from dendrocut.io.write.report.changes import changes
from dendrocut.io.write.report.figures import map_figure, tree_figure
from dendrocut.io.write.report.findings import findings
from dendrocut.io.write.report.markup import Markup, note, tag
from dendrocut.io.write.report.subject import Subject
from dendrocut.io.write.report.workings import workings

POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
"""The file holds it too, since it is mostly opened without the service."""
_METADATA = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
)


class Report(Output):
    """What was found, as one HTML file that needs nothing else. A notebook shows it in a frame.

    Examples
    --------
    >>> dendrocut.cluster([[1], [2], [20]], "ward", k=2).report().save("report.html").name
    'report.html'
    """

    formats = ("html",)

    def __init__(self, subject: Subject) -> None:
        name, date = subject.circumstances.name or "Clustering report", subject.circumstances.date
        style = files(__package__).joinpath("style.css").read_text("utf-8")
        head = tag("head", _METADATA, tag("title", name), tag("style", Markup(style)))
        header = tag("header", tag("h1", name), note(f"{date.day} {date:%B %Y}"))
        parts = findings, changes, cards, map_figure, tree_figure, workings
        body = tag("body", header, tag("main", [part(subject) for part in parts]))
        self._html = f"<!doctype html>{tag('html', head, body, lang='en')}"

    def _write(self, format: str) -> bytes:
        return self._html.encode()

    def _repr_html_(self) -> str:
        size = "width:100%;height:640px;border:0"
        return tag("iframe", title="Report", sandbox="", style=size, srcdoc=self._html)
