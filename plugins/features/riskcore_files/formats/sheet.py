"""From the values of one sheet to a table."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta

import attrs

from riskcore.errors import InputError
from riskcore.text import counted
from riskcore_files.formats.calamine import Grid, Place
from riskcore_files.formats.xlsx_survey import NOT_CALCULATED, address
from riskcore_files.tables.layout import Row, find_layout, is_value
from riskcore_files.tables.table import SourceTable, Typed, cell_text

RECALCULATE = "Open the workbook in a spreadsheet program and save it, which calculates them."
# A time is a fraction of a day, and one made by adding a step to the row above slowly drifts.
_DRIFT = timedelta(milliseconds=50)


def restore(grid: Grid, cells: Mapping[Place, str]) -> Grid:
    """Put more cells into a grid, keeping its rows in order and of one length."""
    if not cells:
        return grid
    width = max(1 + max(column for _, column in cells), max(map(len, grid.values()), default=0))
    whole = {n: grid.get(n, []) for n in sorted({*grid, *(row for row, _ in cells)})}
    for values in whole.values():
        values += [""] * (width - len(values))
    for (row, column), text in cells.items():
        whole[row][column] = text
    return whole


def sheet_table(
    grid: Grid, merged: Sequence[tuple[Place, Place]], name: str, header_row: int | None
) -> SourceTable:
    """Find the header and the data. Rows and columns keep the numbers that Excel gives them."""
    notices = _spread(grid, merged)
    columns = [_texts(values) for values in zip(*grid.values(), strict=True)]
    stale = [
        (row, column)
        for column, cells in enumerate(columns)
        if NOT_CALCULATED in cells
        for row, cell in zip(grid, cells, strict=True)
        if cell == NOT_CALCULATED
    ]
    rows = list(_rows(list(grid), columns))
    try:
        table = find_layout(rows, name, header_row).table(name, rows)
    except InputError:
        if stale:
            raise _not_calculated(name, min(stale)) from None
        raise
    # Text cells may come from any country, so a point in them gets no benefit of the doubt.
    table = attrs.evolve(table, delimiter="", notices=(*notices, *table.notices))
    return _guarded(table, grid, stale) if stale else table


def _rows(positions: Sequence[int], columns: Sequence[Sequence[str]]) -> Iterator[Row]:
    used = [cells for cells in columns if any(cells)]
    if len(used) == 1:
        # In a lone column, an empty row is a missing value.
        cells = dict(zip(positions, used[0], strict=True))
        return ((n + 1, [cells.get(n, "")]) for n in range(positions[0], positions[-1] + 1))
    return ((n + 1, cells) for n, *cells in zip(positions, *columns, strict=True))


def _spread(grid: Grid, merged: Sequence[tuple[Place, Place]]) -> list[str]:
    """Repeat a merged label down the rows of data, or across the columns of a header.

    A number stays in its first cell: a P&L merged over two days was not made on each.
    """
    positions, down = list(grid), []
    for (top, left), (bottom, right) in merged:
        first = grid.get(top, [])
        if left >= len(first) or not isinstance(label := first[left], str | date) or not label:
            continue
        below = positions[bisect_right(positions, top) : bisect_left(positions, bottom + 1)]
        for row in below:
            if grid[row][left] == "" and _has_values(grid[row]):
                grid[row][left] = label
                down.append((top, left))
        # A title stands alone in its row.
        if right > left and len(first) - first.count("") > 1 and not _has_values(first):
            first[left : right + 1] = [cell or label for cell in first[left : right + 1]]
    if not down:
        return []
    return [f"Merged cells were repeated on each of their rows, first {address(min(down))}."]


def _has_values(row: Sequence[object]) -> bool:
    return any(not isinstance(cell, str) or is_value(cell) for cell in row)


def _texts(values: Sequence[object]) -> list[str]:
    if {datetime, time, timedelta} & set(map(type, values)):
        values = _without_drift(values)
        # calamine gives midnight as a date, and a column reads quickest in one form.
        if any(isinstance(v, datetime) and v.time() != time.min for v in values):
            values = [datetime.combine(v, time.min) if type(v) is date else v for v in values]
        else:
            values = [v.date() if isinstance(v, datetime) else v for v in values]
    return list(map(cell_text, values))


def _without_drift(values: Sequence[object]) -> Sequence[object]:
    """Round times to the second, if all are near one and no two become the same."""
    rounded: dict[object, object] = {}
    for value in set(values):
        if isinstance(value, datetime) and value.year < date.max.year:
            moment = value
        elif isinstance(value, time):
            moment = datetime.combine(date.min, value)
        elif isinstance(value, timedelta) and value.days == 0:
            moment = datetime.min + value
        else:
            continue
        whole = (moment + _DRIFT).replace(microsecond=0)
        if abs(whole - moment) > _DRIFT:
            return values
        rounded[value] = whole if isinstance(value, datetime) else whole.time()
    if len(set(rounded.values())) < len(rounded):
        return values
    return [rounded.get(value, value) for value in values]


def _guarded(table: SourceTable, grid: Grid, stale: Sequence[Place]) -> SourceTable:
    """Refuse formulas without a value where they matter, and note them where they may not."""
    last = table.rows[-1] if len(table) else 0
    for row, column in sorted(stale):
        # A total has a label before it. Any other such row was data, and was taken for a note.
        if row >= last and not any(isinstance(c, str) and c for c in grid[row][:column]):
            raise _not_calculated(table.name, (row, column))

    def typed(column: int) -> Typed:
        for number in table.rows[table.cells(column) == NOT_CALCULATED][:1]:
            raise InputError(
                f"{table.name}, row {number}: {table.label(column)} holds formulas with no saved "
                f"value. {RECALCULATE}"
            )
        return table.typed(column)

    notice = (
        f"No value is saved for {counted(len(stale), 'formula')}, first in cell "
        f"{address(min(stale))}. {RECALCULATE}"
    )
    return attrs.evolve(table, typed=typed, notices=(*table.notices, notice))


def _not_calculated(name: str, place: Place) -> InputError:
    return InputError(
        f"{name}, row {place[0] + 1}: there are formulas with no saved value, first in cell "
        f"{address(place)}. {RECALCULATE}"
    )
