"""Making sure that a table has no dates, before its rows are taken as oldest first."""

import re
from collections.abc import Iterator, Sequence

from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null, is_number
from riskcore_files.tables.table import SourceTable

NO_DATES = "none"
"""The ``--date-column`` that says that there is none."""

_OR_NONE = f"If the rows are oldest first as they stand, give --date-column {NO_DATES}."
# A year, or a day and a month, with any word in any script for the month.
_LIKE_A_DATE = re.compile(
    r"(?<!\d)(1[89]|2[015])\d\d(?!\d)|(19|20)\d\d[01]\d[0-3]\d|\d\D{1,20}\d+\D{1,3}\d|\d[-/]\d"
    r"|^\d\d?\W{0,2}[^\W\d]{3}|[^\W\d]{3}\W{0,2}\d\d?$|\d\.\d+\.|[q年月년월]\d|\d[q月월]|年.+月|date\(",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(\D*)(\d+)")
_CLOCK_OR_NUMBER = re.compile(
    r"[0-9]{1,19}((:[0-9]{2}){1,2})?([.,][0-9]{1,20})?([eE]\+?[0-9]{1,2})?"
)
_DAY, _MONTH = "(0?[1-9]|[12][0-9]|3[01])", "(0[1-9]|1[012])"
# Numbers such as 31.12, 311218 and 12312018.
_BARE_DATES = [
    re.compile(rf"{_DAY}(\.{_MONTH}|{_MONTH}(19|20)?[0-9]{{2}})"),
    re.compile(r"(0?[1-9]|1[012])(0[1-9]|[12][0-9]|3[01])(19|20)?[0-9]{2}"),
]
_SAMPLE, _FEWEST_ROWS = 200, 10
_FIRST_YEAR = 1700


def check_undated(table: SourceTable, free: Sequence[int]) -> None:
    """Refuse what looks like dates but is not read, and rows that are seen to be newest first."""
    for column in free:
        if (position := _like_dates(table, column)) is not None:
            problem = ", which looks like a date but cannot be read. Write dates as 2024-01-31."
            raise table.cell_error(position, column, f"{problem} {_OR_NONE}")
    parts = [
        column
        for meaning in (headers.YEAR, headers.MONTH, headers.DAY)
        for column in free
        if headers.means(table.headers[column], meaning)
    ]
    for columns in (parts, *_timing_columns(table, free)):
        if _runs_backwards(table, columns):
            raise table.error(
                f"the rows run from newest to oldest, by {table.listing(columns)}, and no column "
                "holds whole dates. Add one, as 2024-01-31, or put the oldest row first. "
                f"{_OR_NONE}"
            )


def is_quantity(header: str) -> bool:
    """Tell whether a header says that its numbers are no dates."""
    return headers.is_known(header) and not headers.means(header, headers.PERHAPS_DATE)


def _like_dates(table: SourceTable, column: int) -> int | None:
    """Find the first cell of a column whose cells vary as dates do."""
    head = [cell.strip()[:100] for cell in table.head(column, _SAMPLE)]
    cells = [cell for cell in head if not is_null(cell)]
    if len(set(cells)) >= _FEWEST_ROWS and not is_quantity(table.headers[column]):
        bare = any(all(map(form.fullmatch, cells)) for form in _BARE_DATES)
        if bare and len(table.headers) > 1:
            return head.index(cells[0])
    alike = [c for c in cells if not is_number(c) and _LIKE_A_DATE.search(c)]
    if len(alike) <= len(cells) / 2 or all(map(_CLOCK_OR_NUMBER.fullmatch, alike)):
        return None
    # Names, such as "Desk 1" or "UST 2-10", are few and recur. A long table's dates recur too.
    different = list(dict.fromkeys(table.cells(column)))
    if len(different) < max(2, min(len(table) / 2, 20)) or _counts_up(list(dict.fromkeys(alike))):
        return None
    return head.index(alike[0])


def _counts_up(cells: Sequence[str]) -> bool:
    """Tell labels such as "day 1", "day 2" from "dic 30", "dic 29"."""
    found = [match for match in map(_NUMBERED.fullmatch, cells) if match]
    numbers = [int(match[2]) for match in found]
    same = len(found) == len(cells) and len({match[1] for match in found}) == 1
    return same and numbers == sorted(numbers)


def _timing_columns(table: SourceTable, free: Sequence[int]) -> Iterator[list[int]]:
    """Yield each column that may hold times, years or day numbers, with any month and day."""
    for column in free if len(table.headers) > 1 else ():
        # A few rows of any quantity may happen to fall.
        if is_quantity(table.headers[column]) or (column and len(table) < _FEWEST_ROWS):
            continue
        first, *others = (table.head(c, 1)[0].strip() for c in table.columns[column : column + 3])
        if _CLOCK_OR_NUMBER.fullmatch(first) and (":" in first or _number(first) >= _FIRST_YEAR):
            small = [bool(re.fullmatch("[0-9]{1,2}", cell)) for cell in others]
            yield [column, column + 1, column + 2] if small == [True, True] else [column]


def _runs_backwards(table: SourceTable, parts: Sequence[int]) -> bool:
    if not parts or len(table) < 3:
        return False
    # Months or days without their year wrap around, so every step must agree.
    keys: list[list[float]] = []
    for row in zip(*map(table.scan, parts), strict=True):
        if not all(_CLOCK_OR_NUMBER.fullmatch(cell.strip()) for cell in row):
            return False
        keys.append([_number(part) for cell in row for part in cell.split(":")])
        if len(keys) > 1 and keys[-1] > keys[-2]:
            return False
    return keys[0] > keys[-1]


def _number(text: str) -> float:
    """Read a number, and bring it to seconds in case it is a Unix time in a finer unit."""
    number = float(text.replace(",", "."))
    while number >= 1e11:
        number /= 1000
    return number
