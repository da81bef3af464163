"""What pictures are drawn with: a sheet of SVG elements, text that stays text, and colours."""

import math
from collections.abc import Sequence
from html import escape
from unicodedata import east_asian_width

from dendrocut.io.write.pictures.names import on_one_line

INK, FAINT_INK = "#222", "#555"
MARGIN = 20
FONT_SIZE = 10

# The explorer's colours on a light page.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#222", "#d6c820", "#882255", "#7ccfb0", "#332288", "#6b5b12"),
)
NO_CLUSTER = "#aab2ba"

_LONGEST_NAME = 60
# XML parsers limit the length of an attribute, so a big shape takes several paths.
_PIECES_PER_PATH = 1000


class Sheet:
    """Grows to hold the text that is written on it."""

    def __init__(self, title: str, notes: Sequence[str]) -> None:
        self._title, self.notes = title, notes
        self._elements: list[str] = []
        self.width = self.height = 0.0
        self.text(MARGIN, MARGIN + 4, title, size=14, font_weight="bold")
        for line, note in enumerate(notes):
            self.text(MARGIN, MARGIN + 23 + 15 * line, note, size=11, fill=FAINT_INK)
        self.top = MARGIN + 30 + 15 * len(notes)
        """Where the heading ends."""
        self._heading_length = len(self._elements)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        size: float = FONT_SIZE,
        anchor: str = "start",
        downwards: bool = False,
        **style: object,
    ) -> None:
        """`y` is the middle of the line, or `x` if the text runs downwards."""
        length = text_width(text, size) * {"start": 1, "middle": 0.5, "end": 0}[anchor]
        if downwards:
            style["transform"] = f"translate({x - 0.35 * size:.1f} {y:.1f})rotate(90)"
            self.hold(x, y + length)
        else:
            style |= {"x": f"{x:.1f}", "y": f"{y + 0.35 * size:.1f}"}
            self.hold(x + length, y + size / 2)
        attributes = _attributes({"font_size": size, "text_anchor": anchor, "fill": INK} | style)
        self._elements.append(f"<text {attributes}>{escape(on_one_line(text))}</text>")

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        self.shapes([rectangle(x, y, width, height)], fill)
        self.hold(x + width, y + height)

    def shapes(self, pieces: Sequence[str], fill: str) -> None:
        self._paths(pieces, {"fill": fill, "shape_rendering": "crispEdges"})

    def lines(self, pieces: Sequence[str], stroke: str, **style: object) -> None:
        self._paths(pieces, {"fill": "none", "stroke": stroke} | style)

    def hold(self, x: float, y: float) -> None:
        self.width, self.height = max(self.width, x + MARGIN), max(self.height, y + MARGIN)

    def svg(self, *, has_heading: bool = True) -> bytes:
        """A page that sets the heading as its own text leaves it out here."""
        top, first = (0, 0) if has_heading else (self.top, self._heading_length)
        width, height = math.ceil(self.width), math.ceil(self.height) - top
        head = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 {top} {width} {height}" '
            'font-family="Roboto, Helvetica, Arial, sans-serif" '
            f'role="img">\n<title>{escape(on_one_line(self._title))}</title>\n'
            f'<rect width="{width}" height="{top + height}" fill="white"/>'
        )
        return "\n".join([head, *self._elements[first:], "</svg>\n"]).encode()

    def _paths(self, pieces: Sequence[str], style: dict[str, object]) -> None:
        for start in range(0, len(pieces), _PIECES_PER_PATH):
            path = "".join(pieces[start : start + _PIECES_PER_PATH])
            self._elements.append(f'<path d="{path}" {_attributes(style)}/>')


def rectangle(x: float, y: float, width: float, height: float) -> str:
    return f"M{x:.6g} {y:.6g}h{width:.6g}v{height:.6g}h{-width:.6g}z"


def cluster_colour(label: int) -> str:
    return NO_CLUSTER if label < 0 else PALETTE[label % len(PALETTE)]


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """An estimate on the wide side, since the viewer picks the font."""
    return size * sum(
        1.0 if east_asian_width(c) in "WF" or c in "MWmw@%…" else 0.72 if c.isupper() else 0.56
        for c in text
    )


def ticks(low: float, high: float, most: int) -> list[float]:
    """Round numbers from `low` to `high`, in no more than `most` steps."""
    least_step = high / most - low / most
    if not least_step > max(1e-300, 1e-6 * abs(high)):
        return [low]
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step)
    return [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _attributes(style: dict[str, object]) -> str:
    return " ".join(f'{name.replace("_", "-")}="{value}"' for name, value in style.items())
