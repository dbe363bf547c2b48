"""Making sure that a table has no dates, before its rows are taken as oldest first."""

import re
from collections.abc import Sequence

from riskcore.io import headers
from riskcore.io.numbers import is_null, is_number
from riskcore.io.table import Table

NO_DATES = "none"
"""The ``--date-column`` that says that there is none."""

_OR_NONE = f"If the rows are oldest first as they stand, give --date-column {NO_DATES}."
# A year, or a day and a month, with any word in any script for the month.
_LIKE_A_DATE = re.compile(
    r"(?<!\d)(1[89]|2[015])\d\d(?!\d)|(19|20)\d\d[01]\d[0-3]\d|\d\D{1,20}\d+\D{1,3}\d|\d[-/]\d"
    r"|^\d\d?\W{0,2}[^\W\d]{3}|[^\W\d]{3}\W{1,2}\d\d?$|[q年月년월]\d|\d[q月월]|年.+月|date\(",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(\D*)(\d+)")
_CLOCK_OR_NUMBER = re.compile(r"[0-9]{1,19}([.,:][0-9]{1,20}){0,3}")
_SAMPLE = 200
_FIRST_YEAR = 1700


def check_undated(table: Table, free: Sequence[int]) -> None:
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
    parts = parts or _leading_parts(table, free)
    if _runs_backwards(table, parts):
        raise table.error(
            f"the rows run from newest to oldest, by {table.listing(parts)}, and no column holds "
            f"whole dates. Add one, as 2024-01-31, or put the oldest row first. {_OR_NONE}"
        )


def is_quantity(header: str) -> bool:
    """Tell whether a header says that its numbers are no dates."""
    return headers.is_known(header) and not headers.means(header, headers.PERHAPS_DATE)


def _like_dates(table: Table, column: int) -> int | None:
    """Find the first cell of a column of text whose cells vary as dates do."""
    if table.typed(column) is not None:
        return None
    head = [cell.strip()[:100] for cell in table.head(column, _SAMPLE)]
    cells = [cell for cell in head if not is_null(cell)]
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


def _leading_parts(table: Table, free: Sequence[int]) -> list[int]:
    """Take a first column of times, or of years or day numbers with the whole numbers after it."""
    if 0 not in free or len(table.headers) < 2:
        return []
    first, *others = (table.head(column, 1)[0].strip() for column in table.columns[:3])
    if not _CLOCK_OR_NUMBER.fullmatch(first) or is_quantity(table.headers[0]):
        return []
    if ":" not in first and int(re.split("[.,]", first)[0]) < _FIRST_YEAR:
        return []
    small = [bool(re.fullmatch("[0-9]{1,2}", cell)) for cell in others]
    return [0, 1, 2] if small == [True, True] else [0]


def _runs_backwards(table: Table, parts: Sequence[int]) -> bool:
    # Months or days without their year wrap around, so every step must agree.
    rows = [[cell.strip() for cell in row] for row in zip(*map(table.cells, parts), strict=True)]
    if len(rows) < 3 or not all(_CLOCK_OR_NUMBER.fullmatch(c) for row in rows for c in row):
        return False
    keys = [[_number(part) for cell in row for part in cell.split(":")] for row in rows]
    return keys[0] > keys[-1] and keys == sorted(keys, reverse=True)


def _number(text: str) -> float:
    return float(".".join(re.split("[.,]", text)[:2]))
