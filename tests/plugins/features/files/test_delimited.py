from contextlib import suppress
from datetime import date, timedelta
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskcore as rc
from riskcore_files.dates.reading import read_dates
from riskcore_files.formats import grid
from riskcore_files.formats.decoding import occurrences
from riskcore_files.formats.delimited import text_table
from riskcore_files.options import Options
from riskcore_files.tables import numbers
from riskcore_files.tables.layout import Layout

CLEAN = "Date,Close\n2024-01-15,1.5\n2024-01-16,2.25\n2024-01-17,3.5\n"

NUMBERS = [
    ["1.5", "-2.25", "1e3", "+.5", "7.", "0", "12"],
    ["1.234", "12.340", "-999.999", "987", "0"],
    ["1.234", "12.345"],
    ["1,5", "-2,25", "1,234", "3"],
    ["1,234", "12,340", "5"],
]
ODD_NUMBERS = [
    *[
        "",
        " ",
        "null",
        "NaN",
        "nan",
        "-nan",
        "nan(1)",
        "inf",
        "-Infinity",
        ".",
        "-",
        "#N/A",
        "n.a.",
    ],
    *["1_000", "0x10", "0x1p3", "1e400", "1e-400", "1e00005", "1e", "--1", "1d3", "1.2.3", "e"],
    *[" 1.5", "1.5 ", "\t2", "1,234.5", "1 234", "5%", "$5", "(5)", "5-", "−1", "١", "1.5", "1,5"],
    *["0." + "1" * 500, "zł", 'a"b', '"a"b', '"', '"a\nb"', ' "1"', '" 1"', '"1""', "\x01"],
]
TIMES = ["", " 09:30", "T09:30:15", " 09:30:15.25", " 00:00:00-05:00", "T09:30Z", " 19:00:00-0500"]
ODD_DATES = [
    *["2024-03-01 00:00:00-23:00", "2024-03-01 19:00:00-2000", "2024-03-01T09+010"],
    *[
        "",
        "null",
        "2024-02-30",
        "1500-01-01",
        "2024-1-5",
        " 2024-03-01",
        "15/01/2024",
        "2024-03-01",
    ],
    *["2024-03-01 09", "2024-03-01 24:00", "2024-03-01 09:30+23:00", "2024-03-01 09+01:00"],
    *["2024-03-01 09:30:00.123456789", "2024-03-01 00:00Z", "2024-03-01 01:00+01"],
]
ODD_LINES = ["", " ", "{d}{d}", "{header}", "Total{d}3{d}4", "Source: x", "1{d}2{d}3{d}4", "1{d}2"]


@st.composite
def files(draw):
    """Mostly regular tables, in which a few cells or lines are odd."""
    d, time = draw(st.sampled_from(",,;\t| ")), draw(st.sampled_from(TIMES))
    kinds = draw(st.lists(st.sampled_from(NUMBERS), min_size=1, max_size=2))
    dated, quote = draw(st.booleans()), draw(st.sampled_from(["{}", "{}", '"{}"']))
    rows = [
        [f"{date(2024, 1, 10) + timedelta(row)}{time}"] * dated
        + [draw(st.sampled_from(kind)) for kind in kinds]
        for row in range(draw(st.integers(1, 11)))
    ]
    rows = [[f'"{cell}"' if d in cell else quote.format(cell) for cell in row] for row in rows]
    for _ in range(draw(st.integers(0, 2))):
        row = draw(st.sampled_from(rows))
        column = draw(st.integers(0, len(row) - 1))
        row[column] = draw(st.sampled_from(ODD_DATES if dated and not column else ODD_NUMBERS))
    header = d.join(["Date"] * dated + ["Żubr", "B"][: len(kinds)])
    end = draw(st.sampled_from(["", "", "", d]))
    lines = [d.join(row) + end for row in rows]
    for line in draw(st.lists(st.sampled_from(ODD_LINES), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), line.format(d=d, header=header))
    above = draw(st.sampled_from([[], [header], [header], [header + d], ["A title", "", header]]))
    return draw(st.sampled_from(["\n", "\r\n"])).join([*above, *lines, ""]).encode()


def outcome(data, options, quick):
    def column_as(read, column, setting):
        notices = []
        try:
            values = read(table, column, setting, notices)
        except rc.InputError as error:
            return str(error)
        return [str(value) for value in values], str(values.dtype), notices

    try:
        table = text_table(data, "t", options, quick=quick)
    except rc.InputError as error:
        return str(error)
    found = [table.headers, table.rows.tolist(), table.notices]
    for column in table.columns if len(table) else ():
        found.append([table.cells(column).tolist(), list(table.scan(column))])
        found.append([part.tolist() for part in table.distinct(column)])
        found.append(column_as(numbers.read_numbers, column, options.decimal))
        found.append(column_as(read_dates, column, None))
    return found


def assert_both_ways_agree(data, options):
    with mock.patch.object(numbers, "_quick", return_value=None):
        plain = outcome(data, options, quick=False)
    assert outcome(data, options, quick=True) == plain


@pytest.mark.parametrize("examples", [150, pytest.param(600, marks=pytest.mark.slow)])
def test_arrow_gives_the_values_notices_and_errors_of_the_plain_way(examples):
    @settings(max_examples=examples)
    @given(files(), st.sampled_from([None, None, ".", ","]))
    def check(data, decimal):
        assert_both_ways_agree(data, Options(decimal=decimal))

    check()


@pytest.mark.parametrize("usual", ["1.5", "1.234", "1,5"])
def test_each_odd_number_is_read_alike_both_ways(usual):
    for odd in ODD_NUMBERS:
        lines = [f"{row};{cell}" for row, cell in enumerate([usual] * 9 + [odd, usual])]
        assert_both_ways_agree("\n".join(["n;x", *lines]).encode(), Options())


@pytest.mark.parametrize("time", TIMES)
def test_each_odd_date_is_read_alike_both_ways(time):
    for odd in ODD_DATES:
        text = f"Date,x\n2024-01-15{time},1\n{odd},2\n2024-04-15{time},3\n"
        assert_both_ways_agree(text.encode(), Options())


def test_a_file_of_many_blocks_is_read_alike_both_ways():
    stamps = pd.date_range("2024", periods=12_000, freq="min")
    lines = [f"{t};{'null' if i % 997 == 0 else f'{i},5'};{'é' * 60}" for i, t in enumerate(stamps)]
    lines[11_000:11_000] = ["Date;x;y"]
    lines[5_000:5_000] = [""]
    assert_both_ways_agree("\n".join(["Date;x;y", *lines]).encode(), Options())


@pytest.mark.parametrize("examples", [150, pytest.param(400, marks=pytest.mark.slow)])
def test_any_bytes_give_a_table_or_an_input_error(examples):
    @settings(max_examples=examples)
    @given(
        st.binary() | st.text('12.,;"\n\r\ta -\0é').map(str.encode),
        st.sampled_from([None, None, ",", "space", "§"]),
        st.sampled_from([None, None, 0, 2, 10**30]),
        st.sampled_from([None, None, "utf-16", "cp1250", "utf-7"]),
    )
    def check(data, delimiter, header_row, encoding):
        options = Options(delimiter=delimiter, header_row=header_row, encoding=encoding)
        with suppress(rc.InputError):
            table = text_table(data, "t", options)
            assert all(len(table.cells(c)) == len(table) for c in table.columns)
        assert_both_ways_agree(data, options)

    check()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("2.25", "null"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ", "),
        CLEAN.replace("5\n", "5,\n"),
        CLEAN.replace("2.25\n", "2.25\nDate,Close\n"),
        CLEAN.replace("2.25\n", "2.25\n\n,\n"),
        f"Kursy zamknięcia\n\n{CLEAN}\nSource: the exchange\n",
        '"Date","Close","Desk"\n"2024-01-15 09:30+01:00","1.234","Zürich, rates"\n',
    ],
)
def test_nearly_clean_files_come_typed_and_without_a_notice_of_the_delimiter(text):
    table = text_table(text.encode(), "t", Options())
    assert isinstance(table.typed(0), pd.DatetimeIndex)
    assert isinstance(table.typed(1), np.ndarray)
    assert "--delimiter" not in " ".join(table.notices)


def test_reading_a_clean_file_builds_no_column_of_strings(saved_as):
    with mock.patch.object(grid._GridColumns, "cells", side_effect=AssertionError):
        prices = rc.read_prices(saved_as(CLEAN.replace("Date,Close", "When,Fund")))
    assert prices.tolist() == [1.5, 2.25, 3.5]


@pytest.mark.parametrize(
    ("character", "given"),
    [("\t", "tab"), ("\t", "\\t"), ("\t", "\t"), (" ", "space"), ("~", "~"), ("§", "§")],
)
def test_a_given_delimiter_is_used(saved_as, character, given):
    path = saved_as(CLEAN.replace(",", character))
    assert rc.read_prices(path, delimiter=given).tolist() == [1.5, 2.25, 3.5]


def test_a_delimiter_that_no_line_holds_is_blamed(saved_as):
    with pytest.raises(rc.InputError, match='No line holds --delimiter ";"'):
        rc.read_prices(saved_as(CLEAN), delimiter=";")


@pytest.mark.parametrize("text", ["a,b;c\n1,x;2\n3,y;4\n", "1,25\n2,5\n", "1 250\n2 500\n"])
def test_a_delimiter_that_was_a_guess_gets_a_notice_unless_it_is_given(text):
    assert "--delimiter" in text_table(text.encode(), "t", Options()).notices[0]
    given = Options(delimiter="space" if " " in text else ",")
    assert text_table(text.encode(), "t", given).notices == ()


def test_the_header_row_may_be_named_or_denied(saved_as):
    path = saved_as("1;2\n3;4\n5;6\n7;8\n9;0\n" + CLEAN)
    assert rc.read_prices(path, header_row=6).tolist() == [1.5, 2.25, 3.5]
    assert text_table(b"1,2\n3,4\n", "t", Options(header_row=1)).headers == ["1", "2"]
    assert len(text_table(b"1,a\n3,b\n", "t", Options(header_row=0))) == 2


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *[("delimiter", value) for value in ("", ";;", "a", "1", '"', "\n", ".", 5)],
        *[("header_row", value) for value in (-1, 1.5, "2", True)],
        *[("sheet", value) for value in (0, 1.0, ["a"])],
        *[("encoding", value) for value in ("klingon", "hex", 8)],
        ("member", 1),
        ("date_column", 0),
        ("time_column", ["a"]),
        ("decimal", ";"),
        ("date_order", "dym"),
    ],
)
def test_a_bad_setting_is_refused_by_its_flag(saved_as, keyword, value):
    with pytest.raises(rc.InputError, match=f"--{keyword.replace('_', '-')} .* is not"):
        rc.read_prices(saved_as(CLEAN), **{keyword: value})


@pytest.mark.parametrize(
    ("reader", "keyword", "hint"),
    [
        ("read_prices", "delimeter", 'mean "delimiter"'),
        ("read_returns", "colum", 'mean "column"'),
        ("read_series", "zzz", "It takes path, column, member"),
        ("read_prices", "sheet_name", 'mean "sheet"'),
        ("read_forecasts", "var_col", 'mean "var_column"'),
    ],
)
def test_an_unknown_keyword_names_the_function_and_the_nearest(reader, keyword, hint):
    with pytest.raises(rc.InputError, match=f'{reader} has no keyword "{keyword}".*{hint}'):
        getattr(rc, reader)("unread.csv", **{keyword: 1})


@pytest.mark.parametrize(("limit", "size"), [("rows", 3), ("columns", 2)])
def test_a_limit_is_exact_and_is_checked_before_the_text_is_cut(limit, size):
    with rc.limits(**{limit: size}):
        assert len(text_table(CLEAN.encode(), "t", Options())) == 3
    with (
        rc.limits(**{limit: size - 1}),
        mock.patch.object(grid, "grid_table", side_effect=AssertionError),
        mock.patch.object(Layout, "table", side_effect=AssertionError),
        pytest.raises(rc.InputError, match=f"--limit {limit}"),
    ):
        text_table(CLEAN.encode(), "t", Options())


@pytest.mark.parametrize(
    ("part", "times", "message"),
    [
        ("1,", 20_000, "row 5 has more than 10,000 columns"),
        ("1,", 2**23 + 1, "row 5 has more than 10,000 columns"),
        ("1", 2**24 + 1, "row 5 is longer than"),
        ("1", 200_000, "row 5: a cell is longer than"),
    ],
)
def test_a_gigantic_line_or_cell_is_refused_by_its_row(part, times, message):
    text = f"{CLEAN}2024-01-18,{part * times}\n2024-01-19,4\n"
    with pytest.raises(rc.InputError, match=message):
        text_table(text.encode(), "t", Options())


def test_delimiters_within_quotes_do_not_count_as_columns():
    text = f'Date,Close,Note\n2024-01-15,1.5,"{"a," * 20_000}"\n'
    assert len(text_table(text.encode(), "t", Options())) == 1


def test_bytes_are_counted_across_blocks_as_python_counts_them():
    data = b"x" + b"\r\n" * 200_000 + b"\r"
    for part in (b"\r", b"\r\n"):
        assert occurrences(data, part) == data.count(part)
