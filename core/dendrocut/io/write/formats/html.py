"""HTML for notebooks. It takes the notebook's own font and colours, and needs no script."""

from collections.abc import Iterable
from html import escape

import pyarrow as pa

from dendrocut.io.write.formats.cells import as_text, flattened
from dendrocut.io.write.pictures.names import on_one_line
from dendrocut.io.write.pictures.svg import counted, shortened

_FIRST_ROWS, _MOST_COLUMNS = 10, 20


def page(parts: Iterable[str]) -> str:
    # The classes keep MathJax from setting what stands between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def text(words: str) -> str:
    return escape(on_one_line(words))


def preview(table: pa.Table) -> str:
    """The first rows, in the first columns and the last one."""

    def line(tag: str, cells: Iterable[str | None]) -> str:
        shown = (text(shortened(cell or "")) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in shown)}</tr>"

    last = table.num_columns - 1
    head = flattened(table[:_FIRST_ROWS].select([*range(min(last, _MOST_COLUMNS - 1)), last]))
    columns = [as_text(cells.combine_chunks()).to_pylist() for cells in head.columns]
    lines = [
        line("th", head.column_names),
        *(line("td", row) for row in zip(*columns, strict=True)),
    ]
    size = f"{counted(len(table), 'row')}, {counted(table.num_columns, 'column')}"
    if head.shape != table.shape:
        size += f", of which {len(head)} × {head.num_columns} are shown"
    return page([f"<table>{''.join(lines)}</table><p>{size}</p>"])
