"""The script that runs calamine, in a process of its own. It imports nothing of riskcore.

Requests and answers are pickles. The first request holds the workbook and what it may cost, and is
answered with the list of sheets. Each later one names a sheet, and is answered with its cells.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, memory, seconds = pickle.load(sys.stdin.buffer)
    _confine(memory, seconds)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        _answer(
            [
                (s.name, s.typ == SheetTypeEnum.WorkSheet, s.visible != SheetVisibleEnum.Visible)
                for s in book.sheets_metadata
            ]
        )
        while True:
            _answer(_cells(book.get_sheet_by_name(pickle.load(sys.stdin.buffer))))
    except BaseException as error:  # A panic in Rust is not an Exception.
        _answer(f"{type(error).__name__}: {error}")


def _confine(memory: int, seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        caps = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
        for kind, most in caps.items():
            with suppress(ValueError, OSError, OverflowError):
                resource.setrlimit(kind, (most, most))


def _cells(sheet: Any) -> tuple[dict[int, list[Any]], Any]:
    """Return the rows that are not empty, by position and from column A, and the merged ranges."""
    if sheet.start is None:
        return {}, []
    # iter_rows starts at the first row of the sheet, but at the first column that is in use.
    margin = [""] * sheet.start[1]
    rows = {n: margin + row for n, row in enumerate(sheet.iter_rows()) if row.count("") < len(row)}
    return rows, sheet.merged_cell_ranges or []


def _answer(value: object) -> None:
    sys.stdout.buffer.write(pickle.dumps(value))
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
