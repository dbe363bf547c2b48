"""The dates of a table's rows, read once however many of its columns are wanted."""

import re
from collections.abc import Collection
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.dates.clocks import is_daily, is_daily_in_zone, trading_days
from riskcore_files.dates.reading import read_dates
from riskcore_files.dates.time_column import find_time_column, with_times
from riskcore_files.dates.timeline import find_date_column
from riskcore_files.options import Options
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable

_IN_UTC = re.compile(r"(Z|\+00:00|^[0-9.]{9,})$")


class Dating:
    """A table's columns of dates, times and tickers, and what they say."""

    lost_times = False
    """The rows are daily and had times of day, which were dropped."""

    def __init__(self, table: SourceTable, options: Options, taken: Collection[int] = ()) -> None:
        self.table, self.options = table, options
        self.notices: list[str] = []
        self.column = find_date_column(table, options.date_column, taken, self.notices)
        self.time_column = find_time_column(table, self.column, options.time_column)
        free = (column for column in table.columns if column not in taken)
        self.ticker_column = next(
            (c for c in free if headers.means(table.headers[c], headers.TICKER)), None
        )

    def of(self, rows: Array) -> pd.DatetimeIndex | None:
        """Return the dates of the rows where a mask is true, or None if the table has none."""
        if self.column is None:
            return None
        if (lacking := rows & ~self._written).any():
            remedy = "Write it as 2024-01-31, remove the row, or give another --date-column."
            problem = f", which is not a date. {remedy}"
            raise self.table.cell_error(int(lacking.argmax()), self.column, problem)
        return self._dates[rows[self._written]]

    def take(self, rows: Array) -> "Dating":
        """Keep the rows where a mask is true, with what the whole column has settled."""
        part = copy(self)
        part.table, part._written = self.table.take(rows), self._written[rows]
        part._dates = self._dates[rows[self._written]]
        return part

    def within_span(self, margin: int) -> Array:
        """Mark the rows of the options' span and of ``margin`` earlier days, and undated ones."""
        assert self.options.span is not None
        days = self._dates.tz_localize(None).normalize().to_numpy()
        try:
            first, last = (np.datetime64(day or "NaT", "D") for day in self.options.span)
        except ValueError:
            raise InputError("--start and --end take dates such as 2018-12-31.") from None
        first = min(np.unique(days[days < first])[::-1][:margin], default=first)
        rows = ~self._written
        rows[self._written] = ~((days < first) | (days > last))
        return rows

    @cached_property
    def _written(self) -> Array:
        assert self.column is not None
        if isinstance(typed := self.table.typed(self.column), pd.DatetimeIndex):
            return np.asarray(typed.notna())
        return np.fromiter(map(bool, map(str.strip, self.table.cells(self.column))), bool)

    @cached_property
    def _dates(self) -> pd.DatetimeIndex:
        # Rows without a value may settle the order of day and month, so their dates are read too.
        assert self.column is not None
        table, options = self.table.take(self._written), self.options
        dates = read_dates(table, self.column, options.date_order, self.notices)
        dates = with_times(table, self.column, dates, options.time_column, self.notices)
        days = on_local_days(table, self.column, dates, options, self.notices)
        self.lost_times = not days.equals(dates)
        return days


def on_local_days(
    table: SourceTable, column: int, dates: pd.DatetimeIndex, options: Options, notices: list[str]
) -> pd.DatetimeIndex:
    """Give the rows of one series their local dates if they are daily, and else leave them."""
    name = dates.name
    if is_daily_in_zone(dates) and not all(map(_IN_UTC.search, table.cells(column))):
        # Among the rows of other series these looked intraday, and so lost their own zone.
        dates = read_dates(table, column, options.date_order, [])
        dates = with_times(table, column, dates, options.time_column, [])
    times = dates.tz_localize(None).to_numpy()
    if (dates.tz is None and dates.is_normalized) or not is_daily(times):
        return dates.rename(name)
    days = times.astype("M8[D]") if dates.tz is None else trading_days(times, notices)
    return pd.DatetimeIndex(days.astype("M8[us]"), name=name)
