"""Reading a long table of many desks. What is wrong with one desk's rows costs that desk only."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.notices import listing
from riskcore.text import counted
from riskcore_files.dates.time_column import find_time_column, with_times
from riskcore_files.dates.timeline import find_date_column
from riskcore_files.forecasts.columns import ColumnRequest, select_columns
from riskcore_files.forecasts.history import SharedColumns, columns_notices, read_history
from riskcore_files.forecasts.period import OutsidePeriod
from riskcore_files.forecasts.saved import Saved
from riskcore_files.options import Options
from riskcore_files.tables.grouping import dates_of_rows, lookalikes, read_by_name, rows_by_name
from riskcore_files.tables.numbers import decimal_mark
from riskcore_files.tables.table import SourceTable, quoted

_MOST_NAMED = 20


def book_from(
    table: SourceTable, by: str, request: ColumnRequest, missing: str | None, options: Options
) -> Book:
    """Settle columns, decimal marks and date order for the whole file, then read each desk."""
    notices = list(table.notices)
    table = attrs.evolve(table, cells=cache(table.cells), notices=())
    named = table.find(by, "--by")
    # What riskcore wrote has exact names, and a model's name of its own for each series.
    exact = named == Saved.series_column(table)
    selection = select_columns(table, request, notices, keep_empty=exact)
    numeric = [*selection.required, *selection.optional]
    if not exact or request != ColumnRequest(levels=request.levels, extras=request.extras):
        notices.extend(columns_notices(table, selection, request))
    numbered = exact and options.date_column is None and Saved(table).has_day_labels
    dated = None if numbered else find_date_column(table, options.date_column, numeric, notices)
    if named in (*numeric, dated):
        raise table.error(
            f"{table.label(named)} holds figures or dates. Give --by the column of desks' names."
        )
    marks = {column: options.decimal or decimal_mark(table, column) for column in numeric}
    dates = None if dated is None else dates_of_rows(table, dated, options.date_order, notices)
    timed = find_time_column(table, dated, options.time_column)
    if dated is not None and dates is not None:
        dates = with_times(table, dated, dates, options.time_column, notices, lenient=True)

    groups = rows_by_name(table, named, exact)

    def read(name: str) -> Forecasts:
        rows = groups[name]
        part, days = table.take(rows), None if dates is None else dates[rows]
        if not name:
            on = f" on {counted(len(rows), 'row')}. Give each row its desk."
            raise part.cell_error(0, named, on)
        if dated is not None and days is not None and days.hasnans:
            problem = ", which is not a date as the other rows write them. Correct it."
            if timed is not None:
                problem = f", and it or {table.label(timed)} is not as on other rows. Correct it."
            raise part.cell_error(int(days.isna().argmax()), dated, problem)
        settled = SharedColumns(selection, marks, dated, days)
        forecasts = read_history(part, request.of_desk(name), missing, options, settled)
        return forecasts if exact else forecasts._replace(name=name)

    return read_desks(groups, read, request, notices, {**table.record, "by": table.title(named)})


def read_desks(
    names: Collection[str],
    read: Callable[[str], Forecasts],
    request: ColumnRequest,
    notices: Iterable[str],
    record: Mapping[str, Any],
) -> Book:
    """Read each desk, and list those that cannot be read."""

    def within_period(name: str) -> Forecasts | None:
        try:
            return read(name)
        except OutsidePeriod:
            return None

    found, failed = read_by_name(names, within_period)
    desks = {name: desk for name, desk in found.items() if desk is not None}
    if not desks and not failed:
        raise InputError("No desk has a row in the period. Check --start, --end and --as-of.")
    if not desks:
        name, why = next(iter(failed.items()))
        raise InputError(f"No desk could be read. The first is {quoted(name)}: {why}")
    notices = [*notices, *lookalikes(names, "desks"), *_stale(desks)]
    if absent := [name for name in found if name not in desks]:
        notices.append(f"Left out, for having no row in the period: {listing(absent)}.")
    record = {**record, **request.period.record}
    if request.waivers:
        record["waivers"] = request.waivers.record
    for side in (request.period.calendar, request.waivers):
        if side and (strangers := sorted(set(side.desks).difference(names))):
            notices.append(
                f"{side.record['file']} names desks that are not in this file, so those rows were "
                f"not used: {listing(strangers)}."
            )
    return Book(desks, failed, tuple(notices), record)


def _stale(desks: Mapping[str, Forecasts]) -> list[str]:
    """Name the desks that end over a week, and over two of their own steps, before the latest."""
    dates = {
        name: index.tz_localize(None).to_numpy()
        for name, desk in desks.items()
        if isinstance(index := desk.returns.index, pd.DatetimeIndex)
    }
    if not dates:
        return []
    latest = max(days[-1] for days in dates.values())
    stale = [
        name
        for name, days in dates.items()
        if latest - days[-1] > np.timedelta64(7, "D")
        and (len(days) < 2 or latest - days[-1] > 2 * np.median(np.diff(days)))
    ]
    if not stale:
        return []
    ends = [f"{quoted(n)} ends on {pd.Timestamp(dates[n][-1]).date()}" for n in stale[:_MOST_NAMED]]
    more = f", and {len(stale) - _MOST_NAMED:,} more end early" if stale[_MOST_NAMED:] else ""
    return [
        f"The file runs to {pd.Timestamp(latest).date()}, but {', '.join(ends)}{more}. Such a "
        "desk is stale, and its results say nothing of the days since. Unless it was closed, add "
        "those days."
    ]
