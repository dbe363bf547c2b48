import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import riskcore as rc
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options

DAYS = [date(2024, 1, 29), date(2024, 1, 30), date(2024, 1, 31)]
CLOSES = [1.234, 7.0, 0.123456789012345]
ROWS = [["Date", "Close"], *map(list, zip(DAYS, CLOSES, strict=True))]
PRICES = dict(zip(pd.to_datetime(DAYS), CLOSES, strict=True))
README = [["Prices of one share"], ["Made", date(2024, 2, 1)], ["Version", 2]]


def xlsx(rows=ROWS, at=(0, 0), edit=None, **settings):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd", **settings}) as book:
        for name, values in (rows if isinstance(rows, dict) else {"Rates": rows}).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(values):
                sheet.write_row(at[0] + number, at[1], row)
        if edit:
            edit(book, sheet)
    return file.getvalue()


def xls(rows=ROWS, at=(0, 0), dates_1904=False, edit=None):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = dates_1904
    sheet, day = book.add_sheet("Rates"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            style = [day] if isinstance(value, date) else []
            sheet.write(at[0] + number, at[1] + column, value, *style)
    if edit:
        edit(sheet)
    book.save(file)
    return file.getvalue()


def by_openpyxl(rows=ROWS):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def ods(repeat=1):
    names = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = [cell("string", "string-value", "Date") + cell("string", "string-value", "Close")]
    rows += [cell("date", "date-value", d) + cell("float", "value", c) for d, c in ROWS[1:]]
    start = f'<table:table-row table:number-rows-repeated="{repeat}">'
    body = "".join(f"{start}{row}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="Rates">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def rewritten(data, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1.xml" in name else old.read(name))
    return file.getvalue()


def prices(data, **flags):
    return rc.read_prices(io.BytesIO(data), **flags)


def cells(data, column):
    return open_table(io.BytesIO(data), Options()).cells(column).tolist()


@pytest.mark.parametrize(
    "write",
    [
        xlsx,
        xls,
        by_openpyxl,
        ods,
        lambda: xlsx(date_1904=True),
        lambda: xls(dates_1904=True),
        lambda: xlsx(constant_memory=True),
        lambda: rewritten(xlsx(), lambda xml: re.sub(rb' r="\w+"', b"", xml)),
        lambda: xlsx([["Closing prices"], [], *ROWS, [], ["Source: the desk"]], at=(4, 2)),
        lambda: xlsx([ROWS[0], *([int(f"{d:%Y%m%d}"), c] for d, c in ROWS[1:])]),
        lambda: xlsx([ROWS[0], *([45320 + n, c] for n, c in enumerate(CLOSES))]),
    ],
)
def test_every_kind_of_workbook_gives_the_exact_prices_whatever_its_name(saved_as, write):
    assert rc.read_prices(saved_as(write()), decimal=",").to_dict() == PRICES


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_message_names_the_sheet_and_the_row_that_excel_shows(saved_as, write):
    path = saved_as(write([*ROWS[:2], [DAYS[1], True], ROWS[3]], at=(211, 3)), name="desk.xlsx")
    with pytest.raises(rc.InputError, match=r'desk.xlsx, sheet "Rates", row 214: .* is "TRUE"'):
        rc.read_prices(path, column="5")


def test_the_one_sheet_of_data_is_chosen_and_recorded():
    def add_chart(book, _):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Rates!$B$2:$B$4"})
        book.add_chartsheet("Plot").set_chart(chart)
        book.get_worksheet_by_name("Old").hide()

    data = xlsx({"README": README, "Blank": [], "Old": ROWS[:3], "Rates": ROWS}, edit=add_chart)
    read = prices(data)
    assert read.to_dict() == PRICES
    assert read.attrs["files"]["sheet"] == "Rates"
    assert re.search(r'sheet "Rates".*"Old" \(hidden\)', read.attrs["notices"][0])
    assert len(prices(data, sheet="old")) == 2
    for sheet, message in [("Plot", "is a chart"), (2, "is empty"), (9, "no sheet"), ("x", "Plot")]:
        with pytest.raises(rc.InputError, match=message):
            prices(data, sheet=sheet)


def test_two_sheets_of_data_need_the_flag_and_text_is_a_name_before_a_number():
    data = xlsx({"Notes": README, "3": ROWS[:3], "FX": ROWS})
    with pytest.raises(rc.InputError, match='--sheet one of: "3", "FX"'):
        prices(data)
    assert [len(prices(data, sheet=sheet)) for sheet in ("3", 3, "2", "FX")] == [2, 3, 2, 3]


def test_data_on_a_hidden_sheet_is_not_read_unasked():
    data = xlsx({"Cover": [["Prices"]], "Rates": ROWS}, edit=lambda _, sheet: sheet.hide())
    with pytest.raises(rc.InputError, match=r'"Rates" \(hidden\)'):
        prices(data)


def test_numbers_kept_as_text_follow_the_decimal_rules():
    data = xlsx([ROWS[0], [DAYS[0], 1.5], [DAYS[1], "1.234"], [DAYS[2], 2.5]])
    with pytest.raises(rc.InputError, match="--decimal"):
        prices(data)
    assert prices(data, decimal=",").tolist() == [1.5, 1234, 2.5]


def test_drift_is_rounded_off_times_but_true_milliseconds_stay():
    def stamps(*serials):
        def write(book, sheet):
            form = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
            sheet.write_column(1, 0, serials, form)

        return prices(xlsx(edit=write)).index.tolist()

    noon, ms = datetime(2024, 1, 29, 12), timedelta(milliseconds=1)
    assert stamps(45320.5 + 1e-7, 45321 - 1e-7, 45321.25) == [
        noon,
        *(noon + timedelta(hours=h) for h in (12, 18)),
    ]
    ticks = (45320.5 + n / 86_400_000 for n in (0, 4, 9))
    assert stamps(*ticks) == [noon, noon + 4 * ms, noon + 9 * ms]


def test_whole_numbers_times_and_errors_are_written_as_excel_shows_them():
    data = by_openpyxl(
        [
            ["Date", "Time", "Desk", "Close"],
            [DAYS[0], time(9, 30), 7, 1.5],
            [DAYS[1], time(0), 7, "#DIV/0!"],
            [DAYS[2], timedelta(hours=16), 8, 2.5],
        ]
    )
    assert cells(data, 1) == ["09:30:00", "00:00:00", "16:00:00"]
    assert cells(data, 2) == ["7", "7", "8"]
    assert cells(data, 3) == ["1.5", "#DIV/0!", "2.5"]


@pytest.mark.parametrize("write", [xlsx, by_openpyxl])
@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS[:2], [DAYS[1], "=B2*2"], ROWS[3]],
        [ROWS[0], *([day, "=1+1"] for day in DAYS)],
        [*ROWS, ["=A4+1", "=B4*2"]],
    ],
)
def test_formulas_that_were_never_calculated_are_neither_empty_nor_zero(write, rows):
    with pytest.raises(rc.InputError, match=r"row \d: .*formulas with no saved value"):
        rc.read_returns(io.BytesIO(write(rows)), column="Close")


def test_such_formulas_outside_the_columns_in_use_get_a_notice():
    rows = [[*ROWS[0], "Twice"], *([*row, "=1+1"] for row in ROWS[1:]), ["Total", "=SUM(B2:B4)"]]
    read = prices(by_openpyxl(rows))
    assert read.to_dict() == PRICES
    assert any("4 formulas, first in cell C2" in notice for notice in read.attrs["notices"])


def test_the_saved_values_of_formulas_are_read_zero_included():
    def write(_, sheet):
        for row, value in enumerate([0.5, 0, -0.25], 1):
            sheet.write_formula(row, 1, "=C1", None, value)

    assert rc.read_returns(io.BytesIO(xlsx(edit=write))).tolist() == [0.5, 0, -0.25]


def test_xls_formulas_without_a_result_get_a_notice():
    read = prices(xls([*ROWS[:2], [DAYS[1], xlwt.Formula("B2")], ROWS[3]]))
    assert "formulas" in read.attrs["notices"][0]
    assert not any("formulas" in notice for notice in prices(xls()).attrs["notices"])


def test_a_merged_desk_name_covers_its_rows_but_a_merged_number_does_not():
    index = pd.MultiIndex.from_product([["Rates", "FX"], DAYS], names=["Desk", "Date"])
    file = io.BytesIO()
    pd.DataFrame({"PnL": [1, -2, 3, 4, -5, 6], "VaR": 9}, index).to_excel(file)
    book = rc.read_forecasts(io.BytesIO(file.getvalue()), 0.99, by="Desk")
    assert book["FX"].returns.tolist() == [4, -5, 6]
    merged = xls(ROWS[:1] + [[day] for day in DAYS], edit=lambda s: s.write_merge(1, 3, 1, 1, 5))
    assert cells(merged, 1) == ["5", "", ""]


def test_a_merged_title_is_not_the_header():
    data = xlsx(at=(1, 0), edit=lambda _, sheet: sheet.merge_range("A1:B1", "Price"))
    assert prices(data).name == "Close"


@pytest.mark.parametrize(("cell", "limit"), [("XFD1048576", "columns"), ("ZZ30000", "bytes")])
def test_a_far_off_value_is_refused_but_a_far_off_format_is_not(cell, limit):
    with pytest.raises(rc.InputError, match=f"reach {cell}.*--limit {limit}"):
        prices(xlsx(edit=lambda _, sheet: sheet.write(cell, 1)))
    data = xlsx(edit=lambda book, sheet: sheet.write_blank(cell, "", book.add_format({"bold": 1})))
    assert prices(data).to_dict() == PRICES


def test_a_sheet_that_makes_calamine_abort_is_refused():
    with rc.limits(bytes=2**20), pytest.raises(rc.InputError, match="spans more cells"):
        prices(xls(edit=lambda sheet: sheet.write(65535, 255, 1)))


def test_rows_that_an_ods_file_repeats_count_toward_the_limit():
    with rc.limits(rows=1000), pytest.raises(rc.InputError, match="--limit rows"):
        prices(ods(repeat=1000))


def test_the_limits_hold_for_the_unpacked_parts_rows_and_columns():
    padded = rewritten(xlsx(), lambda xml: xml + b" " * 2**21)
    for limit, size, data in [("bytes", 2**20, padded), ("rows", 2, xlsx()), ("columns", 1, xls())]:
        with rc.limits(**{limit: size}), pytest.raises(rc.InputError, match=f"--limit {limit}"):
            prices(data)
    with rc.limits(rows=3, columns=2):
        assert prices(xlsx()).to_dict() == PRICES


def test_protected_damaged_and_false_workbooks_get_their_own_messages(saved_as):
    # The FILEPASS record marks an encrypted xls. It takes the place of the record after BOF.
    locked = xls().replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00")
    package = xls().replace(
        "Workbook".encode("utf-16-le") + bytes(16), "EncryptedPackage".encode("utf-16-le")
    )
    for content, message in [
        (locked, "password"),
        (package, "password"),
        (xlsx()[:-200], "damaged"),
        (xls()[:1500], "damaged"),
        (rewritten(xlsx(), lambda xml: xml[:-150]), "damaged"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ]:
        with pytest.raises(rc.InputError, match=message):
            rc.read_prices(saved_as(content, name="a.xls"))
    assert rc.read_prices(saved_as("Date\tClose\n2024-01-31\t5\n", name="a.xls")).tolist() == [5]
