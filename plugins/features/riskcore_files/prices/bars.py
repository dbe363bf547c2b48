"""Reading the opens, highs and lows that stand beside a close."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Unpack

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.series import notices_of
from riskcore.forecasting.tags import seal
from riskcore.text import counted
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options, SeriesReading
from riskcore_files.prices import tickers
from riskcore_files.prices.reading import PRICES, Located, locate
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import read_numbers
from riskcore_files.tables.table import SourceTable

BARS = ("open", "high", "low", "close")

_MEANINGS = {"open": headers.OPEN, "high": headers.HIGH, "low": headers.LOW}
_ADJUSTED = re.compile(r"^(adj(usted)?)|(adj(usted)?|bereinigt|ajustee?|ajustad[oa])$")
# Vendors round, and take the close of a currency at another time than its high and low.
_SLACK = 0.005
_MOST_UNSOUND = 0.2

_Quotes = Mapping[tuple[str, bool], list[int]]
"""An asset's columns, by their part of the bar and whether they are adjusted."""


def read_bars(
    path: Source,
    column: str | None = None,
    **reading: Unpack[SeriesReading],
) -> pd.DataFrame:
    """Read opens, highs, lows and closes from a file, oldest first, to pass as ``exog``.

    If the close is adjusted for splits or dividends and the rest is not, each day's open, high and
    low are multiplied by that day's adjusted close over its close. A bar is left missing, with a
    notice, if its high is below its low or its close is more than 0.5% outside them.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps in gzip or zip. ``-`` is standard input.
    column : str, optional
        The close: a header, a ticker or a number from 1. By default the adjusted close, or else
        the close.
    **reading
        As for ``read_prices``: ``member``, ``sheet``, ``encoding``, ``delimiter``, ``header_row``,
        ``decimal``, ``date_column``, ``time_column``, ``date_order``, ``na_values``, ``span`` and
        ``kind``.

    Returns
    -------
    pandas.DataFrame
        By date, ``open`` if the file has it, ``high``, ``low`` and ``close``, which is what
        ``read_prices`` gives. ``attrs["notices"]`` says what was guessed, dropped or found odd.

    Examples
    --------
    >>> import io
    >>> import riskcore as rc
    >>> file = io.StringIO("Date,High,Low,Close,Adj Close\\n2024-01-30,104,98,100,50")
    >>> rc.read_bars(file).to_dict("records")
    [{'high': 52.0, 'low': 49.0, 'close': 50.0}]
    """
    options = Options.of(read_bars, SeriesReading(kind="log") | reading, SeriesReading)
    close = locate(open_table(path, options), column, PRICES, options)
    notices = list(notices_of(close.series))
    bars = pd.DataFrame(bars_beside(close, {"high", "low", *parts_beside(close)}, notices))
    bars = bars.set_axis(close.series.index)
    bars.attrs = {**close.series.attrs, "notices": tuple(notices)}
    seal(bars)
    return bars


def own_headers(series: Located) -> Mapping[int, str]:
    """Give the columns of a series' asset, and their headers without its ticker."""
    table = series.table
    for ticker, quotes in tickers.by_ticker(table.headers).items():
        if series.column in quotes.values():
            return tickers.columns_of(table.headers, ticker, series.column)
    columns = table.columns
    if table.headers.count(table.headers[series.column]) > 1:
        columns = tickers.under_same_caption(table.captions, series.column, len(columns))
    return dict(zip(columns, table.headers[columns.start : columns.stop], strict=True))


def parts_beside(series: Located, *, of_prices: bool = True) -> set[str]:
    """Tell which parts of a bar the table has for a series."""
    return {part for part, _ in _quotes(series)} | ({"close"} if of_prices else set())


def parts_among(table: SourceTable) -> set[str]:
    """Tell which parts of a bar a table of one asset has."""
    return {part for part, _ in _by_part(tuple(table.columns), tuple(table.headers))}


def guide_among(table: SourceTable) -> tuple[str, int]:
    """Choose the column by which to read a table of bars, and say which part it is."""
    quotes = _by_part(tuple(table.columns), tuple(table.headers))
    order = (
        (part, adjusted) for part in ("close", "high", "low", "open") for adjusted in (True, False)
    )
    best = next(key for key in order if key in quotes)
    return best[0], quotes[best][0]


def bars_beside(
    series: Located, parts: Collection[str], notices: list[str], *, of_prices: bool = True
) -> dict[str, Array]:
    """Read parts of the bars on a series' rows, on the basis of its prices.

    Beside returns, the basis is that of the best close that the table has, if it has one.
    """
    table, quotes = series.table, _quotes(series)
    closes = [*quotes.get(("close", True), ()), *quotes.get(("close", False), ())]
    if lacking := [part for part in parts if part not in parts_beside(series, of_prices=of_prices)]:
        raise table.error(
            f"there is no {' or '.join(p for p in BARS if p in lacking)} among "
            f"{table.listing(own_headers(series))}. Add columns with those headers."
        )
    of_range = (found for (part, _), found in quotes.items() if part != "close")
    if of_prices and any(series.column in found for found in of_range):
        raise table.error(
            f"the prices are from {table.label(series.column)}, but a day's high and low are known "
            "only at its close. Give the close as --column, or leave that out."
        )
    close = series.column if of_prices else next(iter(closes), None)
    values = _Prices(series, notices)
    wanted = [part for part in _MEANINGS if part in parts]
    if not wanted:
        assert close is not None
        return {"close": values[close]}
    adjusted = close in quotes.get(("close", True), ())
    columns, columns_adjusted = _columns(table, quotes, wanted, adjusted)
    notices.append(f"Read {_in_words(wanted)} from {table.listing(columns[p] for p in wanted)}.")
    said, bars = len(notices) - 1, {part: values[columns[part]] for part in wanted}
    anchors = [] if close is None else [close]
    if close in closes:
        others = quotes.get(("close", not adjusted), [])
        anchors = [*anchors, *others] if columns_adjusted == adjusted else [*others, *anchors]
    anchor, unsound = _anchor(series, values, columns if wanted != ["open"] else {}, anchors)
    if close is not None and anchor is not None and (values[anchor] != values[close]).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            # In this order, a high that equals the close still does.
            bars = {part: values[close] * (own / values[anchor]) for part, own in bars.items()}
        notices[said] += f" They were scaled from {table.label(anchor)} to {table.label(close)}."
    if unsound.any():
        notices.append(
            f"Left out the bars of {counted(int(unsound.sum()), 'row')}, first row "
            f"{table.rows[series.rows[unsound]].min()}: the high is below the low, or the close "
            "is not between them."
        )
    bars = {part: np.where(unsound | np.isinf(own), np.nan, own) for part, own in bars.items()}
    return bars | ({"close": values[close]} if close is not None and "close" in parts else {})


def numbers_beside(series: Located, column: int, notices: list[str]) -> Array:
    """Read another column on the rows of a series."""
    return read_numbers(series.table.take(series.rows), column, series.options.decimal, notices)


class _Prices(dict[int, Array]):
    """The columns beside a series, each read when it is first asked for."""

    def __init__(self, series: Located, notices: list[str]) -> None:
        super().__init__({series.column: series.series.to_numpy()})
        self._series, self._notices = series, notices

    def __missing__(self, column: int) -> Array:
        values = numbers_beside(self._series, column, self._notices)
        if self._series.options.kind != "difference":
            # Vendors write 0 for a price that they lack.
            values = np.where(values > 0, values, np.nan)
        self[column] = values
        return values


def _quotes(series: Located) -> _Quotes:
    own = own_headers(series)
    return _by_part(tuple(own), tuple(own.values()))


# The series of a table ask in turn about the same headers, of which there may be thousands.
@lru_cache(maxsize=1)
def _by_part(columns: tuple[int, ...], names: tuple[str, ...]) -> _Quotes:
    quotes: dict[tuple[str, bool], list[int]] = {}
    for column, name in zip(columns, names, strict=True):
        if headers.means(name, headers.ADJUSTED):
            quotes.setdefault(("close", True), []).append(column)
        elif headers.means(name, headers.CLOSE) or headers.means(name, headers.PRICE):
            quotes.setdefault(("close", False), []).append(column)
        plain, marks = _ADJUSTED.subn("", headers.key(name[:100]).lstrip("0123456789")[:100])
        for part, meaning in _MEANINGS.items():
            if meaning.fullmatch(plain) and not re.match(r"\d+[^\d.]", name):
                quotes.setdefault((part, bool(marks)), []).append(column)
    return quotes


def _columns(
    table: SourceTable, quotes: _Quotes, wanted: list[str], adjusted: bool
) -> tuple[dict[str, int], bool]:
    """Choose the adjusted columns or the plain ones: as the close is, if the table has both."""
    whole = [a for a in (adjusted, not adjusted) if all((part, a) in quotes for part in wanted)]
    if not whole:
        raise table.error(f"only some of {_in_words(wanted)} are adjusted. Give all, or none.")
    found = {part: quotes[part, whole[0]] for part in _MEANINGS if (part, whole[0]) in quotes}
    for part in wanted:
        if len(found[part]) > 1:
            raise table.error(
                f"cannot tell which of {table.listing(found[part])} holds the {part}s of "
                "the series. Keep one of them."
            )
    return {part: columns[0] for part, columns in found.items() if len(columns) == 1}, whole[0]


def _anchor(
    series: Located, values: _Prices, columns: Mapping[str, int], closes: list[int]
) -> tuple[int | None, Array]:
    """Find the close that lies between high and low, and mark the days on which it does not.

    Of closes that fit equally well, the first is taken.
    """
    if not {"high", "low"} <= set(columns):
        return next(iter(closes), None), np.zeros(len(series.rows), bool)
    table, high, low = series.table, values[columns["high"]], values[columns["low"]]
    slack = _SLACK * np.abs(high)

    def outside(close: int | None, slack: Array | float) -> Array:
        price = high if close is None else values[close]
        return np.asarray((high < low) | (price > high + slack) | (price < low - slack))

    def misses(close: int) -> int:
        return int((outside(close, 0.0) | np.isnan(values[close])).sum())

    anchor = min(closes, key=misses, default=None)
    unsound, known = outside(anchor, slack), int(np.isfinite(high + low).sum())
    if unsound.sum() > max(1, _MOST_UNSOUND * known):
        between = "" if anchor is None else f", or {table.label(anchor)} is not between them,"
        raise table.error(
            f"{table.label(columns['high'])} is below {table.label(columns['low'])}{between} on "
            f"{unsound.sum():,} of {known:,} rows, first row "
            f"{table.rows[series.rows[unsound]].min()}. Check that they are of this series. If "
            'only the close is adjusted, add the unadjusted one, as "Close" beside "Adj Close".'
        )
    return anchor, unsound


def _in_words(parts: list[str]) -> str:
    *first, last = (f"{part}s" for part in parts)
    return f"{', '.join(first)} and {last}" if first else last
