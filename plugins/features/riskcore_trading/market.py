"""Checking the prices that rules trade on, and reading their calendar."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import InputError, shown
from riskcore.forecasting.quality.checks import quality_notices
from riskcore.forecasting.series import Index, as_series
from riskcore.forecasting.tags import tags_of
from riskcore.notices import merged
from riskcore.text import counted, day_name, place
from riskcore_files.prices.returns import check_prices

_SECOND, _DAY = np.timedelta64(1, "s"), 86_400
_TRADING_DAYS = 252


def as_prices(prices: Any) -> tuple[pd.DataFrame, list[str]]:
    """Return a column of positive prices per asset, on the bars that all share, and notices."""
    if not isinstance(prices, pd.DataFrame):
        series = as_series(prices, "prices", finite=False)
        prices = series.to_frame("asset" if series.name is None else series.name)
    tags = tags_of(prices)
    notices, own = list(tags.get("notices", ())), {}
    if "kind" in tags:
        raise InputError("prices holds returns, as its attrs say. Give the prices themselves.")
    if prices.columns.empty or prices.columns.has_duplicates:
        raise InputError("prices needs one column per asset, each with a name of its own.")
    values = _numbers(prices)
    index, missing = prices.index, np.isnan(values)
    if missing.any():
        gaps = missing.any(axis=0)
        bar = int(gaps.argmax())
        notices.append(
            f"Left out {counted(int(gaps.sum()), 'bar')} with a missing price, first "
            f"{prices.columns[missing[:, bar].argmax()]} at {place(index, bar)}. "
            "Positions are held across the gaps."
        )
        values, index = values[:, ~gaps], index[~gaps]
    if len(index) < 2:
        raise InputError("prices has under two complete bars. Give a longer, shared history.")
    for name, closes in zip(prices.columns, values, strict=True):
        if not (closes.min() > 0 and closes.max() < np.inf):
            try:
                check_prices(as_series(pd.Series(closes, index), "the price"))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        if "notices" not in tags:
            own[name] = quality_notices(pd.Series(closes, index), "price")
        if _is_memoryless(closes):
            notices.append(
                f"{name} jumps about a fixed level, as gross returns do. Check that it is a price."
            )
    notices += [*merged(own), *_gaps(index)]
    return pd.DataFrame(values.T, index, prices.columns, copy=False), notices


def _numbers(prices: pd.DataFrame) -> Array:
    """Copy the prices into a row per asset."""
    if all(dtype == np.float64 for dtype in prices.dtypes):
        # Only the index can be at fault, and all columns share it.
        as_series(prices.iloc[:, 0], f'prices["{prices.columns[0]}"]', finite=False)
        return np.array(prices.to_numpy().T, order="C")
    return np.array(
        [as_series(column, f'prices["{name}"]', finite=False) for name, column in prices.items()]
    )


def _is_memoryless(closes: Array) -> bool:
    """Independent values have steps of twice their variance; prices have far smaller ones."""
    return len(closes) >= 30 and bool(np.diff(closes).var() > 1.5 * closes.var())


def _clock(index: Index) -> Array | None:
    """The local times of the bars, if they have any."""
    return None if (dates := dates_of(index)) is None else dates.tz_localize(None).to_numpy()


def _gaps(index: Index) -> Iterator[str]:
    if (clock := _clock(index)) is None:
        return
    steps, days = np.diff(clock) / _SECOND, clock.astype("M8[D]")
    usual = np.median(steps)
    long = steps > max(7 * _DAY, 1.5 * usual)
    if usual <= _DAY:  # one weekday without prices is a holiday; two in a row are rarely that
        long |= np.busday_count(days[:-1], days[1:]) > 2
    if usual < _DAY / 2:
        long |= (days[1:] == days[:-1]) & (steps > 1.5 * usual)
    if long.any():
        yield (
            f"Bars seem to be missing in {counted(int(long.sum()), 'place')}, first after "
            f"{place(index, int(long.argmax()))}. Each gap counts as one bar."
        )


def bars_per_year(index: Index) -> tuple[float, list[str]]:
    """Infer the number of bars in a year, with a notice unless they are plain trading days."""
    if (clock := _clock(index)) is None:
        number, reason = float(_TRADING_DAYS), "The prices have no dates"
    else:
        days, bars = np.unique(clock.astype("M8[D]"), return_counts=True)
        apart = float(np.median(np.diff(days).astype(int))) if len(days) > 1 else 1.0
        if apart > 4:
            number = float(max(1, round(365.25 / apart)))
        else:
            weekends = 1 - np.is_busday(days).mean()
            number = float(np.median(bars)) * (365 if weekends > 0.25 else _TRADING_DAYS)
        if number == _TRADING_DAYS:
            return number, []
        reason = "Judged by the dates"
    return number, [f"{reason}: a year is taken as {number:,g} bars. periods_per_year sets it."]


def first_bar_out(index: Index, split: Any) -> int:
    """Find the first of the bars that earn returns which is on or after ``split``."""
    try:
        if not isinstance(index, pd.PeriodIndex) and (dates := dates_of(index)) is not None:
            index = dates
            split = pd.Timestamp(split)
            if split.tz is None:
                split = split.tz_localize(dates.tz)
        first = int((index < split).sum())
    except (TypeError, ValueError):
        raise InputError(
            f"split={shown(split)} is not valid: use a label like {day_name(index[0])}."
        ) from None
    if not 0 < first < len(index):
        raise InputError(
            f"split={day_name(split)} leaves one sample empty. The returns run from "
            f"{day_name(index[0])} to {day_name(index[-1])}: split between them."
        )
    return first
