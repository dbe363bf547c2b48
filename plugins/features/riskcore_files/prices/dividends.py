"""Prices together with their dividends, such that no dividend counts twice."""

import attrs
import numpy as np

from riskcore.errors import InputError
from riskcore.forecasting.series import Series, is_dated, notices_of
from riskcore.text import counted, place
from riskcore_files.dates.timeline import RepeatedDate, SeveralDates
from riskcore_files.options import Options
from riskcore_files.prices import tickers
from riskcore_files.prices.reading import PRICES, Quantity, series_of
from riskcore_files.prices.returns import to_returns
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import read_numbers
from riskcore_files.tables.table import SourceTable, quoted

_DIVIDENDS = Quantity("dividend", (headers.DIVIDEND, headers.AMOUNT), flag="--dividends-column")
# The smallest usual split, 11 for 10, moves the price by 9%.
_LARGEST_DISAGREEMENT = 0.05
_LARGEST_USUAL_YIELD = 0.25


def with_dividends(
    table: SourceTable,
    prices: Series,
    column: str | None,
    dividends: SourceTable | None,
    dividends_column: str | None,
    options: Options,
) -> tuple[Series, "Series | None"]:
    """Return the prices and the cash per share to add to them, which is None unless asked for."""
    if dividends is None and dividends_column is None:
        return _noting(prices, *_left_out(table, prices, options)), None
    if not is_dated(prices.index):
        raise table.error("dividends go by date, and no dates were found. Give --date-column.")
    prices, adjusted = _unadjusted(table, prices, column is not None, options)
    source = table if dividends is None else dividends
    cash = _cash(source, dividends_column, options, own_file=dividends is not None)
    if dividends is None and cash.name == prices.name:
        raise table.error("--dividends-column names the column of prices. Name that of dividends.")
    try:
        simple = to_returns(prices, "simple", cash)
    except InputError as error:
        raise source.error(str(error)) from None
    paid = (cash > 0) & (cash.index > prices.index[0]) & (cash.index <= prices.index[-1])
    notices = [
        *notices_of(cash),
        f"Added {counted(int(paid.sum()), 'dividend')} from {source.record['file']}, column "
        f"{quoted(str(cash.name))}, to {quoted(str(prices.name))}, which is taken to be "
        "unadjusted for them.",
        *_too_large(simple - to_returns(prices, "simple")),
    ]
    if adjusted is not None and (clash := _disagreement(prices, cash, adjusted)):
        if column is None:
            raise table.error(f"{clash} Leave out the dividends to use the adjusted close.")
        notices.append(clash)
    prices.attrs["read"] = {**prices.attrs["read"], "dividends": int(paid.sum())}
    if dividends is not None:
        prices.attrs["files"] |= {f"dividends_{key}": text for key, text in source.record.items()}
    return _noting(prices, *notices), cash


def _columns(table: SourceTable, meaning: headers.Meaning) -> list[int]:
    return [column for column in table.columns if headers.means(table.headers[column], meaning)]


def _is_adjusted(prices: Series) -> bool:
    return tickers.is_adjusted(str(prices.name))


def _noting(prices: Series, *notices: str) -> Series:
    prices.attrs["notices"] = (*notices_of(prices), *notices)
    return prices


def _left_out(table: SourceTable, prices: Series, options: Options) -> list[str]:
    if _is_adjusted(prices):
        return []
    return [
        f"The dividends in {table.label(column)} were left out. If {quoted(str(prices.name))} is "
        f"not adjusted for them, pass --dividends-column {quoted(table.headers[column])}. "
        "yfinance's Close is adjusted already, unless it was fetched with auto_adjust=False."
        for column in _columns(table, headers.DIVIDEND)
        if _pays(table, column, options)
    ]


def _pays(table: SourceTable, column: int, options: Options) -> bool:
    try:
        return bool(np.nan_to_num(read_numbers(table, column, options.decimal, [])).any())
    except InputError:  # a column that nobody asked for must not stop the run
        return True


def _unadjusted(
    table: SourceTable, prices: Series, named: bool, options: Options
) -> tuple[Series, "Series | None"]:
    """Return the prices that dividends may be added to, and the adjusted ones if there are any."""
    name, adjusted = quoted(str(prices.name)), _columns(table, headers.ADJUSTED)
    if _is_adjusted(prices):
        closes = _columns(table, headers.CLOSE)
        if named or len(closes) != 1:
            raise table.error(
                f"{name} is adjusted, so adding dividends would count them twice. Leave out "
                "the dividends, or give an unadjusted --column."
            )
        close = series_of(table, table.headers[closes[0]], PRICES, options)
        notice = f"The prices are from {table.label(closes[0])}, as {name} has the dividends in it."
        return _noting(close, notice), prices
    if not named and any(headers.key(header) == "stocksplits" for header in table.headers):
        raise table.error(
            f'this looks like an export of yfinance without "Adj Close", whose {name} is adjusted '
            "already, so adding dividends would count them twice. Leave out the dividends, "
            f"or pass --column {name} if you know that it is unadjusted."
        )
    try:
        return prices, series_of(table, None, PRICES, options) if adjusted else None
    except InputError:  # it would only have served as a check
        return prices, None


def _cash(table: SourceTable, column: str | None, options: Options, *, own_file: bool) -> Series:
    if own_file:
        ex_dates = _columns(table, headers.EX_DATE)
        dated = table.headers[ex_dates[0]] if len(ex_dates) == 1 else None
        options = attrs.evolve(options, date_column=dated, time_column=None)
    try:
        cash = series_of(table, column, _DIVIDENDS, options)
    except RepeatedDate as error:
        raise InputError(f"{error} Add up dividends that share a date.") from None
    except SeveralDates as error:
        if not own_file:
            raise
        remedy = 'Head that of the ex-dividend dates "Ex-date".'
        raise InputError(f"{error.problem} {remedy}") from None
    if not is_dated(cash.index):
        raise table.error("no dates were found. Give each dividend its ex-dividend date.")
    if (negative := np.flatnonzero(cash.to_numpy() < 0)).size:
        raise table.error(
            f"the dividend on {place(cash.index, negative[0])} is {cash.iloc[negative[0]]:g}. "
            "Give cash per share, which is not negative."
        )
    # In a price file an empty cell is a day without a dividend, and the rest was said already.
    said = notices_of(cash) if own_file else ()
    cash.attrs = {"notices": tuple(f"{table.record['file']}: {notice}" for notice in said)}
    return cash


def _too_large(yields: Series) -> list[str]:
    at = int(yields.to_numpy().argmax())
    if yields.iloc[at] <= _LARGEST_USUAL_YIELD:
        return []
    return [
        f"The dividend on {place(yields.index, at)} is {yields.iloc[at]:.0%} of the price. Check "
        "that dividends and prices have the same unit, and the same adjustment for splits."
    ]


def _disagreement(prices: Series, cash: Series, adjusted: Series) -> str | None:
    """An adjusted close also undoes splits, which dividends do not."""
    days = prices.index.intersection(adjusted.index)
    if len(days) < 2:
        return None
    ours, theirs = to_returns(prices[days], "simple", cash), to_returns(adjusted[days], "simple")
    apart = np.abs(ours.to_numpy() - theirs.to_numpy())
    if apart.max() <= _LARGEST_DISAGREEMENT:
        return None
    at = int(apart.argmax())
    return (
        f"On {place(ours.index, at)}, {quoted(str(prices.name))} with dividends returns "
        f"{ours.iloc[at]:.1%}, but {quoted(str(adjusted.name))} returns {theirs.iloc[at]:.1%}: "
        "a split, or a missing or wrong dividend."
    )
