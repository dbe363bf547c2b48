"""The row names and numbers that R and pandas write before the first column."""

import csv
import re
from collections.abc import Sequence
from itertools import islice, pairwise

from riskcore_files.dates.reading import is_date
from riskcore_files.dates.timeline import sample_cells
from riskcore_files.formats.lines import lines_of
from riskcore_files.tables import headers
from riskcore_files.tables.layout import is_text
from riskcore_files.tables.table import SourceTable

_LINES, _CHARACTERS = 30, 100_000
# What pandas and readr call a column without a name, and then names that an asset may have too.
_UNNAMED = re.compile(r"(unnamed: \d+(\.\d+|_level_\d)?|\.\.\.\d+|level_0|__index_level_0__)?")
_PERHAPS_UNNAMED = re.compile(r"x(\.?1)?|v1|index|row(\.?names?|id)?|obs|id|no\.?|#")
_CUT_NUMBER = re.compile(r"(^|,)-?\d+,(\d+|\d{3}\.\d+)(,|$)")


def counts_rows(table: SourceTable, column: int) -> bool:
    """Tell whether a column only numbers the rows, which may since have been cut or sorted."""
    cells = [cell.strip() for cell in sample_cells(table, column)]
    if not cells or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    numbers = list(map(int, cells))
    if len(numbers) > 2 and numbers in (
        list(range(len(numbers))),
        list(range(1, len(numbers) + 1)),
    ):
        return True
    header = headers.fold(table.headers[column])
    if _UNNAMED.fullmatch(header) and (header or (column == 0 and any(table.headers))):
        return True
    steps = [abs(after - before) for before, after in pairwise(numbers)]
    return bool(_PERHAPS_UNNAMED.fullmatch(header)) and steps.count(1) > 0.75 * len(steps)


def delimiter_of_row_names(data: bytes, given: str | None) -> str | None:
    """Return the delimiter if, as from R's write.table, the header leaves out the first column."""
    head = [line.strip(" \n") for line in islice(lines_of(data), _LINES)]
    lines = [line for line in head if line]
    if len(lines) < 3 or not head[0] or max(map(len, lines)) > _CHARACTERS:
        return None
    bare = re.sub(r'"[^"]*"', "", lines[0])
    for delimiter in given or [d for d in "\t;|," if d in bare][:1] or " \t;,":
        names, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        if not rows or any(len(row) != len(names) + 1 or not row[-1] for row in rows):
            continue
        # A comma within each row's number gives a cell too many as well.
        unquoted = (re.sub(r'"[^"]*"', "x", line) for line in lines[1:])
        if delimiter == "," and all(map(_CUT_NUMBER.search, unquoted)):
            continue
        quoted = all(line.startswith('"') for line in lines)
        if all(map(is_text, names)) and _are_row_names(rows, names[0], quoted):
            return delimiter
    return None


def _are_row_names(rows: Sequence[Sequence[str]], first_header: str, quoted: bool) -> bool:
    cells = [row[0] for row in rows]
    if len(set(cells)) < len(cells):
        return False
    if any(headers.means(first_header, m) for m in (headers.DATE, headers.PERHAPS_DATE)):
        return not any(map(is_date, cells)) and all(is_date(row[1]) for row in rows)
    counted = cells == [str(number) for number in range(1, len(cells) + 1)]
    return quoted or counted or all(map(is_date, cells))
