"""A sheet as pixels."""

import math
from importlib.metadata import distribution

from dendrocut_service.exports.svg import Sheet

_ZOOM = 3.0
_MOST_PIXELS = 16_000_000


def png(sheet: Sheet) -> bytes:
    """Roboto comes with the service. Scripts that it lacks take the machine's fonts."""
    from resvg_py import svg_to_bytes

    fonts = distribution("font-roboto").locate_file("font_roboto/files")
    return svg_to_bytes(
        svg_string=sheet.svg().decode(),
        zoom=min(_ZOOM, math.sqrt(_MOST_PIXELS / (sheet.width * sheet.height))),
        font_files=[f"{fonts}/Roboto-{weight}.ttf" for weight in ("Regular", "Bold")],
    )
