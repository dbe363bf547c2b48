"""Reading the many series of a wide or long table. A bad cell costs its own series only."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.forecasting.many.panel import Panel
from riskcore.text import counted
from riskcore_files.dates.rows import Dating, on_local_days
from riskcore_files.dates.time_column import with_times
from riskcore_files.options import Options
from riskcore_files.prices.assets import asset_columns, choice_notices, column_names
from riskcore_files.prices.reading import (
    Located,
    Quantity,
    column_readers,
    find_column,
    guess_column,
    read_column,
)
from riskcore_files.tables import headers
from riskcore_files.tables.grouping import dates_of_rows, lookalikes, read_by_name, rows_by_name
from riskcore_files.tables.numbers import decimal_mark
from riskcore_files.tables.table import SourceTable

Finish = Callable[[Located], Any]
"""Makes what the panel is to hold of a series. An error in it costs that series only."""
_SERIES = attrgetter("series")


def read_wide(
    table: SourceTable,
    columns: Sequence[str],
    quantity: Quantity,
    options: Options,
    finish: Finish = _SERIES,
) -> Panel:
    """Read the columns that are named, or else every asset's."""
    chosen = [find_column(table, column, quantity) for column in columns]
    if not (chosen := chosen or asset_columns(table, options)):
        raise table.error(
            f"--all-columns finds no column per asset among {table.listing()}. For one asset, "
            "leave it out. If a column names the assets, give --by COLUMN."
        )
    names = column_names(table, chosen)
    notices = [] if columns else choice_notices(table, chosen, names, quantity, options)
    readers = dict(zip(names, column_readers(table, chosen, quantity, options), strict=True))
    series, failed = read_by_name(names, lambda name: finish(readers[name]()))
    return Panel(series, failed, tuple(notices), table.record)


def read_long(
    table: SourceTable,
    by: str,
    column: str | None,
    quantity: Quantity,
    options: Options,
    finish: Finish = _SERIES,
) -> Panel:
    """Settle the column, decimal mark and date order for the whole file, then read each series."""
    notices = list(table.notices)
    table = attrs.evolve(table, cells=cache(table.cells), typed=cache(table.typed), notices=())
    named = table.find(by, "--by")
    given = None if column is None else find_column(table, column, quantity)
    dating = Dating(table, options, () if given is None else (given,))
    of_values = any(headers.means(table.headers[named], m) for m in quantity.meanings)
    if named in (given, dating.column, dating.time_column) or (of_values and given is None):
        raise table.error(
            f"{table.label(named)} holds {quantity.noun}s or dates. Give --by the series' names."
        )
    notices += dating.notices
    values = guess_column(table, dating, quantity, notices, named) if given is None else given
    options = attrs.evolve(options, decimal=options.decimal or decimal_mark(table, values))
    dates = None
    if dating.column is not None:
        dates = dates_of_rows(table, dating.column, options.date_order, notices)
        dates = with_times(table, dating.column, dates, options.time_column, notices, lenient=True)

    groups = rows_by_name(table, named, False)

    def read(name: str) -> Any:
        rows = groups[name]
        part = table.take(rows)
        if not name:
            on = f" on {counted(len(rows), 'row')}. Give each row its series."
            raise part.cell_error(0, named, on)
        own = _Settled(dating, part, options, None if dates is None else dates[rows], named)
        return finish(read_column(part, values, own, quantity, []))

    series, failed = read_by_name(groups, read)
    notices += lookalikes(groups, "series")
    return Panel(series, failed, tuple(notices), {**table.record, "by": table.title(named)})


class _Settled(Dating):
    """One series' share of the dates of a long table, which are NaT where they are unreadable."""

    def __init__(
        self,
        whole: Dating,
        part: SourceTable,
        options: Options,
        dates: pd.DatetimeIndex | None,
        by: int,
    ) -> None:
        self.table, self.options, self.notices = part, options, []
        self.column, self.time_column = whole.column, whole.time_column
        self.ticker_column = None if whole.ticker_column == by else whole.ticker_column
        if dates is not None and self.column is not None:
            self._written = np.asarray(dates.notna())
            self._dates = on_local_days(
                part.take(self._written), self.column, dates[self._written], options, self.notices
            )
