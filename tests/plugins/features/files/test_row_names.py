"""What R, pandas and data terminals put around a table."""

from io import StringIO

import pytest

import riskcore as rc
from riskcore_files.options import Options
from riskcore_files.prices.assets import read_each
from riskcore_files.prices.reading import PRICES

ROWS = [("2024-01-29", 10.5, 20.5), ("2024-01-30", 11.5, 21.5), ("2024-01-31", 12.5, 22.5)]


def body(form, numbers=(1, 2, 3)):
    return "".join(form.format(*row, n=n) + "\n" for n, row in zip(numbers, ROWS, strict=True))


@pytest.mark.parametrize(
    ("header", "numbers"),
    [("", (7, 9, 4)), ("Unnamed: 0", (1000, 1001, 1005)), ("X", (51, 52, 53)), ("...1", (3, 2, 1))],
)
def test_row_numbers_are_no_asset(saved_as, header, numbers):
    path = saved_as(f"{header},Date,A,B\n" + body("{n},{},{},{}", numbers))
    assert list(read_each([path], [], PRICES, Options())[0]) == ["A", "B"]
    assert rc.read_prices(StringIO(f"{header},Date,A\n" + body("{n},{},{}", numbers))).name == "A"


@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize(
    ("header", "row"),
    [("'A' 'B'", "'{}' {} {}"), ("'Date' 'A' 'B'", "'{n}' {} {} {}"), ("'A'", "'{n}' {1}")],
)
def test_write_table_leaves_out_the_first_header(header, row, quote, delimiter):
    text = f"{header}\n{body(row)}".replace("'", quote).replace(" ", delimiter)
    assert rc.read_prices(StringIO(text), "A").tolist() == [10.5, 11.5, 12.5]


def test_forecasts_are_read_from_write_table():
    desk = rc.read_forecasts(StringIO('"PnL" "VaR99"\n' + body('"{}" -{} {}')))
    assert (desk.returns["2024-01-31"], desk.var[0.99].iloc[0]) == (-12.5, 20.5)


@pytest.mark.parametrize("cells", ["{},12,5", "{},1,234.5", "{n},12,5"])
def test_a_number_cut_at_its_comma_is_not_shifted_under_the_header(cells):
    with pytest.raises(rc.InputError, match="3 cells for 2 columns"):
        rc.read_prices(StringIO("Giorno,Close\n" + body(cells)))


@pytest.mark.parametrize(
    "header",
    [
        ",AAA.ST,BBB.ST\nTimestamp,Trade Close,Trade Close",
        ",AAA.ST,BBB.ST\nDate,Wert,Wert",
        ",AAA.ST,BBB.ST\nDate,Bid,Settle",
        "Date,Close,Close\n,AAA.ST,BBB.ST",
        "BBB.ST\nDate,Open,Close",
        ",BBB.ST,\nTimestamp,Trade Open,Trade Close",
        "Name,Aaa,Bbb\nCode,AAA.ST,BBB.ST\nCURRENCY,SK,SK",
    ],
)
def test_a_name_on_its_own_row_picks_the_column(header):
    prices = rc.read_prices(StringIO(f"{header}\n{body('{},{},{}')}"), "bbb.st")
    assert prices.tolist() == [20.5, 21.5, 22.5]
