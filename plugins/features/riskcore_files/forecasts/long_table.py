"""Noticing that a table which was to be one history holds many desks."""

from collections.abc import Collection

from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore_files.dates.timeline import RepeatedDate, find_date_column
from riskcore_files.forecasts.columns import ColumnRequest, select_columns
from riskcore_files.forecasts.history import read_history
from riskcore_files.forecasts.wide_book import wide_advice
from riskcore_files.options import Options
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable


def single_history(
    table: SourceTable, wanted: ColumnRequest, missing: str | None, options: Options
) -> Forecasts:
    """Read a table as one history, and point to ``--by`` if it seems to hold several."""
    try:
        forecasts = read_history(table, wanted, missing, options)
    except InputError as error:
        if (column := _splitting_column(table, wanted, options)) is not None:
            raise InputError(f"{error} {_advice(table, column)}") from None
        if advice := wide_advice(table, wanted):
            raise InputError(f"{error} {advice}") from None
        if isinstance(error, RepeatedDate):
            raise InputError(f"{error} For a table of many desks, give --by COLUMN.") from None
        raise
    for column in table.columns:
        if headers.means(table.headers[column], headers.DESK) and len(_names(table, column)) > 1:
            if "date" not in forecasts.record["columns"]:
                raise table.error(f"the rows are not one history. {_advice(table, column)}")
            # No dates clash, so this may be one desk that was renamed.
            notice = f"All rows were read as one history. {_advice(table, column)}"
            return forecasts._replace(notices=(*forecasts.notices, notice))
    return forecasts


def _splitting_column(table: SourceTable, wanted: ColumnRequest, options: Options) -> int | None:
    """Find the column with the fewest values that tells apart the rows of one date."""
    try:
        selection = select_columns(table, wanted, [])
        taken = {*selection.required, *selection.optional}
        dated = find_date_column(table, options.date_column, taken, [])
    except InputError:
        return None
    if dated is None:
        return None
    dates = table.cells(dated)
    repeats = len(table) - len(set(dates))
    found = [
        (not headers.means(table.headers[column], headers.DESK), count, column)
        for column in set(table.columns) - taken - {dated}
        if 1 < (count := len(_names(table, column))) <= len(table) / 2
        and len(table) - len(set(zip(dates, table.cells(column), strict=True))) < repeats / 10
    ]
    return min(found)[-1] if found else None


def _names(table: SourceTable, column: int) -> Collection[str]:
    return {cell.strip() for cell in table.cells(column)} - {""}


def _advice(table: SourceTable, column: int) -> str:
    return (
        f"There are {len(_names(table, column)):,} names in {table.label(column)}: to judge each "
        f"on its own, give --by {table.listing([column])}."
    )
