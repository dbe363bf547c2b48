"""How far apart the rows of a history are, and whether the periods that they cover overlap."""

import math

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.forecasting.series import Index

# The calendar days from one row to the next. A weekend or a holiday does not move the median.
_UNITS = {"day": (0.75, 3.5), "week": (6, 8), "month": (27, 32), "quarter": (88, 93)}
# Neighbouring sums of two days correlate at 0.5, and longer ones more.
_OVERLAP_CORRELATION = 0.3


def unit_of(index: Index) -> str:
    """Name what one row stands for: a day, week, month, quarter or else a period."""
    if (dates := _dates(index)) is None:
        return "day"
    gap = _median(np.diff(dates)) / np.timedelta64(1, "D")
    return next((unit for unit, (low, high) in _UNITS.items() if low <= gap <= high), "period")


def days_per_row(index: Index) -> int:
    """Count the trading days from one row to the next; 0 without dates, or within a day."""
    if (dates := _dates(index)) is None:
        return 0
    days = dates.astype("datetime64[D]")
    trades_daily = np.mean(~np.is_busday(days)) > 0.2
    gaps = np.busday_count(days[:-1], days[1:], "1111111" if trades_daily else "1111100")
    return int(_median(gaps))


def stride_of(index: Index, outcomes: Array, horizon: int) -> int:
    """Count the rows from one period to the first that does not overlap it; 1 if none overlap.

    Dates settle it. Without them, or within a day, overlap shows in the outcomes' correlation.
    """
    if horizon == 1:
        return 1
    if step := days_per_row(index):
        return math.ceil(horizon / step)
    ranks = pd.Series(outcomes).dropna().rank().to_numpy()
    ranks = ranks - ranks.mean()
    by_chance = 3 / math.sqrt(len(ranks))
    correlated = ranks[1:] @ ranks[:-1] > max(_OVERLAP_CORRELATION, by_chance) * (ranks @ ranks)
    return horizon if correlated else 1


def _dates(index: Index) -> Array | None:
    """Give the local times of an index of three dates or more."""
    dates = dates_of(index) if len(index) >= 3 else None
    return None if dates is None else dates.tz_localize(None).to_numpy()


def _median(values: Array) -> Array:
    middle: Array = np.sort(values)[(len(values) - 1) // 2]
    return middle
