"""A sheet as pixels."""

import math
import subprocess
import sys
from importlib.metadata import distribution

from dendrocut.data.errors import InputError
from dendrocut_service.exports.svg import Sheet

_ZOOM = 3.0
_MOST_PIXELS = 16_000_000
_MOST_SECONDS = 60

# resvg holds the interpreter lock for seconds, so in this process it would stall all requests.
_PAINTER = """
import sys
from resvg_py import svg_to_bytes

zoom, *fonts = sys.argv[1:]
svg = sys.stdin.buffer.read().decode()
sys.stdout.buffer.write(svg_to_bytes(svg_string=svg, zoom=float(zoom), font_files=fonts))
"""


def png(sheet: Sheet) -> bytes:
    """Roboto comes with the service. Scripts that it lacks take the machine's fonts."""
    folder = distribution("font-roboto").locate_file("font_roboto/files")
    fonts = [f"{folder}/Roboto-{weight}.ttf" for weight in ("Regular", "Bold")]
    zoom = min(_ZOOM, math.sqrt(_MOST_PIXELS / (sheet.width * sheet.height)))
    command = [sys.executable, "-P", "-c", _PAINTER, str(zoom), *fonts]
    try:
        return subprocess.check_output(command, input=sheet.svg(), timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"This picture takes over {_MOST_SECONDS} s to paint. Show less of it, or take the SVG."
        ) from None
