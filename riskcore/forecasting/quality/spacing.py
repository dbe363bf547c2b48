"""How far apart the dates of a series are, and where it has a long gap."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.series import Index
from riskcore.text import place

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_LEAST_ROWS = 10
# Tokyo's Golden Week and Shanghai's New Year put up to 11 days between two closes.
_LONGEST_HOLIDAY = 11.5 * _DAY
_LONGEST_WEEKEND = 6 * _DAY
_UNITS = {"year": 365 * _DAY, "month": 30 * _DAY, "week": 7 * _DAY, "day": _DAY, "hour": _HOUR}


def spacing_notices(index: Index, *, as_days: bool) -> list[str]:
    """Tell of long gaps and, if results will call each row a day, of rows that are not daily."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < _LEAST_ROWS:
        return []
    second = np.timedelta64(1, "s") / np.timedelta64(1, index.unit)
    ticks = index.to_numpy(f"M8[{index.unit}]").view(np.int64)
    steps = np.diff(ticks)
    usual = _median(steps) / second
    notices = []
    if as_days and not 0.75 * _DAY < usual < 4 * _DAY:
        notices.append(
            f'The rows are typically {_in_words(usual)} apart. A "day" of VaR or of a backtest '
            "then means one row: for daily figures, give daily data."
        )
    if usual < 0.75 * _DAY:
        pauses = np.flatnonzero(steps > max(_HOUR, 6 * usual) * second)
        gaps = pauses[_is_unscheduled(ticks[pauses] / second, ticks[pauses + 1] / second)]
    else:
        gaps = np.flatnonzero(steps > max(_LONGEST_HOLIDAY, 2.5 * usual) * second)
    if gaps.size:
        longest = gaps[steps[gaps].argmax()]
        count = f", the longest of {gaps.size:,} such gaps" if gaps.size > 1 else ""
        length = steps[longest] / second
        notices.append(
            f"There is a gap of {_in_words(length, _DAY)} from {place(index, longest)} to "
            f"{place(index, longest + 1)}{count}, and it counts as one step. Unless the market "
            "was closed, fill in the rows, or use only those on one side."
        )
    return notices


def _median(steps: Array) -> float:
    """Take it from a sample that, unlike every k-th step, cannot fall in step with weekends."""
    if len(steps) > 1000:
        steps = steps[(np.arange(1000) * (5**0.5 - 1) / 2 % 1 * len(steps)).astype(int)]
    middle = (len(steps) - 1) // 2
    return float(np.partition(steps, middle)[middle])


def _is_unscheduled(starts: Array, ends: Array) -> Array:
    """Tell gaps from nights, weekends and lunch breaks, after which trading resumes on time."""
    hours = (ends % _DAY // _HOUR).astype(int)
    counts = np.bincount(hours, minlength=24)
    # Daylight saving moves the open by an hour.
    alike = (counts + np.roll(counts, 1) + np.roll(counts, -1))[hours]
    overnight = ends - starts > 8 * _HOUR
    scheduled = (alike >= alike.max(initial=0) / 8) & (overnight | (alike > 2))
    if (nights := int(overnight.sum())) < 3:  # too few to show a daily break more often
        scheduled |= (alike > nights) & (nights > 0)
    unscheduled: Array = ~scheduled | (ends - starts > _LONGEST_WEEKEND)
    return unscheduled


def _in_words(seconds: float, largest: float = np.inf) -> str:
    units = (*_UNITS.items(), ("minute", _MINUTE))
    name, unit = next(((n, u) for n, u in units if u <= min(seconds, largest)), ("second", 1))
    number = f"{seconds / unit:,.0f}" if seconds >= 1 else f"{seconds:.2g}"
    return f"{number} {name}{'' if number == '1' else 's'}"
