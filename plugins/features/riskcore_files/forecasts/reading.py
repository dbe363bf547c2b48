"""Reading P&L and VaR: someone else's, or a file that ``write_forecasts`` made."""

from collections.abc import Iterable
from typing import Any, Unpack, overload

from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.levels import check_levels
from riskcore.registry.parameters import check_count
from riskcore_files.forecasts import gaps
from riskcore_files.forecasts.book import book_from
from riskcore_files.forecasts.columns import ColumnRequest
from riskcore_files.forecasts.long_table import single_history
from riskcore_files.forecasts.rivals import are_rivals, read_rivals
from riskcore_files.forecasts.saved import Saved
from riskcore_files.forecasts.wide_book import is_by_header, wide_book
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options, Reading, check_flag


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
    **reading: Unpack[Reading],
) -> Forecasts | Book:
    """Read each day's P&L or return beside the VaR for that day, and any ES, PIT and sigma.

    Columns are guessed from headers such as ``PnL`` and ``VaR 99%``. ``level`` gives the level
    where the headers do not, and picks among theirs where they do. A day without P&L or VaR is
    an error, unless ``missing`` is ``drop`` or ``exception`` (it counts as a hit). ``pnl_positive``
    and ``var_positive`` say whether a positive number is a ``gain`` or a ``loss``, in the P&L and
    in VaR and ES. ``horizon`` is the number of days that each row's P&L and VaR cover: 1, unless
    a file that riskcore wrote says otherwise. The other keywords are those of ``read_prices``.

    ``var_column`` and ``es_column`` may be lists, of a column per level. Several columns of VaR at
    one level are rival models: the result maps each header to its Forecasts, for ``compare``.

    ``by`` names the column of desks in a long table. ``by="header"`` reads a wide one, with
    columns such as ``Rates PnL`` and ``Rates VaR 99``. The result is then a mapping of name to
    Forecasts, whose ``failed`` gives the reason for each desk that could not be read. A file of
    many series that riskcore wrote gives such a mapping without ``by``.
    """
    check_flag("--missing", missing, gaps.POLICIES)
    check_flag("--pnl-positive", pnl_positive, ("gain", "loss"))
    check_flag("--var-positive", var_positive, ("gain", "loss"))
    options = Options.of(read_forecasts, reading)
    wanted = ColumnRequest(
        levels=() if level is None else check_levels(level),
        returns=returns_column,
        var=_names(var_column),
        es=_names(es_column),
        pit=pit_column,
        sigma=sigma_column,
        hypothetical=hypothetical_column,
        risk_theoretical=risk_theoretical_column,
        extras=_names(extra_columns),
        pnl_positive=pnl_positive,
        var_positive=var_positive,
        horizon=None if horizon is None else check_count("horizon", horizon, 1),
    )
    table = open_table(path, options)
    if by is None and (column := Saved.series_column(table)) is not None:
        by = table.title(column)
    if by is None:
        read = read_rivals if are_rivals(table, wanted) else single_history
        return read(table, wanted, missing, options)
    if is_by_header(table, by):
        return wide_book(table, wanted, missing, options)
    return book_from(table, by, wanted, missing, options)


def _names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(dict.fromkeys(map(str, given if several else [given])))
