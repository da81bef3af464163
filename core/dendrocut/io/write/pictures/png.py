"""A sheet as pixels."""

import math
import subprocess
import sys
import time
from contextlib import suppress
from importlib.metadata import distribution
from tempfile import TemporaryFile

from dendrocut.data.errors import InputError
from dendrocut.io.write.pictures.svg import Sheet
from dendrocut.runtime.parallel import raise_if_stopped

_ZOOM = 3.0
_MOST_PIXELS = 16_000_000
_MOST_SECONDS = 60
_LOOK_SECONDS = 0.05

# resvg holds the interpreter lock for seconds, so in this process it would stall all requests.
_PAINTER = """
import os
import sys

if hasattr(os, "nice"):
    os.nice(10)

from resvg_py import svg_to_bytes

zoom, *fonts = sys.argv[1:]
svg = sys.stdin.buffer.read().decode()
sys.stdout.buffer.write(svg_to_bytes(svg_string=svg, zoom=float(zoom), font_files=fonts))
"""


def png(sheet: Sheet) -> bytes:
    """Roboto comes with dendrocut. Scripts that it lacks take the machine's fonts."""
    folder = distribution("font-roboto").locate_file("font_roboto/files")
    fonts = [f"{folder}/Roboto-{weight}.ttf" for weight in ("Regular", "Bold")]
    zoom = min(_ZOOM, math.sqrt(_MOST_PIXELS / (sheet.width * sheet.height)))
    command = [sys.executable, "-P", "-c", _PAINTER, str(zoom), *fonts]
    with TemporaryFile() as svg:
        svg.write(sheet.svg())
        svg.seek(0)
        raise_if_stopped()
        with subprocess.Popen(command, stdin=svg, stdout=subprocess.PIPE) as painter:
            try:
                return _output_of(painter)
            finally:
                painter.kill()


def _output_of(painter: subprocess.Popen[bytes]) -> bytes:
    deadline = time.monotonic() + _MOST_SECONDS
    while time.monotonic() < deadline:
        raise_if_stopped()
        with suppress(subprocess.TimeoutExpired):
            pixels = painter.communicate(timeout=_LOOK_SECONDS)[0]
            if painter.returncode:
                raise subprocess.CalledProcessError(painter.returncode, "resvg")
            return pixels
    raise InputError(
        f"This picture takes over {_MOST_SECONDS} s to paint. Show less of it, or take the SVG."
    )
