from contextlib import suppress
from datetime import date

from hypothesis import given
from hypothesis import strategies as st

import riskcore as rc
from riskcore_files.dates import reading as dates
from riskcore_files.tables import numbers
from riskcore_files.tables.table import SourceTable

FLOATS = st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1)
DAYS = st.lists(st.dates(date(1900, 1, 1), date(2099, 12, 31)), min_size=1)
SCRAPS = st.text("0123456789.,-+e%$() '/:TZjan\n", max_size=12) | st.text(max_size=5)


def column(cells):
    return SourceTable.of_rows("t", ["x"], [(row, [cell]) for row, cell in enumerate(cells)])


@given(FLOATS, st.sampled_from(".,"), st.sampled_from(["{!r}", "{:,}", "${:,}"]))
def test_floats_read_back_exactly_on_both_paths(values, mark, form):
    swap = str.maketrans(".,", ",." if mark == "," else ".,")
    table = column(form.format(value).translate(swap) for value in values)
    assert numbers.read_numbers(table, 0, mark, []).tolist() == values
    assert numbers._careful(table, 0, mark, []).tolist() == values


@given(DAYS, st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%Y-%m-%d", " %F"]))
def test_dates_are_read_rightly_or_the_order_is_asked_for(days, form):
    table = column(day.strftime(form.replace("%F", "%Y-%m-%d")) for day in days)
    ambiguous = (
        "/" in form and all(d.day <= 12 for d in days) and any(d.day != d.month for d in days)
    )
    try:
        answer = list(dates.read_dates(table, 0, None, []).date)
    except rc.InputError as error:
        answer = "--date-order" in str(error)
    assert answer == (ambiguous or days)


@given(st.lists(SCRAPS, min_size=1, max_size=4))
def test_any_cells_give_values_or_an_input_error(cells):
    for read in (numbers.read_numbers, dates.read_dates):
        with suppress(rc.InputError):
            assert len(read(column(cells), 0, None, [])) == len(cells)
