"""Finding a table's dates, and putting its rows in order with one per date."""

import re
from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.text import counted, day_name
from riskcore_files.dates.order import is_monthly
from riskcore_files.dates.reading import is_date
from riskcore_files.dates.serial_numbers import as_months, number_kind
from riskcore_files.dates.undated import NO_DATES, check_undated, is_quantity
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null, is_number
from riskcore_files.tables.table import SourceTable

_SAMPLE, _FEWEST_STEPS = 20, 10
# "Date.1", "Date2", "Date MSFT", or no header at all.
_FURTHER_DATE = re.compile(r"((date|datum|fecha|data).*)?")


class RepeatedDate(InputError):
    """Two rows have the same date and different values."""


class SeveralDates(InputError):
    """More than one column could be the dates. ``problem`` says so, without a remedy."""

    problem: str


def find_date_column(
    table: SourceTable, named: str | None, taken: Collection[int], notices: list[str]
) -> int | None:
    """Pick the column of dates by its header, or else by what it holds. None if there is none."""
    if named is not None and str(named).lower() == NO_DATES and named not in table.headers:
        return None
    if named is not None:
        if (column := table.find(named, "--date-column")) in taken:
            raise table.error(
                f"{table.label(column)} cannot hold both the dates and the values. "
                "Give another --date-column."
            )
        return column
    free = [column for column in table.columns if column not in taken]
    found = [column for column in free if headers.means(table.headers[column], headers.DATE)]
    if not found:
        found = [column for column in free if _holds_dates(table, column)]
        found = found or [column for column in free if _numbers_dates(table, column)][:1]
        if len(found) == 1 and not headers.means(table.headers[found[0]], headers.PERHAPS_DATE):
            notices.append(f"The dates are from {table.label(found[0])} (--date-column).")
    if len(found) > 1:
        alike = len({table.headers[column] for column in found}) < len(found)
        how = f", by number: {' or '.join(str(c + 1) for c in found[:_SAMPLE])}" if alike else ""
        problem = f"{table.name}: several columns hold dates: {table.listing(found)}."
        error = SeveralDates(f"{problem} Pick one with --date-column{how}.")
        error.problem = problem
        raise error
    if found:
        _check_one_table(table, found[0], taken)
    if not found:
        check_undated(table, free)
        notices.append("No dates were found (--date-column), so rows are taken as oldest first.")
    return found[0] if found else None


def _check_one_table(table: SourceTable, dated: int, taken: Collection[int]) -> None:
    """Refuse values that stand behind dates of their own, as in two tables side by side."""
    for column in range(dated + 2, max(taken, default=0)):
        if (
            column not in taken
            and headers.means(table.headers[column], _FURTHER_DATE)
            and _holds_dates(table, column)
            and (table.cells(column) != table.cells(dated)).any()
        ):
            raise table.error(
                f"{table.label(dated)} and {table.label(column)} hold different dates, as in two "
                "tables side by side. Pick one with --date-column, or give each table a file."
            )


def sample_cells(table: SourceTable, column: int) -> list[str]:
    """Return the first few cells of a column that are not null."""
    cells = (cell for cell in table.scan(column) if not is_null(cell))
    cells = (cell for cell in cells if cell.strip() not in table.na_values)
    return [cell for cell, _ in zip(cells, range(_SAMPLE), strict=False)]


def _holds_dates(table: SourceTable, column: int) -> bool:
    cells = sample_cells(table, column)
    # "Data" is Polish for a date, but in English may head anything.
    if cells and headers.key(table.headers[column]) == "data":
        return not all(map(is_number, cells)) or all(is_date(c) or _is_day(c) for c in cells)
    # 20240131 could be a volume as well, but hardly on every row.
    dates = [cell for cell in cells if is_date(cell)]
    if any(map(is_number, dates)):
        return all(map(is_date, cells)) and all(cell.strip()[4:6] <= "12" for cell in cells)
    return len(dates) > len(cells) / 2


def _is_day(cell: str) -> bool:
    return number_kind(cell) == "serial" and not cell.strip()[6:].strip("0")


def _numbers_dates(table: SourceTable, column: int) -> bool:
    """Tell whether bare numbers are dates, which takes a fitting header and a calendar's steps."""
    header = table.headers[column]
    unnamed, leading = column == 0 and not header, column == 0 and not is_quantity(header)
    if len(table.headers) < 2 or not (leading or headers.means(header, headers.PERHAPS_DATE)):
        return False
    cells = sample_cells(table, column)
    kind = number_kind(cells[0]) if cells else None
    if kind is None or any(number_kind(cell) != kind for cell in cells):
        return False
    polish = headers.key(header) == "data"
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    steps = np.diff(numbers)
    ordered = bool((steps >= 0).all() or (steps <= 0).all())
    timed = headers.means(header, headers.INSTANT)
    if kind == "long":
        return timed or (ordered and (polish or _in_minutes(numbers)))
    counts_days = kind == "serial" or (kind == "six digits" and 69e4 < numbers[0] < 77e4)
    if counts_days and ordered and (polish or timed or _skips_weekends(numbers)):
        return True
    if kind == "serial" or not (unnamed or headers.means(header, headers.PERHAPS_DATE)):
        return False
    if kind == "six digits":
        months = as_months(numbers.astype(int))
        if np.isnat(months).any():
            return False
        return headers.means(header, headers.MONTH) or is_monthly(months)
    # Row numbers climb by one too, but do not stop at this year.
    last = table.at(column, np.array([len(table) - 1]))[0]
    past = number_kind(last) == kind and max(int(last.strip()[:4]), *numbers) <= date.today().year
    yearly = len(numbers) > 1 and set(np.diff(numbers)) in ({1}, {-1})
    return past and yearly and (unnamed or polish or headers.means(header, headers.YEAR))


def _in_minutes(numbers: Array) -> bool:
    """Tell whether numbers differ throughout, by whole minutes if they are Unix times."""
    steps = np.diff(numbers)
    return len(steps) >= _FEWEST_STEPS and bool(((steps != 0) & (steps % 60 == 0)).all())


def _skips_weekends(numbers: Array) -> bool:
    """Tell whether whole numbers mostly step by one, but keep to five days of the week."""
    steps = np.abs(np.diff(numbers))
    daily = len(steps) >= _FEWEST_STEPS and np.median(steps) == 1 and steps.min() == 1
    return bool(daily and len(set(numbers % 7)) == 5)


def in_order(
    table: SourceTable, dates: pd.DatetimeIndex, values: Mapping[int, Array], notices: list[str]
) -> Array:
    """Return the positions of the rows, oldest first and one per date.

    ``values`` holds the columns in use, on which rows of the same date must agree.
    """
    if dates.is_monotonic_increasing and dates.is_unique:
        return np.arange(len(dates))
    order = np.asarray(dates.argsort(kind="stable"))
    if not dates.is_monotonic_increasing:
        was = "ran from newest to oldest" if dates.is_monotonic_decreasing else "were out of order"
        notices.append(f"The rows {was}, and were sorted by date.")
    stamps = (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()[order]
    repeats = np.flatnonzero(stamps[1:] == stamps[:-1]) + 1
    for column, numbers in values.items():
        first, second = numbers[order[repeats - 1]], numbers[order[repeats]]
        differ = repeats[(first != second) & ~(np.isnan(first) & np.isnan(second))]
        if differ.size:
            one, other = order[differ[0] - 1], order[differ[0]]
            raise RepeatedDate(
                f"{table.name}, rows {table.rows[one]} and {table.rows[other]}: the date "
                f"{day_name(dates[one])} is repeated with different values in "
                f"{table.label(column)} ({numbers[one]} and {numbers[other]}). "
                "Keep one row per date."
            )
    if repeats.size:
        notices.append(
            f"Dropped {counted(repeats.size, 'repeated row')}, first row "
            f"{table.rows[order[repeats].min()]}."
        )
    return np.delete(order, repeats)
