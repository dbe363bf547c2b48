"""Reading one series from a file: prices, returns or any other level."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Unpack

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.quality.checks import quality_checks
from riskcore.forecasting.series import Series
from riskcore.forecasting.tags import seal
from riskcore.text import counted
from riskcore_files.dates.rows import Dating
from riskcore_files.dates.timeline import in_order, sample_cells
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options, SeriesReading
from riskcore_files.prices import tickers
from riskcore_files.tables import headers
from riskcore_files.tables.markers import (
    are_codes,
    as_crsp_prices,
    holds_losses,
    na_flags,
    with_crsp_codes,
    without_markers,
)
from riskcore_files.tables.numbers import is_number, read_numbers
from riskcore_files.tables.one_series import check_no_totals, check_one_asset
from riskcore_files.tables.row_names import counts_rows
from riskcore_files.tables.table import SourceTable, quoted


class SeveralColumns(InputError):
    """More than one column could be the series."""


@attrs.frozen
class Quantity:
    """What a column holds, and how to find it."""

    noun: str
    meanings: Sequence[headers.Meaning]
    """The headers to look for, best first."""
    positive: bool = False
    flag: str = "--column"
    if_returns: str = "pass --returns, or use rc.read_returns"
    """What to do if it must be positive, and looks like returns."""


@attrs.frozen(eq=False)
class Located:
    """A series with the place that it was read from, so that the cells beside it can be read."""

    series: Series
    table: SourceTable
    column: int
    rows: Array
    """The position in the table of each value."""
    options: Options


_MOST_LISTED = 15
_LEVELS = (headers.ADJUSTED, headers.CLOSE, headers.PRICE)
PRICES = Quantity("price", _LEVELS, positive=True)
RETURNS = Quantity("return", (headers.RETURN, headers.PNL, headers.LOSS))
VALUES = Quantity("value", _LEVELS)
_VOLUMES = Quantity("volume", (headers.VOLUME,), flag="--volume-column")


def read_prices(
    path: Source,
    column: str | None = None,
    **reading: Unpack[SeriesReading],
) -> Series:
    """Read a column of prices from a file, oldest first.

    What a file leaves open is decided from its contents, with a notice, or refused if a guess is
    not safe. Rows without a price are dropped.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps in gzip or zip. ``-`` is standard input.
    column : str, optional
        A header, a ticker or a number from 1. By default the adjusted close, or else the close.
    **reading
        The keywords under Other Parameters, which are needed only where the file is ambiguous.

    Other Parameters
    ----------------
    member : str, optional
        The file to read in a zip archive that holds several.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        The encoding of text that is not Unicode, such as ``cp1250``.
    delimiter : str, optional
        What parts the cells: one character, ``tab`` or ``space``.
    header_row : int, optional
        The row that names the columns, counted from 1. 0 means that there is none.
    decimal : {".", ","}, optional
        The decimal mark.
    date_column : str, optional
        The column of dates, or ``none`` to take the rows as they stand, oldest first.
    time_column : str, optional
        The column of times, if they stand apart from the dates.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year.
    na_values : str, float or list of these, optional
        What stands for a missing value, besides empty cells and words such as ``NA``.
    kind : {"log", "simple", "difference"}, optional
        The returns that the prices are for. With ``difference`` a price may be zero or negative.
    span : (str, str), optional
        The first and last day that will be used. Either may be None. A fault outside them costs
        the rows outside them, and is no error.

    Returns
    -------
    pandas.Series
        The prices by date. ``attrs["notices"]`` says what was guessed, dropped or found odd.

    Examples
    --------
    >>> import io
    >>> import riskcore as rc
    >>> file = io.StringIO("Datum;Schluss\\n31.01.2024;1.020,5\\n30.01.2024;1.000,0")
    >>> rc.read_prices(file).tolist()
    [1000.0, 1020.5]
    """
    options = Options.of(read_prices, SeriesReading(kind="log") | reading, SeriesReading)
    return series_of(open_table(path, options), column, PRICES, options)


def read_returns(
    path: Source,
    column: str | None = None,
    *,
    pnl_positive: str | None = None,
    **reading: Unpack[SeriesReading],
) -> Series:
    """Read a column of returns or P&L from a file, oldest first.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps in gzip or zip. ``-`` is standard input.
    column : str, optional
        A header or a number from 1. By default the one headed as returns, P&L or losses, or else
        the only column of numbers.
    pnl_positive : {"gain", "loss"}, optional
        What a positive number is. By default a gain, unless the header says loss.
    **reading
        As for ``read_prices``: ``member``, ``sheet``, ``encoding``, ``delimiter``, ``header_row``,
        ``decimal``, ``date_column``, ``time_column``, ``date_order``, ``na_values``, ``span`` and
        ``kind``. With ``kind="simple"``, a return of -1 or less is an error.

    Returns
    -------
    pandas.Series
        The returns by date, with gains positive. ``attrs["notices"]`` says what was assumed.

    Examples
    --------
    >>> import io
    >>> import riskcore as rc
    >>> rc.read_returns(io.StringIO("Date,Loss\\n2024-01-30,1.5%\\n2024-01-31,-2%")).tolist()
    [-0.015, 0.02]
    """
    options = Options.of(read_returns, reading, SeriesReading)
    options = attrs.evolve(options, pnl_positive=pnl_positive)
    return series_of(open_table(path, options), column, RETURNS, options)


def read_series(
    path: Source,
    column: str | None = None,
    **reading: Unpack[SeriesReading],
) -> Series:
    """Read levels of any sign, such as the VIX or a yield, oldest first.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps in gzip or zip. ``-`` is standard input.
    column : str, optional
        A header, a ticker or a number from 1. By default the close, or the only column of numbers.
    **reading
        As for ``read_prices``: ``member``, ``sheet``, ``encoding``, ``delimiter``, ``header_row``,
        ``decimal``, ``date_column``, ``time_column``, ``date_order``, ``na_values`` and ``span``.

    Returns
    -------
    pandas.Series
        The values by date. ``attrs["notices"]`` says what was guessed, dropped or found odd.

    Examples
    --------
    >>> import io
    >>> import riskcore as rc
    >>> rc.read_series(io.StringIO("Date,Yield\\n2020-03-09,-0.86\\n2020-03-10,-0.79")).tolist()
    [-0.86, -0.79]
    """
    options = Options.of(read_series, reading, SeriesReading)
    return series_of(open_table(path, options), column, VALUES, options)


def read_volume(
    path: Source,
    column: str | None = None,
    **reading: Unpack[SeriesReading],
) -> "Series | None":
    """Read traded volume, as ``read_prices`` reads prices. None if the file has no such column."""
    options = Options.of(read_volume, reading, SeriesReading)
    table = open_table(path, options)
    if column is None and not any(headers.means(h, headers.VOLUME) for h in table.headers):
        assets = list(tickers.by_ticker(table.headers).values())
        if len(assets) != 1 or headers.VOLUME not in assets[0]:
            return None
    return series_of(table, column, _VOLUMES, options)


def series_of(
    table: SourceTable, named: str | None, quantity: Quantity, options: Options
) -> Series:
    """Read one column, oldest first. ``attrs`` says where it came from and what was dropped."""
    return locate(table, named, quantity, options).series


def locate(table: SourceTable, named: str | None, quantity: Quantity, options: Options) -> Located:
    """As ``series_of``, with the column and the rows that were read."""
    column = None if named is None else find_column(table, named, quantity)
    return next(column_readers(table, [column], quantity, options))()


def find_column(table: SourceTable, named: str, quantity: Quantity) -> int:
    """Locate the column that the user names: by header, by its asset's ticker, or by number."""
    wanted = headers.fold(str(named))
    if wanted not in map(headers.fold, table.headers):
        assets = tickers.by_ticker(table.headers)
        for ticker, quotes in assets.items():
            column = tickers.best(quotes, quantity.meanings)
            if headers.fold(ticker) == wanted and column is not None:
                return column
        by_number = wanted in (str(column + 1) for column in table.columns)
        if not by_number and (column := _under_caption(table, wanted, quantity)) is not None:
            return column
    return table.find(named, quantity.flag)


def _under_caption(table: SourceTable, name: str, quantity: Quantity) -> int | None:
    """Find the column of an asset whose name stands on a row of its own."""
    below = tickers.captioned(table.captions, name, len(table.headers))
    below = [c for c in below if any(map(is_number, sample_cells(table, c)))]
    below = [c for c in below if not headers.means(table.headers[c], headers.DATE)]
    quotes = tickers.plain_quotes([table.headers[column] for column in below])
    if (best := tickers.best(quotes, quantity.meanings)) is not None:
        return below[best]
    if len(below) > 1:
        raise table.error(
            f"cannot tell which column holds the {quantity.noun}s of that asset. "
            f"Give {quantity.flag} one of: {table.listing(below)}."
        )
    return below[0] if below and not quotes else None


def series_at(
    table: SourceTable, positions: Sequence[int | None], quantity: Quantity, options: Options
) -> Iterator[Series]:
    """``series_of`` for the columns at some positions, which a header such as "2" cannot shadow."""
    return (read().series for read in column_readers(table, positions, quantity, options))


def column_readers(
    table: SourceTable, positions: Sequence[int | None], quantity: Quantity, options: Options
) -> Iterator[Callable[[], Located]]:
    """Yield a function for each column that reads it, so that one's error need not end all."""
    assets = tickers.by_ticker(table.headers)
    # Bloomberg may give each asset its own column of dates.
    own = {c: quotes.get(headers.DATE) for quotes in assets.values() for c in quotes.values()}
    datings: dict[int | None, Dating] = {}
    for position in positions:
        notices = list(table.notices)
        column = _of_only_ticker(table, assets, quantity, notices) if position is None else position
        dated = None if column is None or options.date_column else own.get(column)
        if dated not in datings:
            named = options.date_column if dated is None else table.headers[dated]
            taken = {c for c in (*positions, column) if c is not None}
            datings[dated] = Dating(table, attrs.evolve(options, date_column=named), taken)
        if column is None:
            column = guess_column(table, datings[dated], quantity, notices)
        yield partial(read_column, table, column, datings[dated], quantity, notices)


def read_column(
    table: SourceTable, column: int, dating: Dating, quantity: Quantity, notices: list[str]
) -> Located:
    """Read the column at a position, after the ``notices`` so far.

    If it has a fault, the rows of the options' ``span`` are tried on their own.
    """
    try:
        return _read_rows(table, column, dating, quantity, [*notices])
    except InputError as error:
        fault = error
    ends = zip(("before --start", "after --end"), dating.options.span or (), strict=False)
    outside = " or ".join(words for words, day in ends if day)
    # The first return needs an earlier price, and among several assets one that all of them have.
    for margin in (10, 1, 0) if outside and dating.column is not None else ():
        if (rows := dating.within_span(margin)).any():
            notice = f"Left out {counted(int((~rows).sum()), 'row')} {outside}, for a fault there"
            said = [*notices, f"{notice}: {fault}"]
            try:
                return _read_rows(table.take(rows), column, dating.take(rows), quantity, said)
            except InputError as error:
                if not margin:
                    raise error from None
    raise fault


def _read_rows(
    table: SourceTable, column: int, dating: Dating, quantity: Quantity, notices: list[str]
) -> Located:
    values = read_numbers(with_crsp_codes(table, column), column, dating.options.decimal, notices)
    if quantity.positive:
        values = as_crsp_prices(table, column, values, notices)
    positive = quantity.positive and dating.options.kind != "difference"
    simple = quantity is RETURNS and dating.options.kind == "simple"
    if not positive:
        values = without_markers(table, column, values, notices, may_be_money=not simple)
    said = dating.options.pnl_positive
    losses = quantity is RETURNS and holds_losses(table, column, said, notices)
    known = ~np.isnan(values)
    if not known.any():
        raise table.error(f"{table.label(column)} holds no numbers. Give another {quantity.flag}.")
    if positive:
        _check_positive(table, column, values, dating.options.kind, quantity.if_returns)
    elif simple:
        _check_simple(table, column, values, losses)
    if losses:
        values = 0.0 - values
    if not known.all():
        notices.append(
            f"Dropped {counted(int((~known).sum()), 'row')} without a {quantity.noun}, "
            f"first row {table.rows[known.argmin()]}."
        )
    dates = dating.of(known)
    notices += dating.notices
    if dating.ticker_column is not None:
        check_one_asset(table, dating.ticker_column, known, dates, notices)
    rows = np.flatnonzero(known)
    if dates is None:
        check_no_totals(table, column, values, notices)
        series = pd.Series(values[known])
    else:
        values = values[known]
        order = in_order(table.take(known), dates, {column: values}, notices)
        series = pd.Series(values[order], dates[order].rename("date"))
        rows = rows[order]
    notices.extend(
        quality_checks(series, "level" if quantity.positive and not positive else quantity.noun)
    )
    series.name, series.attrs["notices"] = table.title(column), tuple(notices)
    series.attrs["files"] = dict(table.record)
    if dating.lost_times:
        series.attrs["lost_times"] = True
    series.attrs["read"] = {
        "column": series.name,
        "rows": len(table),
        "missing": int((~known).sum()),
        "repeated": int(known.sum()) - len(series),
    }
    if losses:  # Under its header it would be taken for losses once more.
        series.name = f"{series.name} (as returns)"
    if quantity is RETURNS and dating.options.kind in ("simple", "difference"):
        series.attrs["kind"] = dating.options.kind
    seal(series)
    return Located(series, table, column, rows, dating.options)


def _of_only_ticker(
    table: SourceTable, assets: dict[str, tickers.Quotes], quantity: Quantity, notices: list[str]
) -> int | None:
    """Return the one asset's best column, or None to let plain headers decide. Refuse several."""
    owned = {column for quotes in assets.values() for column in quotes.values()}
    plain = (header for column, header in enumerate(table.headers) if column not in owned)
    if not assets or any(headers.means(h, m) for h in plain for m in quantity.meanings):
        return None
    columns = {t: tickers.best(quotes, quantity.meanings) for t, quotes in assets.items()}
    found = {ticker: column for ticker, column in columns.items() if column is not None}
    if len(found) > 1:
        more = f" and {len(found) - _MOST_LISTED:,} more" if len(found) > _MOST_LISTED else ""
        raise SeveralColumns(
            f"{table.name}: there are {quantity.noun}s of {len(found):,} assets. "
            f"Give {quantity.flag} one of: "
            f"{', '.join(map(quoted, list(found)[:_MOST_LISTED]))}{more}."
        )
    # On its own, "Previous Close" does not show that "Previous" is a ticker.
    if not found or len(owned) < 2:
        return None
    (column,) = found.values()
    notices.append(f"The {quantity.noun}s are from {table.label(column)} ({quantity.flag}).")
    return column


def guess_column(
    table: SourceTable,
    dating: Dating,
    quantity: Quantity,
    notices: list[str],
    by: int | None = None,
) -> int:
    """Pick the column by its header, or as the only one of numbers. ``by`` holds names."""
    free = [c for c in table.columns if c not in (dating.column, dating.time_column, by)]
    for meaning in quantity.meanings:
        if found := [column for column in free if headers.means(table.headers[column], meaning)]:
            break
    else:
        found = [
            column
            for column in free
            if any(map(is_number, sample_cells(table, column)))
            and not headers.means(table.headers[column], headers.VOLUME)
            and not headers.means(table.headers[column], headers.DIVIDEND)
        ]
        found = [c for c in found if not counts_rows(table, c)] or found
    if not free:
        raise table.error(
            f"there is no column of {quantity.noun}s, only {table.listing()}. Add one."
        )
    if len(found) != 1:
        raise (SeveralColumns if found else InputError)(
            f"{table.name}: cannot tell which column holds the {quantity.noun}s. "
            f"Give {quantity.flag} one of: {table.listing(found or free)}."
        )
    if len(free) > 1:
        notices.append(f"The {quantity.noun}s are from {table.label(found[0])} ({quantity.flag}).")
    return found[0]


def _check_positive(
    table: SourceTable, column: int, values: Array, kind: str | None, if_returns: str
) -> None:
    if not (bad := np.flatnonzero(values <= 0)).size:
        return
    # A command without --kind has no use for levels below zero.
    levels = " For a yield, a spread or a price that can be so, give --kind difference."
    levels = levels if kind else ""
    remedy = f"Correct the cell, or empty it to drop that day.{levels}"
    if are_codes(values[bad]):
        remedy = (
            f"Correct it, or if it marks a missing value, give {na_flags(values[bad])}.{levels}"
        )
    elif _like_returns(values[~np.isnan(values)]):
        remedy = f"These look like returns: {if_returns}."
    raise table.cell_error(bad[0], column, f", but a price must be positive. {remedy}")


def _check_simple(table: SourceTable, column: int, values: Array, losses: bool) -> None:
    if (bad := np.flatnonzero(values >= 1 if losses else values <= -1)).size:
        remedy = (
            "Correct or empty it. If these are percentages, divide them by 100. Money can be "
            "forecast as it is, with --kind difference."
        )
        if are_codes(values[bad]):
            remedy = f"If it marks a missing value, give {na_flags(values[bad])}."
        bound = "loss must be below 1" if losses else "return must be above -1"
        problem = f", but a simple {bound}, the loss of everything."
        raise table.cell_error(bad[0], column, f"{problem} {remedy}")


def _like_returns(values: Array) -> bool:
    """Tell returns, which keep crossing zero, from a level that stays on one side for long."""
    negative = values < 0
    crossings = np.count_nonzero(np.diff(negative))
    return bool(negative.mean() > 0.2 and crossings >= max(2, 0.2 * len(values)))
