"""Seeing values in sampled cells that are not plain numbers, so that one layout rule serves all."""

from collections import Counter
from collections.abc import Sequence

from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.numbers import is_word
from dendrocut.io.cells.table import Row

_ROWS_JUDGED = 24


def as_plain_numbers(rows: Sequence[Row]) -> list[Row]:
    """Each cell that is written like most of its column, as a number.

    So `5 kg` under `mass` is a value, but `400 nm` above plain numbers stays a name.
    """
    filled = [row.cells for row in rows if row.cells]
    later = filled[len(filled) // 3 :][-_ROWS_JUDGED:]
    seen: dict[int, Counter[str | None]] = {}
    for cells in later:
        for column, cell in enumerate(cells):
            if is_word(cell):
                form = form_of(cell)
                seen.setdefault(column, Counter())[form and form[0]] += 1
    usual = {column: forms.most_common(1)[0][0] for column, forms in seen.items()}
    usual = {column: form for column, form in usual.items() if form is not None}

    def plain(column: int, cell: str) -> str:
        form = form_of(cell) if column in usual else None
        return form[1] if form and form[0] == usual[column] else cell

    if not usual:
        return list(rows)
    return [row._replace(cells=[plain(*each) for each in enumerate(row.cells)]) for row in rows]
