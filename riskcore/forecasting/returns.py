"""From prices to returns, and telling the two apart."""

import re
from collections.abc import Mapping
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
from riskcore.notices import merged
from riskcore.registry.parameters import check_choice
from riskcore.text import counted, place

KINDS = ("log", "simple", "difference")
"""What can be made from prices."""
FORECAST_KINDS = ("log", "simple", "pnl", "difference")

# Half of all daily moves above 10% is no traded asset: the returns are in percent or in money.
_LARGEST_DECIMAL_MOVE = 0.1
_LARGEST_PERCENT_MOVE = 10
_LARGEST_INTEREST = 0.01
_NAMES_MONEY = re.compile(r"(?<![a-z])[ah]?(pnl|p ?[&/] ?l|pl|profit|guv|pyg|wynik)(?![a-z])", re.I)


@overload
def to_returns(prices: pd.DataFrame, kind: str = ..., dividends: Any = ...) -> pd.DataFrame: ...
@overload
def to_returns(prices: ArrayLike, kind: str = ..., dividends: Any = ...) -> Series: ...
def to_returns(prices: Any, kind: str = "log", dividends: Any = None) -> Any:
    """Turn prices into returns, each indexed by the day on which it ends.

    ``kind`` is ``log``, ``simple``, or ``difference`` for yields, spreads and prices that can be
    negative. ``dividends`` holds cash per share by ex-dividend date. Leave it out with adjusted
    prices, which include it already. In a table, each column's returns run from one of its own
    prices to the next, and are NaN on the days without one.

    The result's ``attrs`` hold its ``kind`` and ``notices``, which count until its values are
    changed. For example, ``rc.to_returns([0.5, -0.25], "difference")`` holds -0.75.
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
    if dividends is not None and "adj" in str(series.name).lower().replace("unadj", ""):
        raise InputError(
            f'"{series.name}" looks adjusted, so it holds the dividends already. Leave them out, '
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
            f"{place(prices.index, holes[name][1])}. For a portfolio or a copula, whose returns "
            "must cover the same days, use prices.dropna() instead."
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


def as_returns(data: object, kind: str | None) -> Series:
    """Copy and check returns. ``attrs`` of the copy say what kind they are, or are taken for."""
    series = checked(as_series(data, "returns"), "return")
    if kind is None and "kind" not in series.attrs and _is_money(series):
        kind = "pnl"
        notices = [
            f"A typical day moves {typical_move(series):,.6g}, so the series was taken as profit "
            "and loss. VaR and ES are in its own units."
        ]
    else:
        kind, notices = kind_of(series.attrs, kind)
    series.attrs |= {"kind": kind, "notices": (*notices_of(series), *notices)}
    if kind == "simple":
        _check_simple(series)
    return series


def kind_of(tags: Mapping[Any, Any], given: str | None) -> tuple[str, list[str]]:
    """Take the kind that is given, or else the tag, or else ``log``. Tell of a tag that lapsed."""
    kind = tags.get("kind") if given is None else given
    if kind is not None:
        return check_choice("kind", kind, FORECAST_KINDS), []
    if (former := tags.get(FORMER_KIND, "log")) == "log":
        return "log", []
    return "log", [
        f'The returns were made with kind="{former}" and then changed, so their kind is not known, '
        f'and was taken to be log. If it is still the same, say kind="{former}".'
    ]


def typical_move(returns: Series) -> float:
    """The median size of the returns other than zero."""
    moves = np.abs(returns.to_numpy())
    return float(np.median(moves[moves > 0])) if moves.any() else 0.0


def is_decimal(returns: Series) -> bool:
    """Tell returns in which 0.01 is 1% from percent and money."""
    moves = np.abs(returns.to_numpy())
    return bool(2 * np.count_nonzero(moves > _LARGEST_DECIMAL_MOVE) <= np.count_nonzero(moves))


def _is_money(series: Series) -> bool:
    if is_decimal(series):
        return False
    named = bool(_NAMES_MONEY.search(str(series.name)))
    return named or typical_move(series) > _LARGEST_PERCENT_MOVE


def _check_simple(returns: Series) -> None:
    values = returns.to_numpy()
    if values.min() > -1 or not (bad := values <= (-1 if is_decimal(returns) else -100)).any():
        return
    row = int(bad.argmax())
    raise InputError(
        f"The simple return at {place(returns.index, row)} is {values[row]:g}, a loss of "
        f"everything or more. Correct or drop such rows ({int(bad.sum()):,} in all). If the "
        "returns are in percent, divide them by 100."
    )


def check_returns(returns: Series) -> None:
    """Refuse a series from which no risk can be estimated. One without a loss gets a notice."""
    low, high = returns.min(), returns.max()
    # Returns of prices that grow at a steady rate differ only by rounding error.
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        raise InputError(
            f"The returns are constant (all {low:g}), so they have no risk to estimate. "
            "Check that this is the right column."
        )
    if low < 0 or MADE_AS in returns.attrs:
        return
    never = f"None of the {len(returns):,} returns is negative ({low:g} to {high:g})"
    if high > _LARGEST_INTEREST:
        raise InputError(
            f"{never}, so they look like prices. Convert them with rc.to_returns(prices); on the "
            "command line, leave out --returns. If they are interest in percent, divide by 100."
        )
    notice = f"{never}, as for a deposit. If they are prices or lost their signs, VaR is wrong."
    returns.attrs["notices"] = (*notices_of(returns), notice)


def _cash_paid(dividends: object, prices: Series) -> tuple[Any, tuple[str, ...]]:
    cash = np.zeros(len(prices))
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
