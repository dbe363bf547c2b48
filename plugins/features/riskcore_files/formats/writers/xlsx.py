"""Writing a workbook of one sheet. What Excel's numbers and dates cannot hold exactly is text."""

import io
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import attrs
import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from riskcore.atomic import draft_folder
from riskcore.errors import InputError
from riskcore_files.formats.writers.marks import as_text
from riskcore_files.formats.writers.plan import FilePlan, Kind, TimeFormat, each_once
from riskcore_files.tables.table import quoted

# Excel counts a 29 February 1900, so programs disagree on the days before it.
_FIRST_DAY, _DAY_ZERO = pd.Timestamp("1900-03-01"), np.datetime64("1899-12-30")
_LONGEST_TEXT, _LARGEST_WHOLE = 32_767, 10**15
_NARROWEST, _WIDEST, _MOST_COLUMNS = 13, 40, 16_384


class _ExactSheet(Worksheet):  # type: ignore[misc]
    """xlsxwriter prints 16 significant digits, and a double needs up to 17."""

    def _xml_number_element(self, number: float, attributes: Sequence[Any] = ()) -> None:
        cell = "".join(f' {key}="{value}"' for key, value in attributes)
        self.fh.write(f"<c{cell}><v>{number!r}</v></c>")


class _Outlet:
    """Passes calls on to a file that can be exchanged for another."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)


@attrs.frozen
class WorkbookWriter:
    path: Path
    max_rows = 1_048_575

    def __call__(self, plan: FilePlan, file: BinaryIO) -> None:
        if len(plan.headers) > _MOST_COLUMNS:
            raise InputError(
                f"{self.path}: a sheet holds {_MOST_COLUMNS:,} columns, and this table has "
                f"{len(plan.headers):,}. Write .parquet or .csv."
            )
        with draft_folder(self.path) as folder:
            _write(plan, file, folder)


def _write(plan: FilePlan, file: BinaryIO, folder: Path) -> None:
    """Write a row at a time. The parts of the workbook wait in ``folder``."""
    outlet = _Outlet(file)
    book = Workbook(outlet, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
    sheet = book.add_worksheet(plan.title, _ExactSheet)
    try:
        _fill(book, sheet, plan)
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        # After a failure xlsxwriter leaves these open, to be written to when they are freed.
        outlet.file = io.BytesIO()
        for handle in (sheet.row_data_fh, sheet.fh):
            with suppress(OSError):
                handle.close()


def _fill(book: Any, sheet: Any, plan: FilePlan) -> None:
    bold = book.add_format({"bold": True})
    clock = "" if plan.clock.whole_days else " hh:mm:ss"
    dated = book.add_format({"num_format": f"yyyy-mm-dd{clock}", "align": "left"})
    styles = [dated if kind == "time" else None for kind in plan.kinds]
    widths = [len(header) for header in plan.headers]
    for column, header in enumerate(plan.headers):
        sheet.write_string(0, column, _text(header), bold)
    row = 1
    for block in plan.blocks:
        filled = {
            column: _cells(values, kind, plan.clock)
            for column, (values, kind) in enumerate(zip(block, plan.kinds, strict=True))
            if values is not None
        }
        for column, cells in filled.items():
            shown = len(f"yyyy-mm-dd{clock}") if styles[column] else 0
            written = len(cells[0]) if isinstance(cells[0], str) else 0
            widths[column] = max(widths[column], shown, written)
        for line in zip(*filled.values(), strict=True):
            for column, cell in zip(filled, line, strict=True):
                if not isinstance(cell, str):
                    sheet.write_number(row, column, cell, styles[column])
                elif cell:
                    sheet.write_string(row, column, cell)
            row += 1
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(max(width + 2, _NARROWEST), _WIDEST))
    sheet.freeze_panes(1, 0)


def _cells(values: Any, kind: Kind, clock: TimeFormat) -> list[Any]:
    if kind == "text":
        return each_once(_text, values)
    if kind == "integer":
        return [n if abs(n) < _LARGEST_WHOLE else str(n) for n in values.tolist()]
    if kind == "number":
        return [x if math.isfinite(x) else "" if x != x else repr(x) for x in values.tolist()]
    plain = clock.whole_days or (clock.whole_seconds and clock.zones == {None})
    if not plain or clock.earliest < _FIRST_DAY:
        return clock.texts(values)
    seconds = values.tz_localize(None).as_unit("s").to_numpy() - _DAY_ZERO
    return list((seconds / np.timedelta64(1, "D")).tolist())


def _text(text: str) -> str:
    cell = as_text(text)
    if len(cell.encode("utf-16-le")) > 2 * _LONGEST_TEXT:
        raise InputError(
            f"{quoted(text)} is longer than the {_LONGEST_TEXT:,} characters that a workbook's "
            "cell holds. Shorten it, or write .csv or .parquet."
        )
    # Some versions of xlsxwriter copy text that starts so into the sheet's XML unescaped.
    return f"'{cell}" if cell.startswith("<r>") else cell
