"""Reading P&L and VaR: someone else's, or a file that ``write_forecasts`` made."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any, Unpack, overload

import attrs

from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.levels import check_levels
from riskcore.notices import listing
from riskcore.registry.parameters import check_count
from riskcore_files.dates.timeline import RepeatedDate, find_date_column
from riskcore_files.forecasts import gaps
from riskcore_files.forecasts.book import book_from
from riskcore_files.forecasts.calendar import Calendar
from riskcore_files.forecasts.columns import (
    NO_VAR,
    ColumnRequest,
    flag_of,
    named_levels,
    select_columns,
)
from riskcore_files.forecasts.history import read_history
from riskcore_files.forecasts.period import OutsidePeriod, Period
from riskcore_files.forecasts.remarks import Waivers
from riskcore_files.forecasts.saved import Saved
from riskcore_files.forecasts.wide_book import is_by_header, wide_advice, wide_book
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options, Reading, check_flag
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable, quoted

BY_VAR = "var_column"


@overload
def read_forecasts(
    path: Source,
    level: float | Iterable[float] | None = None,
    *,
    by: None = None,
    var_column: str | None = None,
    **columns: Any,
) -> Forecasts: ...
@overload
def read_forecasts(
    path: Source,
    level: float | Iterable[float] | None = None,
    *,
    by: str,
    **columns: Any,
) -> Book: ...
@overload
def read_forecasts(
    path: Source,
    level: float | Iterable[float] | None = None,
    **columns: Any,
) -> Forecasts | Book: ...
def read_forecasts(  # type: ignore[misc]
    path: Source,
    level: float | Iterable[float] | None = None,
    *,
    by: str | None = None,
    returns_column: str | None = None,
    var_column: str | Iterable[str] | None = None,
    es_column: str | Iterable[str] | None = None,
    pit_column: str | None = None,
    sigma_column: str | None = None,
    hypothetical_column: str | None = None,
    risk_theoretical_column: str | None = None,
    extra_columns: Iterable[str] = (),
    missing: str | None = None,
    pnl_positive: str | None = None,
    var_positive: str | None = None,
    horizon: int | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    as_of: str | date | None = None,
    calendar: Source | None = None,
    waivers: Source | None = None,
    comment_column: str | None = None,
    waiver_column: str | None = None,
    stressed_var_column: str | None = None,
    total: str | None = None,
    **reading: Unpack[Reading],
) -> Forecasts | Book:
    """Read each day's P&L or return beside the VaR for that day, and any ES, PIT and sigma.

    Columns are found by headers such as ``PnL``, ``HPL``, ``VaR 99%`` and ``ES 97.5%``, or named by
    header or by number from 1. A file that ``Forecasts.to_file`` wrote is read back whole.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps in gzip or zip. ``-`` is standard input.
    level : float or list of float, optional
        VaR's level, where the headers do not give it. Where they do, it picks among theirs.
    by : str, optional
        The column of desks' names in a long table, or ``header`` for a wide one with columns such
        as ``Rates PnL`` and ``Rates VaR 99``.
    returns_column : str, optional
        The actual P&L, or returns. Without one the hypothetical P&L stands in, and
        ``record["no_actual_pnl"]`` is True.
    var_column : str or list of str, optional
        VaR, a column per level. Several at one level are rival models, for ``compare``. With
        ``by`` the keys are then pairs of desk and model.
    es_column : str or list of str, optional
        ES, a column per level or per rival.
    pit_column : str, optional
        The forecast probability of a lower return than the day's.
    sigma_column : str, optional
        The forecast volatility.
    hypothetical_column : str, optional
        The hypothetical P&L, for the regulatory rules.
    risk_theoretical_column : str, optional
        The risk-theoretical P&L, for P&L attribution.
    extra_columns : list of str
        Further columns that a backtest needs.
    missing : {"drop", "exception"}, optional
        What becomes of a day without P&L or VaR, which by default is an error. With ``exception``
        the regulatory rules count it as one, and statistical tests leave it out.
    pnl_positive : {"gain", "loss"}, optional
        What a positive P&L is. By default a gain, unless the header says loss.
    var_positive : {"gain", "loss"}, optional
        What a positive VaR or ES is. By default a loss, unless it is negative throughout.
    horizon : int, optional
        The days that each row's P&L and VaR cover: 1, unless a saved file says otherwise.
    start, end : str or date, optional
        The first and last day to keep, such as ``2018-12-31``. A fault on another day is no error,
        and a desk without a row in the period is left out.
    as_of : str or date, optional
        Like ``end``, and a desk whose rows stop before it gets a notice.
    calendar : str or path, optional
        A market such as ``NYSE``, or a file of holidays with a column of dates and perhaps one of
        desks. A holiday's row is left out if its P&L is blank or zero. A trading day without a row
        is a day without P&L or VaR, which ``missing`` settles.
    waivers : str or path, optional
        A file with the columns ``date`` and ``waiver``, and perhaps ``desk``, ``level``,
        ``pnl_kind`` and ``comment``, such as a register in which reasons were filled in.
    comment_column : str, optional
        Comments, for the register of exceptions.
    waiver_column : str, optional
        The reason why a day's exceptions are waived, or yes or no.
    stressed_var_column : str, optional
        Stressed VaR at 99%, for the capital. It becomes the extra ``stressed_var``.
    total : str, optional
        The desk that is the whole firm. By default it is one named so: Total, Firm or Bank.
    **reading
        As for ``read_prices``: ``member``, ``sheet``, ``encoding``, ``delimiter``, ``header_row``,
        ``decimal``, ``date_column``, ``time_column``, ``date_order`` and ``na_values``.

    Returns
    -------
    Forecasts or mapping of str to Forecasts
        A mapping for desks, rival models and a saved file of many series. Its ``failed`` gives the
        reason for each desk that could not be read.

    Examples
    --------
    >>> import io
    >>> import riskcore as rc
    >>> file = io.StringIO("Date,PnL,VaR 99%\\n2024-01-30,-120,100\\n2024-01-31,40,105")
    >>> rc.read_forecasts(file)
    <Forecasts: 2 days, 2024-01-30 to 2024-01-31; hits: 1 at 99%>
    """
    check_flag("--missing", missing, gaps.POLICIES)
    check_flag("--pnl-positive", pnl_positive, ("gain", "loss"))
    check_flag("--var-positive", var_positive, ("gain", "loss"))
    options = Options.of(read_forecasts, reading)
    request = ColumnRequest(
        levels=() if level is None else check_levels(level),
        returns=returns_column,
        var=() if var_column == NO_VAR else _names(var_column),
        has_var=var_column != NO_VAR,
        es=_names(es_column),
        pit=pit_column,
        sigma=sigma_column,
        hypothetical=hypothetical_column,
        risk_theoretical=risk_theoretical_column,
        extras=_names(extra_columns),
        pnl_positive=pnl_positive,
        var_positive=var_positive,
        horizon=None if horizon is None else check_count("horizon", horizon, 1),
        stressed_var=stressed_var_column,
        comment=comment_column,
        waiver=waiver_column,
        waivers=None if waivers is None else Waivers.read(waivers, options),
        period=Period.of(
            start, end, as_of, None if calendar is None else Calendar.of(calendar, options)
        ),
    )
    table = open_table(path, options)
    if by is None and (column := Saved.series_column(table)) is not None:
        by = table.title(column)
    if by is None:
        if total is not None:
            raise InputError("--total names one of many desks. Give --by too, or leave it out.")
        if (days := request.period.calendar) and days.desks:
            raise InputError(f"{days.name} has holidays by desk. Give --by, or drop that column.")
        read = read_rivals if are_rivals(table, request) else single_history
        return read(table, request, missing, options)
    if is_by_header(table, by):
        book = wide_book(table, request, missing, options)
    elif are_rivals(table, request):
        return _rivals_by_desk(table, by, request, missing, options)
    else:
        book = book_from(table, by, request, missing, options)
    if total is None:
        return book
    if total not in (names := [*book, *book.failed]):
        raise table.error(
            f"no desk is named {quoted(total)}. Give --total one of {listing(names)}."
        )
    return attrs.evolve(book, record={**book.record, "total": total})


def _names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(dict.fromkeys(map(str, given if several else [given])))


def single_history(
    table: SourceTable, request: ColumnRequest, missing: str | None, options: Options
) -> Forecasts:
    """Read a table as one history, and point to ``--by`` if it seems to hold several."""
    try:
        forecasts = read_history(table, request, missing, options)
    except OutsidePeriod:
        raise
    except InputError as error:
        if (column := _splitting_column(table, request, options)) is not None:
            raise InputError(f"{error} {_advice(table, column)}") from None
        if advice := wide_advice(table, request):
            raise InputError(f"{error} {advice}") from None
        if isinstance(error, RepeatedDate):
            raise InputError(f"{error} For a table of many desks, give --by COLUMN.") from None
        raise
    for column in table.columns:
        if headers.means(table.headers[column], headers.DESK) and len(_desks(table, column)) > 1:
            if "date" not in forecasts.record["columns"]:
                raise table.error(f"the rows are not one history. {_advice(table, column)}")
            # No dates clash, so this may be one desk that was renamed.
            notice = f"All rows were read as one history. {_advice(table, column)}"
            return forecasts._replace(notices=(*forecasts.notices, notice))
    return forecasts


def _splitting_column(table: SourceTable, request: ColumnRequest, options: Options) -> int | None:
    """Find the column with the fewest values that tells apart the rows of one date."""
    try:
        selection = select_columns(table, request, [])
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
        if 1 < (count := len(_desks(table, column))) <= len(table) / 2
        and len(table) - len(set(zip(dates, table.cells(column), strict=True))) < repeats / 10
    ]
    return min(found)[-1] if found else None


def _desks(table: SourceTable, column: int) -> Collection[str]:
    return {cell.strip() for cell in table.cells(column)} - {""}


def _advice(table: SourceTable, column: int) -> str:
    return (
        f"There are {len(_desks(table, column)):,} names in {table.label(column)}: to judge each "
        f"on its own, give --by {table.listing([column])}."
    )


def are_rivals(table: SourceTable, request: ColumnRequest) -> bool:
    """Tell whether the user names several columns of VaR, all at the same level."""
    if len(request.var) < 2:
        return False
    columns = [table.find(name, flag_of("var")) for name in request.var]
    levels = named_levels(table, columns, request.levels)
    return len(levels) > 1 and len(set(levels.values())) == 1


def read_rivals(
    table: SourceTable, request: ColumnRequest, missing: str | None, options: Options
) -> Book:
    """Read a history for each of several columns of VaR."""
    models = {
        name: single_history(table, own, missing, options)._replace(name=name)
        for name, own in _rivals(table, request).items()
    }
    record = {**table.record, **request.period.record, "by": BY_VAR, "rivals": tuple(models)}
    return Book(models, {}, (), record)


def _rivals_by_desk(
    table: SourceTable, by: str, request: ColumnRequest, missing: str | None, options: Options
) -> Book:
    """Key each history by desk and model. A desk fails if any of its models does."""
    books = {
        model: book_from(table, by, own, missing, options)
        for model, own in _rivals(table, request).items()
    }
    first = next(iter(books.values()))
    failed = {desk: why for book in books.values() for desk, why in book.failed.items()}
    histories = {
        (desk, model): book[desk]._replace(name=model)
        for desk in first
        for model, book in books.items()
        if desk not in failed
    }
    notices = dict.fromkeys(notice for book in books.values() for notice in book.notices)
    return Book(histories, failed, tuple(notices), {**first.record, "rivals": tuple(books)})


def _rivals(table: SourceTable, request: ColumnRequest) -> dict[str, ColumnRequest]:
    """Give each VaR the same P&L. An ES goes with the VaR that is named in the same place."""
    for role in ("pit", "sigma"):
        if getattr(request, role) is not None:
            raise table.error(
                f"{flag_of(role)} is of one model, and --var-column names {len(request.var)}. "
                f"Leave out {flag_of(role)}, or judge one model at a time."
            )
    if len(request.es) not in (0, len(request.var)):
        raise table.error(
            f"--var-column names {len(request.var)} models, and --es-column {len(request.es)}. "
            "Give one --es-column for each, in the same order, or none."
        )
    columns = [table.find(name, flag_of("var")) for name in request.var]
    titles = [table.title(column) for column in columns]
    models = {}
    for place, (column, title) in enumerate(zip(columns, titles, strict=True)):
        own = attrs.evolve(
            request, var=(request.var[place],), es=request.es[place : place + 1], has_rivals=True
        )
        name = title if titles.count(title) == 1 else f"{title} (column {column + 1})"
        models[name] = own
    return models
