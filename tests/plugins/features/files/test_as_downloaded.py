"""Providers' own files, each against pandas when it is told everything."""

import pandas as pd
import pytest

import riskcore as rc
from riskcore_files.options import Options
from riskcore_files.prices.assets import read_each
from riskcore_files.prices.reading import PRICES

# Older versions of pandas need the argument to read the last digit.
pytestmark = pytest.mark.filterwarnings("ignore:The .float_precision. argument")

EUROPEAN = {"thousands": ".", "decimal": ","}
FILES = {
    "stooq_pl_wig20_d.csv": ("Data", "%Y-%m-%d", "Zamkniecie", {}),
    "bloomberg_no_title_VIX_Index.csv": ("Date", "%m/%d/%y", "Last Price", {}),
    "metastock_PZU.mst": ("<DTYYYYMMDD>", "%Y%m%d", "<CLOSE>", {}),
    "yfinance_multirow_AAPL_1min.csv": ("Price", "ISO8601", "Close", {"skiprows": [1, 2]}),
    "investing_en_SP500_monthly.csv": ("Date", "%m/%d/%Y", "Price", {"thousands": ","}),
    "investing_es_IBEX35_daily.csv": ("Fecha", "%d.%m.%Y", "Último", EUROPEAN),
    "yahoo_null_rows_FCHI.csv": ("Date", "%Y-%m-%d", "Adj Close", {}),
    "fred_dot_GOLDPMGBD228NLBM.csv": ("DATE", "%Y-%m-%d", "GOLDPMGBD228NLBM", {"na_values": "."}),
    "nasdaq_com_AAPL_HistoricalQuotes.csv": (
        "Date",
        "%m/%d/%Y",
        "Close/Last",
        {"converters": {"Close/Last": lambda cell: float(cell.strip(" $"))}},
    ),
}


@pytest.fixture
def folder(market_data):
    return market_data / "as-downloaded"


def by_pandas(path, date, form, column, settings):
    frame = pd.read_csv(path, dtype={date: str}, float_precision="round_trip", **settings)
    return frame[column].set_axis(pd.to_datetime(frame[date], format=form)).dropna().sort_index()


def assert_same(ours, theirs):
    assert len(theirs) > 50
    assert list(ours.items()) == list(theirs.items())


@pytest.mark.parametrize("name", FILES)
def test_text_files_need_no_flag(folder, name):
    assert_same(rc.read_prices(folder / name), by_pandas(folder / name, *FILES[name]))


def test_french_month_names_need_no_flag(folder):
    path = folder / "investing_fr_CAC40_monthly.csv"
    closes = pd.read_csv(path, float_precision="round_trip", **EUROPEAN)["Dernier"][::-1]
    months = pd.date_range("1987-08-01", "2021-11-01", freq="MS")
    assert_same(rc.read_prices(path), closes.set_axis(months))


@pytest.mark.parametrize(
    ("name", "sheet", "column"),
    [("yahoo_MSFT.xlsx", "Sheet1", "Adj Close"), ("fred_DGS10.xlsx", "Daily", "DGS10")],
)
def test_workbooks_need_no_flag(folder, cli, name, sheet, column):
    expected = pd.read_excel(folder / name, sheet, index_col=0, engine="openpyxl")[column].dropna()
    assert_same(rc.read_series(folder / name), expected)
    assert cli("describe", folder / name, "-m", "constant").code == 0


@pytest.mark.parametrize("name", ["french_5_Factors_2x3.csv", "french_5_Factors_2x3_CSV.zip"])
def test_both_tables_of_the_factor_file_are_read_apart(folder, name):
    path = folder / name
    lines = pd.read_csv(path, sep="|", header=None, skip_blank_lines=False)[0].fillna("")
    top, bottom = lines.index[lines.str.startswith(",Mkt-RF")]

    def expected(header, digits, form):
        count = lines.str.match(rf" *\d{{{digits}}} *,").sum()
        settings = {"skiprows": header, "nrows": count, "skipinitialspace": True}
        return by_pandas(path, "Unnamed: 0", form, "SMB", settings)

    monthly = rc.read_returns(path, "SMB")
    assert_same(monthly, expected(top, 6, "%Y%m"))
    assert any(f"--header-row {bottom + 1} reads it" in n for n in monthly.attrs["notices"])
    assert_same(rc.read_returns(path, "SMB", header_row=bottom + 1), expected(bottom, 4, "%Y"))


def test_each_currency_of_the_ecb_is_read_or_named_as_empty(folder):
    path = folder / "ecb_eurofxref-hist.csv"
    frame = pd.read_csv(path, index_col=0, parse_dates=True, float_precision="round_trip")
    frame = frame.iloc[::-1, :-1]
    assert_same(rc.read_prices(path, "PLN"), frame["PLN"])
    series, notices = read_each([path], [], PRICES, Options())
    assert list(series) == list(frame.dropna(axis=1, how="all"))
    for name in frame:
        if name in series:
            assert_same(series[name], frame[name].dropna())
        else:
            assert any(n.startswith("Left out") and f'"{name}"' in n for n in notices)
