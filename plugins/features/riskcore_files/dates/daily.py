"""Telling daily rows from intraday ones, whatever times of day they carry."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array

_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
_MOST_REPEATED = 0.2


def is_daily(times: Array) -> bool:
    """Tell whether times are a day or more apart, but for a few days that appear twice."""
    # This spares sorting years of minutes.
    if not len(times) or len(times) > 1000 + 4 * (np.ptp(times) // _DAY):
        return False
    times = np.unique(times)
    days, rows = np.unique(times.astype("M8[D]"), return_counts=True)
    if len(days) < 3:
        return bool((np.diff(times) >= 18 * _HOUR).all())
    return bool((rows > 1).sum() <= max(1, _MOST_REPEATED * len(days)) and np.median(rows) == 1)


def is_daily_in_zone(dates: pd.DatetimeIndex) -> bool:
    """Tell whether times with a zone are daily, so that the date in UTC may not be theirs."""
    return dates.tz is not None and is_daily(dates.tz_convert(None).to_numpy())


def trading_days(utc: Array, notices: list[str]) -> Array:
    """Date daily times in UTC. Where midnight in Berlin is 23:00 on Sunday, Monday is meant."""
    days = utc.astype("M8[D]")
    clock = utc - days
    on_weekend = ~np.is_busday(days)
    if on_weekend.sum() < 2 or len(np.unique(days.astype(int) % 7)) < 4:
        return days
    usual = np.sort(clock[on_weekend])[on_weekend.sum() // 2]
    # The first midnight of a day, New Zealand's, is at 11:00 in UTC.
    step, which = (_DAY, "next") if usual >= 11 * _HOUR else (-_DAY, "previous")
    # Summer time moves the usual hour by one. A live quote at another hour stays on its day.
    moved = np.where(abs(clock - usual) <= _HOUR, days + step, days)
    if not np.is_busday(moved).all():
        return days
    notices.append(
        f"The times are in UTC, where {on_weekend.sum():,} rows fall on a weekend. They were dated "
        f"the {which} day, where none does. If that is not the local date, write dates alone."
    )
    return moved
