"""One price file and one P&L file, saved in every form that we accept, give one result each."""

import csv
import gzip
import io
import json
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import riskcore as rc

DAYS = pd.bdate_range("2019-01-02", periods=130, unit="us")
_rng = np.random.default_rng(7)
PRICES = pd.DataFrame(
    {"Close": np.round(1010 * np.exp(np.cumsum(_rng.normal(0, 0.01, 130))), 2)}, DAYS
)
PNL = pd.DataFrame(
    {
        "PnL": np.round(_rng.normal(0, 900, 130), 2),
        "VaR 99%": np.round(_rng.uniform(1900, 2200, 130), 2),
    },
    DAYS,
)
WORDS = {
    "pl": {"Date": "Data", "Close": "Zamknięcie", "PnL": "Wynik"},
    "de": {"Date": "Datum", "Close": "Schlusskurs", "PnL": "Ergebnis", "VaR 99%": "VaR 99 %"},
    "fr": {"Close": "Clôture", "PnL": "Résultat", "VaR 99%": "VaR à 99 %"},
    "es": {"Date": "Fecha", "Close": "Último", "PnL": "Resultado"},
}
MONTHS = {
    "pl": "sty lut mar kwi maj cze lip",
    "de": "Januar Februar März April Mai Juni Juli",
    "fr": "janv. févr. mars avr. mai juin juil.",
    "es": "ene feb mar abr may jun jul",
}


def grouped(thousands, decimal):
    return lambda x: f"{x:,.2f}".translate(str.maketrans(",.", thousands + decimal))


def bracketed(x):
    return f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}"


def named_month(language):
    return lambda day: f"{day.day} {MONTHS[language].split()[day.month - 1]} {day.year}"


def serial(day):
    return (day - pd.Timestamp("1899-12-30")).days


def as_dates(day):
    return day.to_pydatetime()


def rows_of(frame, date="%Y-%m-%d", number=float, header=str, edit=list):
    write = date if callable(date) else lambda day: day.strftime(date)
    body = [[write(day), *map(number, row)] for day, *row in frame.itertuples()]
    return edit([[header(name) for name in ("Date", *frame)], *body])


def text(sep=",", end="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL, **cells):
    def save(frame):
        out = io.StringIO()
        writer = csv.writer(out, delimiter=sep, lineterminator=end, quoting=quoting)
        writer.writerows(rows_of(frame, **cells))
        return out.getvalue().encode(encoding)

    return save


def local(language, encoding):
    def header(name):
        return WORDS[language].get(name, name)

    number = grouped("\xa0" if language in ("pl", "fr") else ".", ",")
    return text(";", "\r\n", encoding, header=header, number=number, date=named_month(language))


def xlsx(cover=False, mac=False, **cells):
    def save(frame):
        book = openpyxl.Workbook()
        if mac:
            book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
        if cover:
            book.active.append(["Prepared for the risk committee"])
        sheet = book.create_sheet("Data") if cover else book.active
        for row in rows_of(frame, **{"date": as_dates} | cells):
            sheet.append(row)
        book.save(out := io.BytesIO())
        return out.getvalue()

    return save


def xls(frame):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for r, row in enumerate(rows_of(frame, date=as_dates)):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *([dated] if r and not c else []))
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(inner, name):
    def save(frame):
        with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"export/{name}", inner(frame))
            archive.writestr(f"__MACOSX/export/._{name}", b"\0\5\26\7")
        return out.getvalue()

    return save


def titled(rows):
    return [["Daily report"], ["As of", "2019-07-02"], [], *rows, [], ["Source: middle office"]]


def spaced(rows):
    return [spaced for row in rows for spaced in ([None, *row, None], [])]


def newest_first(rows):
    return [rows[0], *rows[:0:-1]]


def ticker_rows(rows):
    names = rows[0][1:]
    return [["Price", *names], ["Ticker", *["ACME"] * len(names)], ["Date"], *rows[1:]]


FORMS = {
    "csv": text(),
    "tsv": text("\t"),
    "bars": text("|"),
    "every cell quoted": text(quoting=csv.QUOTE_ALL),
    "xlsx": xlsx(),
    "xlsx, second sheet": xlsx(cover=True),
    "xlsx, 1904 dates": xlsx(mac=True),
    "xlsx, titles and notes": xlsx(edit=titled),
    "xlsx, empty rows and columns": xlsx(edit=spaced),
    "xlsx, all as text": xlsx(date="%d.%m.%Y", number=grouped(".", ",")),
    "xlsx, serials": xlsx(date=serial),
    "xlsx, YYYYMMDD": xlsx(date=lambda day: int(f"{day:%Y%m%d}")),
    "xls": xls,
    "parquet": lambda frame: frame.rename_axis("Date").reset_index().to_parquet(),
    "parquet, unnamed index": lambda frame: frame.to_parquet(),
    "parquet, zoned": lambda frame: frame.tz_localize("Asia/Tokyo").to_parquet(),
    "parquet, text": lambda frame: frame.astype(str).rename(index=str).to_parquet(),
    "gzip": lambda frame: gzip.compress(text()(frame)),
    "zip": zipped(text(), "data.csv"),
    "zipped workbook": zipped(xlsx(), "data.xlsx"),
    **{e: text(encoding=e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "decimal commas": text(";", number=lambda x: str(x).replace(".", ",")),
    "thousands commas": text(number=grouped(",", ".")),
    "thousands points": text(";", number=grouped(".", ",")),
    "thousands spaces": text(";", number=grouped(" ", ",")),
    "thousands apostrophes": text(";", number=grouped("'", ".")),
    "euros": text(";", number=lambda x: grouped(".", ",")(x) + " €"),
    "percent signs": text(number=lambda x: f"{100 * x:.0f}%"),
    "accounting brackets": text(number=bracketed),
    "unicode minus": text(number=lambda x: str(x).replace("-", "−")),
    "titles and notes": text(edit=titled),
    "empty rows and columns": text(edit=spaced),
    "upper case": text(header=str.upper),
    "lower case": text(header=str.lower),
    "header on three rows": text(edit=ticker_rows),
    "newest first": text(edit=newest_first),
    "polish": local("pl", "cp1250"),
    **{language: local(language, "cp1252") for language in ("de", "fr", "es")},
    **{
        f"dates {form}": text(date=form)
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%d-%b-%y", "%B %d, %Y"),
            *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00"),
        )
    },
    "serials": text(date=serial),
    "a zone with summer time": text(date=lambda day: day.tz_localize("America/New_York")),
}


def assert_clean_prices(prices):
    assert prices.tolist() == PRICES["Close"].tolist()
    assert prices.index.equals(DAYS)


def assert_clean_pnl(forecasts):
    assert forecasts.levels == (0.99,)
    assert forecasts.to_frame().to_numpy().tolist() == PNL.to_numpy().tolist()
    assert forecasts.returns.index.equals(DAYS)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_prices_and_pnl(saved_as, form):
    assert_clean_prices(rc.read_prices(saved_as(FORMS[form](PRICES), name="prices")))
    assert_clean_pnl(rc.read_forecasts(saved_as(FORMS[form](PNL), name="pnl")))


@pytest.fixture
def piped(monkeypatch):
    def pipe(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))

    return pipe


@pytest.mark.parametrize("form", ["csv", "utf-16", "xlsx", "xls", "parquet", "gzip", "zip"])
def test_every_format_reads_from_standard_input(piped, form):
    piped(FORMS[form](PRICES))
    assert_clean_prices(rc.read_prices("-"))
    piped(FORMS[form](PNL))
    assert_clean_pnl(rc.read_forecasts("-"))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("save", [text, xlsx])
@pytest.mark.parametrize("null", [None, "null", ".", "#N/A", "N/A", "NaN", "-"])
def test_a_missing_price_is_counted_and_a_missing_pnl_needs_a_flag(saved_as, save, null):
    def with_a_saturday(rows):
        return [*rows[:4], ["2019-01-05", *[null] * (len(rows[0]) - 1)], *rows[4:]]

    form = save(date="%Y-%m-%d", edit=with_a_saturday)
    prices = rc.read_prices(saved_as(form(PRICES)))
    assert_clean_prices(prices)
    assert any("Dropped 1 row without a price, first row 5" in n for n in prices.attrs["notices"])
    with pytest.raises(rc.InputError, match=r"row 5: .*--missing"):
        rc.read_forecasts(saved_as(form(PNL)))
    assert_clean_pnl(rc.read_forecasts(saved_as(form(PNL)), missing="drop"))


@pytest.mark.parametrize("save", [text, xlsx])
@pytest.mark.parametrize(("order", "form"), [("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")])
def test_dates_that_could_be_either_order_need_the_flag(saved_as, save, order, form):
    for frame, read in ((PRICES, rc.read_prices), (PNL, rc.read_forecasts)):
        early = frame[frame.index.day <= 12]
        path = saved_as(save(date=form)(early))
        with pytest.raises(rc.InputError, match="--date-order"):
            read(path)
        assert read(path, date_order=order).to_frame().index.equals(early.index)


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_a_mark_that_could_be_either_needs_the_flag(saved_as, mark, value):
    form = text(";", number=lambda x: "1,234")
    for frame, read in ((PRICES, rc.read_prices), (PNL, rc.read_forecasts)):
        path = saved_as(form(frame))
        with pytest.raises(rc.InputError, match="--decimal"):
            read(path)
        assert (read(path, decimal=mark).to_frame() == value).all(axis=None)


@pytest.mark.parametrize("save", [text, xlsx])
def test_a_date_repeated_with_another_value_is_refused(saved_as, save):
    form = save(edit=lambda rows: [*rows, [rows[1][0], *rows[2][1:]]])
    for frame, read in ((PRICES, rc.read_prices), (PNL, rc.read_forecasts)):
        with pytest.raises(rc.InputError, match="rows 2 and 132: the date 2019-01-02 is repeated"):
            read(saved_as(form(frame)))


TWO_ASSETS = pd.DataFrame({"A": PRICES["Close"], "B": PRICES["Close"].to_numpy()[::-1]})
COMMANDS = {
    "describe": (PRICES, "-m ewma"),
    "forecast": (PRICES, "-m ewma --window 50"),
    "compare": (PRICES, "-m ewma -m historical --window 50 --n-sims 99"),
    "backtest": (PNL, "-t kupiec --n-sims 99"),
    "copula": (TWO_ASSETS, "--no-filter -f normal --n-boot 0"),
    "portfolio": (TWO_ASSETS, "-m ewma --copula normal --window 100 --refit 50 --n-paths 2000"),
    "rules": (TWO_ASSETS, "--rule ema_band --n-boot 99"),
}


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_reads_any_format_and_takes_the_flags(cli, saved_as, piped, command):
    frame, flags = COMMANDS[command]

    def results(path, *more):
        run = cli(command, path, *flags.split(), *more, "--json")
        return SimpleNamespace(code=run.code, rows=run.out and json.loads(run.out)["results"])

    clean = results(saved_as(text()(frame)))
    assert clean.code == 0
    assert clean.rows
    workbook = saved_as(xlsx(cover=True, edit=titled)(frame), name="data.xlsx")
    assert results(workbook, "--sheet", "Data", "--header-row", "4") == clean
    assert results(workbook, "--sheet", "Other").code == 2
    piped(gzip.compress(FORMS["de"](frame)))
    assert results("-", "--delimiter", ";", "--decimal", ",", "--encoding", "cp1252") == clean
