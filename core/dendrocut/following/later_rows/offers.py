"""The categories and dates that a later table offers to `prepare`, as the earlier one did."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table, as_text
from dendrocut.io.cells.times import (
    CLOCK,
    COUNTS,
    DATE,
    EITHER_FIRST,
    ORDERS,
    count_form,
    form_of_times,
)
from dendrocut.io.source_table import Offer, SourceTable
from dendrocut.io.tables.contents import ORDER_FIXES, codes_of, read_contents
from dendrocut.io.tables.new_rows.template import encoded


def later_offers(
    offers: Sequence[Offer],
    earlier: SourceTable,
    table: Table,
    places: Sequence[int],
    options: Mapping[str, str],
) -> list[Offer]:
    """`places` has the later table's column for each of the earlier `offers`."""
    later = []
    for offer, place in zip(offers, places, strict=True):
        found = offer._replace(place=place)
        if earlier.columns[offer.place].features or offer.role == "text":
            later.append(found)
        elif offer.role == "category":
            texts = pc.unique(as_text(table.columns[place])).sort()
            values = encoded(category_codes(offer, earlier), texts, offer.gaps)[0]
            codes = zip(texts.to_pylist(), values.tolist(), strict=True)
            later.append(found._replace(codes={t: code for t, code in codes if not np.isnan(code)}))
        else:
            order = ORDERS.get(options.get("day_first", ""))
            later.append(found._replace(form=_form(offer, table, place, order)))
    return later


def category_codes(offer: Offer, table: SourceTable) -> dict[str, float]:
    if offer.codes is not None:
        return dict(offer.codes)
    texts = pc.unique(as_text(table.kept(table.columns[offer.place].cells)))
    codes = zip(texts.to_pylist(), codes_of(texts, offer.gaps).tolist(), strict=True)
    return {text: code for text, code in codes if not np.isnan(code)}


def _form(earlier: Offer, table: Table, place: int, order: str | None) -> str:
    """How the later column writes its times: as the earlier did, where its cells do not say."""
    content = read_contents(table, [place], earlier.decimal)[place]
    if content.holds == "nothing":
        table.columns[place] = as_text(table.columns[place])
        return earlier.form
    if content.values is not None and earlier.form != CLOCK:
        form = earlier.form if earlier.form in COUNTS else count_form(np.ravel(content.values))
        if form:
            return form
    elif is_text(cells := table.columns[place]) and content.holds == "times":
        order = order or (earlier.form if earlier.form in ORDERS.values() else None)
        form = form_of_times(cells, order)
        if form == EITHER_FIRST:
            message = "holds dates that may have the day or the month first. Say which."
            raise table.fault(0, place, message, ORDER_FIXES)
        if (form == CLOCK) == (earlier.form == CLOCK):
            # Dates that suit either order pass the earlier one on.
            return order if order and form == DATE else form
    wanted = "times of day or durations" if earlier.form == CLOCK else "dates"
    raise table.fault(0, place, f"does not hold {wanted}, as it did in the earlier rows.")
