import pandas as pd
import pytest

import riskcore as rc
from riskcore_files.dates import rows
from riskcore_files.formats.delimited import text_table
from riskcore_files.options import Options
from riskcore_files.prices.assets import read_each
from riskcore_files.prices.reading import PRICES, read_volume

MONTHLY = "Notes, in words\n\n,A,B\n196311,1,2\n196312,3,4\n196401,5,6\n196402,7,8\n"
ANNUAL = ",A,B\n1964,10,20\n1965,30,40\n"
FIRST = "Date,Close\n2024-01-15,1\n2024-01-16,2\n2024-01-17,3\n"
MORE = "Date,Close\n2024-01-18,4\n"


def said(series):
    return " ".join(series.attrs["notices"])


@pytest.mark.parametrize("between", ["\n Annual Factors: \n", "Annual,,\n", "\n", ""])
def test_a_second_table_is_announced_and_read_on_request(saved_as, between):
    path, row = saved_as(f"{MONTHLY}{between}{ANNUAL}\nCopyright 2025\n"), 8 + between.count("\n")
    first, second = rc.read_returns(path, "B"), rc.read_returns(path, "B", header_row=row)
    assert first.to_dict() == dict(
        zip(pd.date_range("1963-11", "1964-02", freq="MS"), [2, 4, 6, 8], strict=True)
    )
    assert f"--header-row {row} reads it" in said(first)
    assert second.to_dict() == {pd.Timestamp("1964"): 20, pd.Timestamp("1965"): 40}


BREAKS = {
    MORE: 4,
    "\n" + MORE: 4,
    "Page 2 of 2,\n" + MORE: 4,
    "\nMy report\n" + MORE: 4,
    "Another fund,\n" + MORE: 3,
    ",\nDate,Volume\n2024-01-18,4\n": 3,
    "\nDate,A,B,C,D,E\n" + "2024-01-18,4,4,4,4,4\n" * 9: 3,
}


@pytest.mark.parametrize("rest", BREAKS)
@pytest.mark.parametrize("quick", [True, False])
def test_a_page_break_continues_a_table_and_a_new_title_or_header_ends_it(rest, quick):
    table = text_table(f"My report\n{FIRST}{rest}".encode(), "t", Options(), quick=quick)
    assert list(table.cells(1)) == list("1234")[: BREAKS[rest]]
    assert any("Another table" in notice for notice in table.notices) == (BREAKS[rest] == 3)


@pytest.mark.parametrize("stray", ["Closed,holiday\n", "\nClosed,holiday\n", "Closed\n"])
def test_a_stray_row_of_text_is_an_error(saved_as, stray):
    with pytest.raises(rc.InputError, match=r"row [56]: "):
        rc.read_prices(saved_as(f"{FIRST}{stray}2024-01-18,4\n"))


def test_the_header_row_may_be_numbers_or_absent(saved_as):
    path = saved_as("2,10\n1.5,2.5\n1.6,2.6\n")
    assert rc.read_series(path, "10", header_row=1).tolist() == [2.5, 2.6]
    assert rc.read_series(path, "2", header_row=0).tolist() == [10, 2.5, 2.6]
    with pytest.raises(rc.InputError, match="row 9 is empty or past the end"):
        rc.read_series(path, header_row=9)


@pytest.mark.parametrize("numbers", [(201011, 187003, 199512, 200101), (2998, 2999, 3000, 3001)])
def test_numbers_without_a_calendars_steps_are_not_dates(saved_as, numbers):
    path = saved_as(",Return\n" + "".join(f"{number},0.5\n" for number in numbers))
    assert rc.read_returns(path).index.tolist() == [0, 1, 2, 3]


def test_unix_times_are_dates_under_a_header_of_time(saved_as):
    prices = rc.read_prices(saved_as("time,close\n1706659200,1\n1706745600,2\n"))
    assert prices.index.day.tolist() == [31, 1]


def test_missing_markers_never_pass_in_silence(saved_as):
    twice = rc.read_returns(saved_as("A\n1.5\n-99.99\n-999\n-2.5\n"))
    assert twice.tolist() == [1.5, -2.5]
    assert "to mark a missing value" in said(twice)
    with pytest.raises(rc.InputError, match=r"row 3: .*marks a missing value"):
        rc.read_returns(saved_as("A\n1.5\n-99.99\n"))
    for text in ("P&L\n10\n-999\n", "A\n-2500\n-999\n"):
        money = rc.read_returns(saved_as(text))
        assert money.iloc[1] == -999
        assert "Kept -999" in said(money)


STAMPS = pd.to_datetime(["2024-01-31 09:30", "2024-01-31 16:00"])


@pytest.mark.parametrize(
    ("header", "early", "late"),
    [
        ("Date,Time", "09:30", "16:00"),
        ("<DATE>,<TIME>", "93000", "160000"),
        ("Data,Godzina", "0930", "1600"),
        ("Datum,Uhrzeit", "9:30 AM", "4:00 PM"),
        ("Date,Heure", "0.395833333", "0.666666667"),
        ("Fecha,Hora", "1899-12-30 09:30:00", "1899-12-30 16:00:00"),
    ],
)
def test_a_column_of_times_joins_the_dates(saved_as, header, early, late):
    path = saved_as(f"{header},X,Vol\n20240131,{late},2,20\n20240131,{early},1,10\n")
    prices = rc.read_prices(path)
    assert prices.to_dict() == dict(zip(STAMPS, [1, 2], strict=True))
    assert "--time-column" in said(prices)
    assert read_volume(path).index.equals(STAMPS)


def test_times_that_are_all_zero_leave_plain_dates(saved_as):
    prices = rc.read_prices(saved_as("<DATE>,<TIME>,<CLOSE>\n20240131,000000,1\n"))
    assert prices.index.tolist() == [pd.Timestamp("2024-01-31")]
    assert "--time-column" not in said(prices)


def test_times_reach_forecasts_and_a_bad_one_costs_one_desk(saved_as):
    text = "Desk,Date,At,PnL,VaR\nA,2024-01-31,09:30,1,2\nA,2024-01-31,16:00,-1,2\n"
    assert rc.read_forecasts(saved_as(text), 0.99, time_column="At").returns.index.equals(STAMPS)
    path = saved_as(text + "B,2024-01-31,noon,1,2\n")
    book = rc.read_forecasts(path, 0.99, by="Desk", time_column="At")
    assert book["A"].returns.index.equals(STAMPS)
    assert 'row 4: column "Date" is "2024-01-31", and it or column "At"' in book.failed["B"]


ROWS = "2024-01-30,1,10,2,20\n2024-01-31,3,30,4,40\n"
TITLES = "Start Date,1/30/2024\nEnd Date,1/31/2024\n\n"
TICKERS = {
    "yfinance": "Price,Close,Close,Open,Open\nTicker,MSFT,LOW,MSFT,LOW\nDate,,,,\n" + ROWS,
    "adjusted": "Price,Adj Close,Adj Close,Close,Close\nTicker,MSFT,LOW,MSFT,LOW\nDate,,,,\n"
    + ROWS,
    "by ticker": "Ticker,MSFT,MSFT,LOW,LOW\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    "2024-01-30,2,1,20,10\n2024-01-31,4,3,40,30\n",
    "quantmod": '"",MSFT.Adjusted,LOW.Adjusted,MSFT.Close,LOW.Close\n' + ROWS,
    "bloomberg": TITLES + ",MSFT,,LOW,\n,Last Price,Volume,Last Price,Volume\n"
    "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n1/30/2024,1,2,10,20\n1/31/2024,3,4,30,40\n",
    "bloomberg, one field": TITLES + ",MSFT,LOW\nDates,Last Price,Last Price\n,PX_LAST,PX_LAST\n"
    "1/30/2024,1,10\n1/31/2024,3,30\n",
    "bloomberg, own dates": "MSFT,,,LOW,\nDate,PX_LAST,,Date,PX_LAST\n"
    "1/30/2024,1,,1/31/2024,30\n1/31/2024,3,,1/30/2024,10\n",
}


@pytest.mark.parametrize("form", TICKERS)
def test_tickers_name_their_best_price(saved_as, form):
    path = saved_as(TICKERS[form])
    assert rc.read_prices(path, "msft").tolist() == [1, 3]
    with pytest.raises(rc.InputError, match='--column one of: "MSFT", "LOW"'):
        rc.read_prices(path)
    for columns in ([], ["MSFT", "LOW"]):
        series, notices = read_each([path], columns, PRICES, Options())
        assert {t: one.tolist() for t, one in series.items()} == {"MSFT": [1, 3], "LOW": [10, 30]}
        assert not any("Left out" in notice for notice in notices)


def test_a_quote_of_a_ticker_can_be_named_even_if_the_ticker_is_a_number(saved_as):
    path = saved_as(TICKERS["adjusted"].replace("LOW", "7203.T").replace("MSFT", "2330"))
    assert rc.read_prices(path, "Close 7203.T").tolist() == [20, 40]
    assert rc.read_prices(path, "2330").tolist() == [1, 3]


def test_one_tickers_quotes_need_no_flag(saved_as):
    path = saved_as(
        '"Index" "LOW.Low" "LOW.Close" "LOW.Volume" "LOW.Adjusted"\n' + ROWS.replace(",", " ")
    )
    assert rc.read_prices(path).tolist() == [20, 40]
    assert read_volume(path).tolist() == [2, 4]


def test_a_word_before_close_is_not_taken_for_a_ticker(saved_as):
    with pytest.raises(rc.InputError, match="cannot tell"):
        rc.read_prices(saved_as("Date,Prev Close,Settle\n2024-01-31,1,2\n"))


def test_a_wide_table_has_its_dates_read_once_and_its_empty_columns_named(saved_as, monkeypatch):
    calls, real = [], rows.read_dates
    monkeypatch.setattr(rows, "read_dates", lambda *given: calls.append(1) or real(*given))
    path = saved_as("Date,A,B,C,D\n30/01/2024,5,,7,8\n31/01/2024,6,,,9\n")
    series, notices = read_each([path], [], PRICES, Options())
    assert (list(series), len(calls)) == (["A", "C", "D"], 1)
    assert 'Left out, for holding no prices: "B".' in notices
