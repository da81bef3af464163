"""Dates, times and durations in every format."""

import io
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest

from tests.core.io.read.samples import read, refusal, written

HOURS = [1, 30, 125, -2]
DURATIONS = [timedelta(hours=each) for each in HOURS]
MOMENTS = {
    "dates": ([date(1970, 1, day) for day in (2, 3, 5, 9)], [24, 48, 96, 192]),
    "moments": ([datetime(1970, 1, 2, hour) for hour in (0, 1, 5, 9)], [24, 25, 29, 33]),
    "times": ([time(hour) for hour in (1, 2, 5, 23)], [1, 2, 5, 23]),
    "durations": (DURATIONS, HOURS),
}


def frame_with(cells):
    return pd.DataFrame({"x": [0.5, 1.5, 2.5, 4.5], "when": cells})


def as_csv(frame):
    return frame.to_csv(index=False).encode()


def as_xlsx(frame):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        frame[:0].to_excel(writer, index=False)
        for row in frame.itertuples(index=False):  # pandas would write some as text or numbers.
            writer.book.active.append(row)
    return file.getvalue()


def hours_in(body):
    return (read(body, columns="when").dataset.data.values[:, 0] / 3600).tolist()


@pytest.mark.parametrize("write", [as_csv, as_xlsx])
@pytest.mark.parametrize("kind", MOMENTS)
def test_they_stay_out_unless_chosen_and_then_are_seconds(kind, write):
    cells, hours = MOMENTS[kind]
    body = write(frame_with(cells))
    assert read(body).dataset.columns == ["x"]
    assert hours_in(body) == hours


def test_a_spreadsheets_csv_counts_hours_beyond_a_day():
    assert hours_in(as_csv(frame_with(["1:00:00", "30:00:00", "125:00:00", "0:30:00"]))) == [
        *HOURS[:3],
        0.5,
    ]


@pytest.mark.parametrize(
    ("unit", "name", "per_second"), [("s", "seconds", 1), ("ns", "nanoseconds", 10**9)]
)
def test_parquets_durations_count_in_their_ticks_as_released_and_say_so(unit, name, per_second):
    body = written(frame_with(DURATIONS).astype({"when": f"m8[{unit}]"}).to_parquet)
    assert hours_in(body) == [hours * per_second for hours in HOURS]
    (warning,) = (each for each in read(body).warnings if each.code == "durations_in_ticks")
    assert f"'when' are counted in {name}," in warning.message


def test_a_damaged_older_workbook_is_refused_by_name():
    assert "not an xls workbook" in str(refusal(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504)))
