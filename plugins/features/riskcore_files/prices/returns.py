"""From prices to returns."""

from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.arrays import Array
from riskcore.dates import on_one_clock
from riskcore.errors import InputError
from riskcore.forecasting.quality.checks import checked
from riskcore.forecasting.series import Series, as_series, notices_of
from riskcore.forecasting.tags import FORMER_KIND, MADE_AS, SPANS_HOLES, seal, tags_of
from riskcore.frames import takes_polars
from riskcore.notices import merged
from riskcore.registry.parameters import check_choice
from riskcore.text import counted, place

KINDS = ("log", "simple", "difference")
"""What can be made from prices."""


@overload
def to_returns(
    prices: pd.DataFrame, kind: str = ..., dividends: pd.DataFrame | None = ...
) -> pd.DataFrame: ...
@overload
def to_returns(prices: ArrayLike, kind: str = ..., dividends: ArrayLike | None = ...) -> Series: ...
@takes_polars
def to_returns(prices: Any, kind: str = "log", dividends: Any = None) -> Any:
    """Turn prices into returns, each indexed by the day on which it ends.

    Parameters
    ----------
    prices : Series, DataFrame or array-like
        Oldest first. In a table, each column's returns run from one of its own prices to the next,
        and are NaN on the days without one.
    kind : {"log", "simple", "difference"}, default "log"
        ``difference`` is for yields, spreads and prices that can be negative.
    dividends : Series, DataFrame or array-like, optional
        Cash per share by ex-dividend date. Leave it out with adjusted prices, which include it.

    Returns
    -------
    Series or DataFrame
        Its ``attrs`` hold its ``kind`` and ``notices``, which count until its values are changed.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.to_returns([100, 125, 100], "simple").round(2).tolist()
    [0.25, -0.2]
    """
    check_choice("kind", kind, KINDS)
    convert = _by_column if isinstance(prices, pd.DataFrame) else _of_series
    returns = convert(prices, kind, dividends)
    returns.attrs.pop(FORMER_KIND, None)
    seal(returns)
    return returns


def _of_series(prices: Any, kind: str, dividends: object) -> Series:
    series = as_series(prices, "prices")
    check_prices(series, kind)
    series = checked(series, "level" if kind == "difference" else "price")
    values = series.to_numpy()
    header = series.attrs.get("read", {}).get("column") if series.name == "close" else None
    header = str(header or series.name)  # read_bars calls an adjusted close "close"
    if dividends is not None and "adj" in header.lower().replace("unadj", ""):
        raise InputError(
            f'"{header}" looks adjusted, so it holds the dividends already. Leave them out, '
            "or use the unadjusted close."
        )
    cash, notices = _cash_paid(dividends, series)
    if kind == "difference":
        moves = _differences(values) + cash[1:]
    else:
        growth = (values[1:] + cash[1:]) / values[:-1]
        moves = np.log(growth) if kind == "log" else growth - 1
    returns = pd.Series(moves, series.index[1:], name=series.name)
    notices = (*notices_of(series), *notices)
    returns.attrs = {**series.attrs, "kind": kind, MADE_AS: kind, "notices": notices}
    return returns


def _differences(levels: Array) -> Array:
    """Make equal moves of quoted levels exactly equal, so that rounding error decides no hit."""
    digits = 10 - int(np.log10(max(np.abs(levels).max(), 1.0)))
    quoted = np.array_equal(levels.round(digits), levels)
    return np.diff(levels).round(digits) if quoted else np.diff(levels)


def _by_column(prices: Any, kind: str, dividends: object) -> pd.DataFrame:
    paid = pd.DataFrame() if dividends is None else dividends
    if not isinstance(paid, pd.DataFrame):
        raise InputError("prices is a table, so dividends must be a table with its columns.")
    if strangers := [str(name) for name in paid if name not in prices]:
        raise InputError(f"dividends has columns that prices lacks: {', '.join(strangers)}.")
    if prices.columns.has_duplicates:
        repeated = prices.columns[prices.columns.duplicated()][0]
        raise InputError(f'prices has two columns named "{repeated}". Rename or drop one.')
    # pandas would copy the notices of the whole table for every column that is taken.
    tags, bare = tags_of(prices), prices.copy(deep=False)
    bare.attrs = {"notices": ()} if "notices" in tags else {}
    values = np.full((prices.shape[1], max(len(prices) - 1, 0)), np.nan)
    own, holes = {}, {}
    for row, (name, column) in zip(values, bare.items(), strict=True):
        try:
            series = as_series(column, "prices", finite=False)
            known = np.flatnonzero(~np.isnan(series.to_numpy()))
            if len(known) < min(2, len(series)):
                continue
            returns = _of_series(series.iloc[known], kind, paid.get(name))
        except InputError as error:
            raise InputError(f'Column "{name}": {error}') from None
        row[known[1:] - 1] = returns.to_numpy()
        own[name] = notices_of(returns)
        if (steps := np.diff(known)).max() > 1:
            holes[name] = (int(steps.max()) - 1, int(known[steps.argmax()]))
    frame = pd.DataFrame(values.T, prices.index[1:], prices.columns)
    notices = (*tags.get("notices", ()), *merged(own))
    frame.attrs = {**tags, "kind": kind, MADE_AS: kind, "notices": notices}
    if holes:
        name = max(holes, key=lambda name: holes[name][0])
        notice = (
            f"In {counted(len(holes), 'column')}, prices are missing between the first and the "
            "last. The return is NaN on such a day, and the next one spans it. The longest hole is "
            f'{counted(holes[name][0], "row")} of "{name}", after '
            f"{place(prices.index, holes[name][1])}. For a copula or fixed weights, whose "
            "returns must cover the same days, use prices.dropna() instead."
        )
        frame.attrs |= {SPANS_HOLES: True, "notices": (*notices, notice)}
    return frame


def check_prices(prices: Series, kind: str | None = None) -> None:
    """Refuse a series that has no returns of this kind. Without a ``kind``, it is to be traded."""
    if len(prices) < 2:
        raise InputError("prices has one row, and a return needs two. Give a longer series.")
    values = prices.to_numpy()
    if kind == "difference" or not (bad := np.flatnonzero(values <= 0)).size:
        return
    remedy = "Correct or drop that row."
    if bad.size > len(values) / 5 and (len(values) < 30 or not _wanders(values)):
        use = "use them as they are" if kind else "give the prices themselves"
        remedy = f"These look like returns already: {use}."
    if kind:
        remedy += ' For a yield, a spread or a price that can be negative, say kind="difference".'
    raise InputError(
        f"A price must be positive, but is {values[bad[0]]:g} at "
        f"{place(prices.index, bad[0])}. {remedy}"
    )


def _wanders(values: Array) -> bool:
    """Independent values have steps of twice their variance; levels have far smaller ones."""
    return bool(np.diff(values).var() < values.var() / 3)


def _cash_paid(dividends: object, prices: Series) -> tuple[Any, tuple[str, ...]]:
    cash = np.zeros(len(prices))
    if isinstance(dividends, pd.DataFrame) and dividends.shape[1] == 1:
        dividends = dividends.iloc[:, 0]
    if dividends is None or (isinstance(dividends, pd.Series) and dividends.empty):
        return cash, ()
    paid = as_series(dividends, "dividends", finite=False).fillna(0.0)
    if not ((paid >= 0) & np.isfinite(paid)).all():
        raise InputError("dividends has a negative or infinite value. Give cash per share.")
    if not isinstance(dividends, pd.Series):
        if len(paid) != len(prices):
            raise InputError(
                f"There are {len(paid):,} dividends for {len(prices):,} prices. "
                "Give one per price, or a Series indexed by ex-dividend date."
            )
        return paid.to_numpy(), ()
    indexes = {"dividends": paid.index, "prices": prices.index}
    due, days = on_one_clock(indexes) or indexes.values()
    due, paid = due[paid.to_numpy() > 0], paid[paid > 0]
    try:
        inside = (due > days[0]) & (due <= days[-1])
    except TypeError:
        raise InputError(
            "dividends and prices have different kinds of index. Index both by date, in the same "
            "time zone."
        ) from None
    # A dividend dated on a day without a price belongs to the return that spans that day.
    np.add.at(cash, days.searchsorted(due[inside]), paid.to_numpy()[inside])
    outside = int((~inside).sum())
    notice = f"Left out {counted(outside, 'dividend')} dated outside the span of the returns."
    return cash, (notice,) if outside else ()
