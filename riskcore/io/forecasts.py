"""Reading P&L and VaR: someone else's, or a file that ``write_forecasts`` made."""

from collections.abc import Iterable
from typing import Any, Unpack, overload

import attrs

from riskcore.forecasting.book import Book
from riskcore.forecasting.forecasts import Forecasts
from riskcore.io import gaps
from riskcore.io.book import book_from
from riskcore.io.forecast_columns import Wanted
from riskcore.io.intake import Source
from riskcore.io.long_table import single_history
from riskcore.io.options import Options, Reading, check_flag
from riskcore.io.saved import Saved
from riskcore.io.source import open_table
from riskcore.io.table import Table
from riskcore.io.wide_book import is_by_header, wide_book
from riskcore.levels import check_levels
from riskcore.registry.parameters import check_count


@overload
def read_forecasts(
    path: Source,
    level: float | Iterable[float] | None = None,
    *,
    by: None = None,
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
def read_forecasts(  # type: ignore[misc]
    path: Source,
    level: float | Iterable[float] | None = None,
    *,
    by: str | None = None,
    returns_column: str | None = None,
    var_column: str | None = None,
    es_column: str | None = None,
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

    ``by`` names the column of desks in a long table. ``by="header"`` reads a wide one, with
    columns such as ``Rates PnL`` and ``Rates VaR 99``. The result is then a mapping of name to
    Forecasts, whose ``failed`` gives the reason for each desk that could not be read. A file of
    many series that riskcore wrote gives such a mapping without ``by``.
    """
    check_flag("--missing", missing, gaps.POLICIES)
    check_flag("--pnl-positive", pnl_positive, ("gain", "loss"))
    check_flag("--var-positive", var_positive, ("gain", "loss"))
    options = Options.of(read_forecasts, reading)
    wanted = Wanted(
        levels=() if level is None else check_levels(level),
        returns=returns_column,
        var=var_column,
        es=es_column,
        pit=pit_column,
        sigma=sigma_column,
        hypothetical=hypothetical_column,
        risk_theoretical=risk_theoretical_column,
        extras=(extra_columns,) if isinstance(extra_columns, str) else tuple(extra_columns or ()),
        pnl_positive=pnl_positive,
        var_positive=var_positive,
        horizon=None if horizon is None else check_count("horizon", horizon, 1),
    )
    table = open_table(path, options)
    if by is None and (column := Saved.series_column(table)) is not None:
        by = table.title(column)
    if by is None:
        return _as_stated(single_history(table, wanted, missing, options), table, wanted)
    if is_by_header(table, by):
        book = wide_book(table, wanted, missing, options)
    else:
        book = book_from(table, by, wanted, missing, options)
    desks = {name: _as_stated(desk, table, wanted) for name, desk in book.items()}
    return attrs.evolve(book, desks=desks)


def _as_stated(forecasts: Forecasts, table: Table, wanted: Wanted) -> Forecasts:
    """Add what the user says of the figures: their horizon, and that their signs are meant."""
    if wanted.horizon not in (None, forecasts.horizon):
        if Saved.find(table):
            raise table.error(
                f"--horizon is {wanted.horizon}, but the file was saved with a horizon of "
                f"{forecasts.horizon}. Leave out --horizon."
            )
        forecasts = forecasts._replace(horizon=wanted.horizon)
    if wanted.pnl_positive is None:
        return forecasts
    return forecasts._replace(record={**forecasts.record, "pnl_positive": wanted.pnl_positive})
