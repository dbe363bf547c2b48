"""Workbooks (xlsx, xlsm, xlsb, xls and ods): telling one by its bytes, and choosing the sheet."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

import attrs
import numpy as np

from riskcore.errors import InputError
from riskcore.text import counted
from riskcore_files.dates.reading import is_date
from riskcore_files.formats import archive
from riskcore_files.formats.calamine import Calamine, Grid, Place, Sheet, calamine
from riskcore_files.formats.sheet import RECALCULATE, restore, sheet_table
from riskcore_files.formats.xlsx_survey import (
    NOT_CALCULATED,
    WORKBOOK,
    SheetSurvey,
    check_extent,
    survey,
)
from riskcore_files.options import Options
from riskcore_files.tables.headers import fold
from riskcore_files.tables.numbers import is_number
from riskcore_files.tables.table import SourceTable, cell_text, quoted

_COMPOUND = b"\xd0\xcf\x11\xe0"
# calamine, given bytes, takes a protected workbook for an unknown format. A protected xlsx is a
# compound file with this stream, and a protected xls has a FILEPASS record after its first.
_ENCRYPTED = re.compile(
    "EncryptedPackage".encode("utf-16-le") + rb"|\x09\x08\x10\0\0\x06\x05\0.{12}(\x86\0{3})?/\0",
    re.DOTALL,
)
# An xls FORMULA record whose result is empty text, which is what xlwt saves for every formula.
_EMPTY_RESULT = re.compile(rb"\x06\x00.{8}\x03\0{5}\xff\xff", re.DOTALL)
# An xls DATEMODE record that is set, and the start of the PRECISION record that follows it.
_FROM_1904 = b"\x22\0\x02\0\x01\0\x0e\0\x02\0"
_ODS_MANIFEST = "META-INF/manifest.xml"
_PROTECTED = "is protected by a password. Save a copy without one."
_SAMPLE = 500

_Cells = tuple[Grid, list[tuple[Place, Place]], SheetSurvey]


def is_workbook(data: bytes, name: str) -> bool:
    if not data.startswith(archive.ZIP):
        return data.startswith(_COMPOUND)
    parts = _parts(data, name)
    return bool({WORKBOOK, "xl/workbook.bin"} & parts) or {"mimetype", "content.xml"} <= parts


def workbook_table(data: bytes, name: str, options: Options) -> SourceTable:
    """Read the sheet that ``options`` names, or else the only one that holds a table."""
    size, xlsx, notices, flag = len(data), False, [], options.flag("sheet")
    if data.startswith(archive.ZIP):
        xlsx = WORKBOOK in _parts(data, name)
        with archive.opened(data, name) as parts:
            size = archive.verify(parts, parts.infolist(), name)
            if _ODS_MANIFEST in parts.namelist() and b"encryption-data" in parts.read(
                _ODS_MANIFEST
            ):
                raise InputError(f"{name} {_PROTECTED}")
    elif _ENCRYPTED.search(data):
        raise InputError(f"{name} {_PROTECTED}")
    elif _EMPTY_RESULT.search(data):
        notices.append(
            "Some formulas in the workbook have an empty result, and count as empty cells. If "
            f"they should have values: {RECALCULATE}"
        )
    with calamine(data, size, name) as book:

        def load(sheet: Sheet) -> _Cells:
            return _load(book, sheet, _title(name, sheet), data if xlsx else None)

        if options.sheet is None:
            sheet, (grid, merged, seen) = _only_table(book.sheets, load, name, flag)
            notices += _choice(sheet, book.sheets, flag)
        else:
            sheet = _named(book.sheets, options.sheet, name, flag)
            grid, merged, seen = load(sheet)
    if not grid:
        raise InputError(
            f"{_title(name, sheet)} is {'empty' if sheet.has_cells else 'a chart'}. "
            f"Give {flag} one of: {_listing(book.sheets)}."
        )
    table = sheet_table(grid, merged, _title(name, sheet), options.header_row)
    if (hidden := table.rows[np.isin(table.rows, seen.hidden_rows)]).size:
        notices.append(
            f"Read {counted(hidden.size, 'row')} that the sheet hides or filters out, first row "
            f"{hidden[0]}. To leave such rows out, delete them."
        )
    return attrs.evolve(
        table,
        notices=(*notices, *table.notices),
        record={"sheet": sheet.name},
        from_1904=seen.from_1904 or (data.startswith(_COMPOUND) and _FROM_1904 in data),
    )


def _parts(data: bytes, name: str) -> set[str]:
    with archive.opened(data, name) as parts:
        return {part.lower().replace("\\", "/") for part in parts.namelist()}


def _load(book: Calamine, sheet: Sheet, title: str, xlsx: bytes | None) -> _Cells:
    if not sheet.has_cells:
        return {}, [], SheetSurvey()
    seen = SheetSurvey()
    if xlsx is not None:
        with archive.opened(xlsx, title) as parts:
            seen = survey(parts, sheet.name, title)
    grid, merged = book.cells(sheet.name, title)
    if grid:
        top, bottom = min(grid), max(grid)
        check_extent(len(grid), bottom - top + 1, (bottom, len(grid[top]) - 1), title)
    return restore(grid, seen.left_out), merged, seen


def _named(sheets: Sequence[Sheet], wanted: str | int, name: str, flag: str) -> Sheet:
    text = str(wanted)
    by_name = [s for s in sheets if s.name == text] or [
        s for s in sheets if fold(s.name) == fold(text)
    ]
    by_number = [s for number, s in enumerate(sheets, 1) if str(number) == text.strip()]
    found = (by_name or by_number) if isinstance(wanted, str) else (by_number or by_name)
    if len(found) != 1:
        raise InputError(
            f"{name} has no sheet {quoted(text)}. Give {flag} one of these, or its number from "
            f"1: {_listing(sheets)}."
        )
    return found[0]


def _only_table(
    sheets: Sequence[Sheet], load: Callable[[Sheet], _Cells], name: str, flag: str
) -> tuple[Sheet, _Cells]:
    shown = [sheet for sheet in sheets if not sheet.hidden]
    best: list[Sheet] = []
    rank = 1
    for sheet in shown:
        try:
            cells = load(sheet)
        except InputError as error:
            if len(shown) == 1:
                raise
            raise type(error)(f"{error} Or give {flag} another of: {_listing(sheets)}.") from None
        if (own := _likeness(cells[0])) > rank or (own == rank and not best):
            best, rank, chosen = [sheet], own, cells
        elif own == rank:
            best.append(sheet)
    if len(best) > 1 and rank > 1:
        raise InputError(f"{name}: several sheets hold data. Give {flag} one of: {_listing(best)}.")
    if not best or (rank == 1 and len(sheets) > 1):
        raise InputError(
            f"{name}: no visible sheet holds a table of dates or numbers. The sheets are "
            f"{_listing(sheets) or 'lacking'}. Pick one with {flag}, or give another file."
        )
    return best[0], chosen


def _likeness(grid: Grid) -> int:
    """Rate a sheet: 0 if empty, 1 if text, 2 with lone values, 3 with a column of like values."""
    counts: Counter[tuple[int, bool]] = Counter()
    for row in islice(grid.values(), _SAMPLE):
        for column, cell in enumerate(map(cell_text, row)):
            if cell and ((number := cell == NOT_CALCULATED or is_number(cell)) or is_date(cell)):
                counts[column, number] += 1
                if counts[column, number] > 1:
                    return 3
    # A long sheet may have its first value far down, and must not lose to another for that.
    return 3 if len(grid) > _SAMPLE else 2 if counts else int(bool(grid))


def _choice(sheet: Sheet, sheets: Sequence[Sheet], flag: str) -> list[str]:
    if len(sheets) == 1:
        return []
    hidden = [each for each in sheets if each.hidden]
    unseen = f" Not looked at: {_listing(hidden)}." if hidden else ""
    return [f"The data are from sheet {quoted(sheet.name)} ({flag}).{unseen}"]


def _title(name: str, sheet: Sheet) -> str:
    return f"{name}, sheet {quoted(sheet.name)}"


def _listing(sheets: Sequence[Sheet]) -> str:
    return ", ".join(quoted(s.name) + (" (hidden)" if s.hidden else "") for s in sheets)
