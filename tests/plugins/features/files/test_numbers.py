from contextlib import suppress
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskcore as rc
from riskcore_files.formats.delimited import text_table
from riskcore_files.options import Options
from riskcore_files.tables import numbers
from riskcore_files.tables.table import SourceTable, Stored

FLOATS = st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=12)
SCRAPS = st.text("0123456789.,-+eE%$() '_xnaif−", max_size=10) | st.text(
    st.characters(), max_size=5
)
FORMS = {
    "repr": repr,
    "exponent": "{:.17E}".format,
    "all digits": lambda x: f"{Decimal(x):f}",
    "plus": "{:+}".format,
    "commas": "{:,}".format,
    "spaces": lambda x: f"{x:,}".replace(",", "\xa0"),
    "apostrophes": lambda x: f"{x:,}".replace(",", "'"),
    "dollars": "${:,}".format,
    "złoty": "{} zł".format,
    "brackets": lambda x: f"({-x})" if x < 0 else repr(x),
    "minus after": lambda x: f"{-x}-" if x < 0 else repr(x),
    "unicode minus": lambda x: repr(x).replace("-", "−"),
    "percent": lambda x: f"{Decimal(repr(x)).scaleb(2)}%",
}


def table_of(*columns):
    return SourceTable.of_rows(
        "t", ["x"] * len(columns), list(enumerate(zip(*columns, strict=True)))
    )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("examples", [12, pytest.param(100, marks=pytest.mark.slow)])
def test_any_float_reads_back_exactly_from_each_written_form(form, examples):
    @settings(max_examples=examples)
    @given(values=FLOATS, mark=st.sampled_from(".,"))
    def check(values, mark):
        swap = str.maketrans(".,", ",." if mark == "," else ".,")
        cells = [FORMS[form](value).translate(swap) for value in values]
        text = "\n".join(["n;x", *(f"1;{cell}" for cell in cells)])
        table = text_table(text.encode(), "t", Options(decimal=mark, delimiter=";"))
        assert numbers.read_numbers(table, 1, mark, []).tolist() == values
        assert numbers._careful(table_of(cells), 0, mark, []).tolist() == values

    check()


def test_arrow_rounds_as_python_does_at_and_beside_halfway_points():
    lows = np.random.default_rng(0).integers(1, 2**62, 2000).view(float).tolist()
    cells = []
    for low in lows:
        (a, b), (c, d) = low.as_integer_ratio(), np.nextafter(low, np.inf).as_integer_ratio()
        halfway = (a * d + c * b) * 10**1100 // (2 * b * d)
        cells += [f"{halfway + step}e-1100" for step in (-1, 0, 1)]
    assert numbers._quick(table_of(cells), 0, None).tolist() == list(map(float, cells))


@given(st.lists(SCRAPS, min_size=1, max_size=3), st.sampled_from([None, ".", ","]))
def test_any_cells_give_an_input_error_or_what_the_careful_parser_gives(cells, mark):
    table = table_of(cells)
    if (quick := numbers._quick(table, 0, mark)) is not None:
        np.testing.assert_array_equal(quick, numbers._careful(table, 0, mark, []))
    with suppress(rc.InputError):
        assert len(numbers.read_numbers(table, 0, mark, [])) == len(cells)


@pytest.mark.parametrize("mark", [None, ".", ","])
def test_a_stored_number_has_a_point_whatever_the_mark(mark):
    stored = [Stored("1.234"), Stored("-1e-07")]
    assert numbers.read_numbers(table_of(stored), 0, mark, []).tolist() == [1.234, -1e-07]
    mixed = numbers.read_numbers(table_of([*stored, "n/a", "2"]), 0, mark, [])
    np.testing.assert_array_equal(mixed, [1.234, -1e-07, np.nan, 2])


def test_a_stored_number_proves_nothing_about_text():
    table = table_of([Stored("1.234"), Stored("0.5"), "2,5", "1,234"])
    assert numbers.decimal_mark(table, 0) == ","
    assert numbers.read_numbers(table, 0, None, []).tolist() == [1.234, 0.5, 2.5, 1.234]
    for doubtful in (table_of(["1,234", Stored("0.5")]), table_of(["1,234"], [Stored("0.5")])):
        with pytest.raises(rc.InputError, match="--decimal"):
            numbers.read_numbers(doubtful, 0, None, [])
