"""A file of JSON, in any of its forms."""

import re
from contextlib import suppress
from dataclasses import replace

from dendrocut.data.errors import InputError
from dendrocut.io.content import Array, Content
from dendrocut.io.read.json.arrays import read_matrix
from dendrocut.io.read.json.dataset import read_json_dataset
from dendrocut.io.read.json.limits import admit_json, has_many_lines, load_json
from dendrocut.io.read.json.table import is_json_lines, read_json_array, read_json_lines
from dendrocut.io.read.json.text import json_start, parse_document, unwrapped
from dendrocut.io.read.layout.sentences import only_start_with_mark
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve


def is_json(source: Source) -> bool:
    start = json_start(source.head)
    return start is not None and (start > 0 or not only_start_with_mark(source.head))


def read_json(source: Source) -> Content:
    options, body = source.options, load_json(source.file, source.limits)
    if (start := json_start(source.head)) and body[:start].strip():
        reserve(costs.json_rewritten(len(body)))
        body = unwrapped(body, start)
    admit_json(body, source.limits, options)
    if has_many_lines(body) and is_json_lines(body):
        return read_json_lines(body, options)
    if re.match(rb"\s*\{", body):
        return read_json_dataset(parse_document(body), "The body")
    if re.match(rb'\s*\[\s*"', body):
        return replace(read_json_array(body, options), kind="strings")
    if not options.header:
        with suppress(InputError):  # Anything but plain numbers takes the general way below.
            return Array(read_matrix(parse_document(body), "the file"))
    return read_json_array(body, options)
