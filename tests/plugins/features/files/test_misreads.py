"""Files that would give a plausible and wrong series if they were read as they stand."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlwt

import riskcore as rc
from riskcore_cli.inputs import series
from riskcore_files.formats import parquet
from riskcore_files.formats.source import stem

DAYS = [f"2024-01-{day}" for day in (15, 16, 17, 18)]


def lines(*rows):
    return io.StringIO("\n".join(rows) + "\n")


def long_table(days, tickers):
    return lines("date,ticker,close", *(f"{d},{t},10" for d, t in zip(days, tickers, strict=True)))


def said(read):
    return " ".join(read.notices if isinstance(read, rc.Forecasts) else read.attrs["notices"])


@pytest.mark.parametrize("days", [DAYS, DAYS[:2] * 2])
def test_a_long_table_of_prices_is_not_one_series(days):
    with pytest.raises(rc.InputError, match='"ticker" names 2 assets'):
        rc.read_prices(long_table(days, "ABBA"))


def test_a_long_table_without_dates_is_not_one_series():
    with pytest.raises(rc.InputError, match='"Symbol" names 2 assets'):
        rc.read_prices(lines("Symbol,Close", "A,10", "A,11", "B,12", "B,13"))


def test_a_renamed_share_is_one_series_with_a_notice():
    assert "one after another" in said(rc.read_prices(long_table(DAYS, "AABB")))
    assert "assets" not in said(rc.read_prices(long_table(DAYS, ["A", "a", "", "A "])))


@pytest.mark.parametrize("second", ["Date.1", "Date2", "Date BBB", ""])
def test_a_table_beside_another_does_not_get_its_dates(second):
    def beside(days):
        rows = (f"{one},10,{other},20" for one, other in zip(DAYS[:3], days, strict=True))
        return lines(f"Date,AAA,{second},BBB", *rows)

    with pytest.raises(rc.InputError, match="side by side"):
        rc.read_prices(beside(DAYS[1:]), "BBB")
    for read, days in [
        (rc.read_prices(beside(DAYS[1:]), "BBB", date_column="3"), DAYS[1:]),
        (rc.read_prices(beside(DAYS[1:]), "AAA"), DAYS[:3]),
        (rc.read_prices(beside(DAYS[:3]), "BBB"), DAYS[:3]),
    ]:
        assert list(read.index.strftime("%F")) == days


def test_columns_of_dates_with_one_name_are_offered_by_number():
    with pytest.raises(rc.InputError, match="by number: 1 or 3"):
        rc.read_prices(lines("Date,A,Date,B", *(f"{d},1,{d},2" for d in DAYS)), "B")


@pytest.mark.parametrize("read", [rc.read_returns, rc.read_forecasts])
def test_years_months_and_days_apart_must_not_run_backwards(read):
    rows = [f"{day},{pnl},9" for pnl, day in enumerate(["2023,12,29", "2024,1,9", "2024,1,10"])]
    assert "oldest first" in said(read(lines("Year,Month,Day,PnL,VaR 99%", *rows)))
    with pytest.raises(rc.InputError, match="newest to oldest"):
        read(lines("Year,Month,Day,PnL,VaR 99%", *rows[::-1]))


def test_one_column_is_not_both_dates_and_prices():
    with pytest.raises(rc.InputError, match="both the dates and the values"):
        rc.read_prices(lines("Close", "40000", "40100"), "Close", date_column="Close")


@pytest.mark.parametrize("label", ["Total", "Week 1 Total", "Subtotal", "Zwischensumme"])
@pytest.mark.parametrize("read", [rc.read_returns, rc.read_forecasts])
def test_a_total_among_rows_without_dates_is_refused(read, label):
    with pytest.raises(rc.InputError, match=r"row 4.*sum up"):
        read(lines("Day,PnL,VaR 99%", "Mon,-3,9", "Tue,5,9", f"{label},2,18", "Mon,1,9"))


def test_a_desk_may_be_named_total():
    rows = (f"{desk},{pnl},9" for desk in ("Rates", "Total") for pnl in (-3, 5, 1))
    assert list(rc.read_forecasts(lines("Desk,PnL,VaR 99%", *rows), by="Desk")) == [
        "Rates",
        "Total",
    ]


def test_a_last_row_that_sums_the_others_gets_a_notice():
    rows = ["PnL", "-1.5", "2.25", "4", "-3", "7.5"]
    assert "Row 7" in said(rc.read_returns(lines(*rows, "9.25")))
    assert "sum" not in said(rc.read_returns(lines(*rows, "9.26")))


@pytest.mark.parametrize("label", ["Gesamtergebnis", "Suma końcowa", "Total général"])
def test_the_grand_total_of_a_pivot_table_is_skipped(label):
    assert len(rc.read_returns(lines("Date,PnL", *(f"{d},1" for d in DAYS), f"{label},4"))) == 4


def test_a_dash_beside_a_currency_is_the_zero_of_accountants():
    cells = [" $ (10.00)", " $ -   ", " $ 3.00 ", "$-"]
    rows = map(",".join, zip(DAYS, cells, strict=True))
    assert rc.read_returns(lines("Date,PnL", *rows)).tolist() == [-10, 0, 3, 0]


def test_markers_of_missing_returns_are_not_hits():
    rows = [f"{d},{r},2.1" for d, r in zip(DAYS, (0.3, -99.99, -99.99, -0.5), strict=True)]
    read = rc.read_forecasts(lines("Date,Return,VaR 99%", *rows), missing="drop")
    assert read.returns.tolist() == [0.3, -0.5]


def test_a_marker_is_no_var_unless_the_others_are_of_its_size():
    def read(usual):
        rows = (f"{d},1,{v}" for d, v in zip(DAYS, (usual, -999, usual, usual), strict=True))
        return rc.read_forecasts(lines("Date,PnL,VaR 99%", *rows))

    with pytest.raises(rc.InputError, match=r"row 3.*marks a missing value"):
        read(-2.1)
    assert len(read(-950).returns) == 4


def test_desks_that_differ_by_a_point_get_a_notice():
    rows = (f"{desk},{d},1,9" for desk in ("Rates", "Rates.") for d in DAYS)
    book = rc.read_forecasts(lines("Desk,Date,PnL,VaR 99%", *rows), by="Desk")
    assert "read as two desks" in " ".join(book.notices)


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
@pytest.mark.parametrize(("from_1904", "first"), [(True, 43844), (False, 45306)])
def test_bare_day_numbers_count_as_their_workbook_does(kind, from_1904, first):
    rows, file = [["Date", "Close"], *([first + n, 10 + n] for n in range(4))], io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        if from_1904:
            book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
        for row in rows:
            book.active.append(row)
    else:
        book = xlwt.Workbook()
        book.dates_1904, sheet = from_1904, book.add_sheet("Prices")
        for n, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(n, column, cell)
    book.save(file)
    assert list(rc.read_prices(io.BytesIO(file.getvalue())).index.strftime("%F")) == DAYS


def test_hidden_rows_are_read_with_a_notice(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Date", "Close"], *([day, 10] for day in DAYS)]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    prices = rc.read_prices(tmp_path / "a.xlsx")
    assert len(prices) == 4
    assert "1 row that the sheet hides or filters out, first row 3" in said(prices)


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
@pytest.mark.parametrize("count", [4, 20_000])
def test_the_only_ticker_of_a_yfinance_file_names_its_close(tmp_path, write, count):
    columns = pd.MultiIndex.from_product([["Open", "Close"], ["AAPL"]], names=["Price", "Ticker"])
    days = pd.date_range("1960-01-15", periods=count, name="Date")
    getattr(pd.DataFrame([[9.0, 10.0]] * count, days, columns), write)(tmp_path / "a")
    assert rc.read_prices(tmp_path / "a", "AAPL").tolist() == [10] * count
    with pytest.raises(rc.InputError, match='no column is named "MSFT"'):
        rc.read_prices(tmp_path / "a", "MSFT")


def test_lack_of_memory_is_not_a_damaged_parquet_file(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(parquet.pq, "ParquetFile", exhausted)
    with pytest.raises(MemoryError):
        rc.read_prices(io.BytesIO(b"PAR1\0"))


@pytest.mark.parametrize(
    ("flags", "before"),
    [("--n-sims 0", "n_sims=0"), ("-t x", "No backtest"), ("--window 900", "a.csv: ")],
)
def test_only_faults_of_the_data_name_the_file(cli, sp500, flags, before):
    sp500[:300].rename("Return").to_csv("a.csv")
    window = [] if "window" in flags else ["--window", 250]
    run = cli("compare", "a.csv", "--returns", "-m", "ewma", *window, *flags.split())
    assert run.err.startswith(f"Error: {before}")


def test_pipes_are_named_in_words(monkeypatch):
    monkeypatch.setattr("sys.stdin", lines("Close", "10", "11", "12"))
    _, returns = series.read(Path("-"), None, False, "log", {}, series.SecondFile(None, None, None))
    assert returns.name == "standard input, Close"
    assert stem(Path("/dev/fd/63")) == "piped input"
