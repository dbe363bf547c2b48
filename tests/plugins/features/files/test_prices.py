import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore_files.prices.reading import read_series

DAYS = pd.to_datetime(["2024-01-12", "2024-01-31", "2024-02-01"])
PRICES = [999.5, 1234.25, 1240.0]
CLEAN = "Date,Close\n2024-01-12,999.5\n2024-01-31,1234.25\n2024-02-01,1240\n"


def table(prices=("999.5", "1234.25", "1240"), dates="%Y-%m-%d", sep=",", head=("Date", "Close")):
    days = DAYS.strftime(dates) if isinstance(dates, str) else dates
    return "".join(f"{a}{sep}{b}\n" for a, b in [head, *zip(days, prices, strict=True)])


COMMAS = ("999,5", "1234,25", "1240")
FORMS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": table(sep="\t"),
    "bars": table(sep="|"),
    "spaces": table(sep="   "),
    "padded": table(sep=" , "),
    "declared delimiter": "sep=;\n" + table(sep=";"),
    "german": table(("999,50 €", "1.234,25 €", "1.240,00 €"), "%d.%m.%Y", ";", ("Datum", "Kurs")),
    "polish": table(
        ("999,5 zł", "1\xa0234,25 zł", "1 240 zł"),
        ("12 sty 2024", "31 stycznia 2024", "1 lut 2024"),
        ";",
        ("Data", "Zamknięcie"),
    ).encode("cp1250"),
    "french": table(
        COMMAS, ("12 janv. 2024", "31 janv. 2024", "1 févr. 2024"), ";", ("Date", "Clôture")
    ).encode("cp1252"),
    "quoted decimal commas": table([f'"{p}"' for p in COMMAS]),
    "dollars": table(("$999.50", '"$1,234.25"', '"$1,240"')),
    "swiss": table(("CHF 999.5", "CHF 1'234.25", "CHF 1’240")),
    "exponents": table(("9.995E+02", "1.23425e3", "1.240E+03")),
    **{
        f"dates {form}": table(dates=form)
        for form in ("%m/%d/%Y", "%d/%m/%y", "%Y%m%d", "%d-%b-%y", '"%A, %B %d, %Y"', "%Y/%m/%d")
    },
    "midnight with an offset": table(dates="%Y-%m-%d 00:00:00-05:00"),
    "midnight in words": table(dates="%m/%d/%Y 12:00:00 AM"),
    "excel day numbers": table(dates=("45303", "45322", "45323")),
    "polish excel day numbers": table(dates=("45303", "45322", "45323"), head=("Data", "Kurs")),
    "a semicolon in a text column": CLEAN.replace("\n", ",a;b\n"),
    "units row": CLEAN.replace("Close", "Close,Volume\n-,USD,-"),
    "full-width digits": table(("９９９．５", "1234.25", "1240")),
    "upper case": CLEAN.upper(),
    "no header": CLEAN.partition("\n")[2],
    "titles": "Security,SPX\nStart Date,1/12/2024\nEnd Date,2/1/2024\n\nSPX Index\n" + CLEAN,
    "notes": CLEAN + "\nTotal,3473.75\nSource: the exchange, 2024\n",
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("2024-01-31", "Date,Close\n2024-01-31"),
    "header on three rows": CLEAN.replace("Date,Close", "Price,Close\nTicker,SPX\nDate,"),
    "repeated row": CLEAN + "2024-02-01,1240.0\n",
    "newest first": "Date,Close\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    **{f"null {n}": CLEAN + f"2024-02-02,{n}\n" for n in ("", "null", ".", "#N/A N/A", "NaN", "-")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_prices(saved_as, form):
    prices = rc.read_prices(saved_as(FORMS[form]))
    assert prices.tolist() == PRICES
    assert prices.index.equals(DAYS)


REFUSED = [
    (
        table(dates=("01/02/2024", "01/03/2024", "01/04/2024")),
        'row 2: .*"01/02/2024".*--date-order',
    ),
    (table(dates=("13/01/2024", "14/01/2024", "01/15/2024")), 'row 4: .*"01/15/2024"'),
    (table(dates=("2024-01-12", "2024-02-30", "2024-03-01")), "row 3: .*not a date"),
    (table(dates=("2024-01-12", "2024-01-13", "2024-01-1x")), "row 4: .*not a date"),
    (table(dates=("2024-01-12", "", "2024-03-01")), 'row 3: column "Date" is empty'),
    (table(("1,234", "1,235", "1,236"), sep=";"), 'row 2: .*"1,234".*--decimal'),
    (table(("1.234", "1.235", "1.236"), sep=";"), 'row 2: .*"1.234".*--decimal'),
    (table(("987", "1.200", "1.236")), 'row 3: .*"1.200".*--decimal'),
    (table(("12.345", "12,5", "12.346"), sep=";"), 'row 2: .*"12.345".*--decimal'),
    (table(("1.5", "1.6", "1,7"), sep=";"), 'row 4: .*"1,7".*--decimal'),
    (table(("999.5", "1,234.25", "999")), "row 3: there are 3 cells for 2 columns"),
    (table(COMMAS), "row 2: there are 3 cells for 2 columns"),
    (table(("abc", "2", "3")), 'row 2: column "Close" is "abc"'),
    (table(("1", "2", "3M")), 'row 4: column "Close" is "3M"'),
    (table(("1", "inf", "3")), "row 3: .*not finite"),
    (table(("$1", "€2", "$3")), "row 3: .*another unit"),
    (table(("1", "0", "3")), 'data.csv, row 3: column "Close" is "0".*positive. Correct'),
    (table(("0.01", "-0.02", "0.03")), "row 3: .*--returns"),
    (table(("1", '"2', "3")), "row 3: .*quote"),
    (CLEAN + "2024-01-31,7\n", "rows 3 and 5: the date 2024-01-31 is repeated"),
    ("Date,A,B\n2024-01-12,1,2\n", '--column one of: "A", "B"'),
    ("Date,Close\n", "no rows"),
    ("", "no rows"),
    ("<html><body>404</body></html>", "HTML"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_a_doubtful_file_is_refused_with_its_place(saved_as, content, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_prices(saved_as(content))


def test_flags_settle_what_a_file_leaves_open(saved_as):
    path = saved_as("Date;Close\n01/02/2024;1.234\n")
    german = rc.read_prices(path, date_order="dmy", decimal=",")
    english = rc.read_prices(path, date_order="mdy", decimal=".")
    assert german.to_dict() == {pd.Timestamp("2024-02-01"): 1234}
    assert english.to_dict() == {pd.Timestamp("2024-01-02"): 1.234}


def test_another_column_settles_the_decimal_mark(saved_as):
    assert rc.read_prices(saved_as("Date;Open;Close\n2024-01-12;1,5;1,234\n")).iloc[0] == 1.234


def test_encoding_decides_how_a_header_reads(saved_as):
    path = saved_as("Date,Цена,B\n2024-01-12,1,2\n", "cp1251")
    assert rc.read_prices(path, "цена", encoding="cp1251").tolist() == [1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"decimal": ";"}, "--decimal"),
        ({"date_order": "ydm"}, "--date-order"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"column": "Open"}, '--column one of: "Date", "Close"'),
        ({"date_column": "When"}, "--date-column"),
    ],
)
def test_a_bad_argument_is_named_by_its_flag(saved_as, arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_prices(saved_as(CLEAN), **arguments)


@pytest.mark.parametrize(
    "header", ["Adj Close", "adj_close", "Close (adjusted)", "Cierre ajustado"]
)
def test_the_adjusted_close_is_preferred(saved_as, header):
    path = saved_as(f"Date,Close,Adj Open,{header}\n2024-01-12,10,7,5\n")
    assert rc.read_prices(path).tolist() == [5]
    assert rc.read_prices(path, "close").tolist() == rc.read_prices(path, "2").tolist() == [10]


def test_missing_prices_are_counted(saved_as):
    prices = rc.read_prices(saved_as(table(("1", "null", ""))))
    assert prices.attrs["notices"] == ("Dropped 2 rows without a price, first row 3.",)


def test_signs_and_percentages_read_as_people_write_them(saved_as):
    path = saved_as(table(("(1.1%)", "−0.07 %", "2.3%-"), head=("Date", "Return")))
    assert rc.read_returns(path).tolist() == [-0.011, -0.0007, -0.023]


@pytest.mark.parametrize(
    "content", ["r\n0,5\n-1,25\n2\n", "0.5\n-1.25\n2\n", ",x\n0,.5\n1,-1.25\n2,2"]
)
def test_a_file_without_dates_is_numbered_in_its_order(saved_as, content):
    for read in (rc.read_returns, read_series):
        pd.testing.assert_series_equal(
            read(saved_as(content)), pd.Series([0.5, -1.25, 2]), check_names=False
        )


def test_intraday_times_with_offsets_become_utc(saved_as):
    stamps = ("2024-03-08 16:00-05:00", "2024-03-11T15:00:00-04:00", "2024-03-11T20:00:00Z")
    assert rc.read_prices(saved_as(table(dates=stamps))).index.hour.tolist() == [21, 19, 20]


def test_a_damaged_workbook_and_a_missing_file_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.csv", "w") as book:
        book.writestr("xl/workbook.xml", "")
    with pytest.raises(rc.InputError, match="is not a workbook"):
        rc.read_prices(tmp_path / "book.csv")
    with pytest.raises(rc.InputError, match=re.escape("absent.csv cannot be read")):
        rc.read_prices(tmp_path / "absent.csv")


def test_a_plugin_is_offered_the_file_first(saved_as):
    class Reader:
        @rc.hookimpl
        def riskcore_read(self, path):
            return [("Date", "Close"), (DAYS[0], np.float64(1.234)), (DAYS[1].date(), None)]

    manager = catalogue._discover()
    catalogue._adopt("acme", Reader(), catalogue._registering)
    try:
        assert rc.read_prices(saved_as(b"PAR1")).to_dict() == {DAYS[0]: 1.234}
    finally:
        manager.unregister(name="acme")


@pytest.mark.parametrize(
    ("name", "date", "column"),
    [
        *((f"{n}_yahoo.csv", "Date", "Adj Close") for n in ("sp500", "MSFT", "tsx", "djia")),
        ("wig20_stooq.csv", "Data", "Zamkniecie"),
        ("vix-daily.csv", "DATE", "CLOSE"),
        ("gold_london_pm_fred.csv", "DATE", "GOLDPMGBD228NLBM"),
        ("gpw_PZU.mst", "<DTYYYYMMDD>", "<CLOSE>"),
    ],
)
def test_real_files_read_as_pandas_reads_them_when_told_how(market_data, name, date, column):
    frame = pd.read_csv(market_data / name, na_values=".", dtype=str)
    expected = frame[column].map(float).set_axis(pd.to_datetime(frame[date])).dropna().sort_index()
    assert rc.read_prices(market_data / name).to_dict() == expected.to_dict()


def test_the_garch_benchmark_reads_as_returns(market_data):
    path = market_data / "dem2gbp.csv"
    assert rc.read_returns(path).tolist() == np.loadtxt(path, skiprows=1).tolist()
