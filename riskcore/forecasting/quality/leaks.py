"""Signs that a feature is dated too early, or that highs and lows are of another series."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of, is_daily
from riskcore.forecasting.series import Index

_LEAST_DAYS = 100
# High, since New York's close does explain much of Asia's next day, and is known before it.
_MOST_CORRELATION = 0.7
# The change in an asset's own high or low has a rank correlation of about 0.4 with the return of
# the day before, 0.6 with that of its day, and 0 with the next.
_MOST_WITH_NEXT, _LEAST_WITH_OWN = 0.35, 0.2
_SHIFTED_SHARE = 0.02
_THURSDAY, _FRIDAY, _SUNDAY = 3, 4, 6
_REMEDY = "If its dates are too early, each forecast sees its own day: correct them."


def leak_notices(name: str, dated: Index, values: Array, index: Index, returns: Array) -> list[str]:
    """Judge a feature by the dates of its own rows, and by its ``values`` beside the returns."""
    notices = []
    own, days = dates_of(dated), dates_of(index)
    if own is not None and days is not None and len(days) >= _LEAST_DAYS and is_daily(days):
        its, theirs = (np.bincount(d.day_of_week, minlength=7) / len(d) for d in (own, days))
        if min(its[_SUNDAY] - theirs[_SUNDAY], its[_THURSDAY] - its[_FRIDAY]) > _SHIFTED_SHARE:
            notices.append(
                f"has Sundays in place of Fridays, as after a change of time zone. {_REMEDY}"
            )
    columns = [returns[:-2], returns[1:-1], returns[2:], np.diff(values[:-1]), values[1:-1]]
    table = pd.DataFrame(np.transpose(columns)).corr("spearman", min_periods=_LEAST_DAYS).to_numpy()
    (before, same_day, after), of_level = table[3, :3], table[4, 2]
    bar = name.lower() in ("high", "low")
    most = _MOST_WITH_NEXT if bar and abs(after) > abs(before) else _MOST_CORRELATION
    if abs(after) > most or abs(of_level) > _MOST_CORRELATION:
        told = of_level if abs(of_level) > _MOST_CORRELATION else after
        notices.append(f"foretells the next day's return (rank correlation {told:.2f}). {_REMEDY}")
    elif bar and same_day < _LEAST_WITH_OWN:
        notices.append(
            f"does not move with the returns (rank correlation {same_day:.2f}), as if it were of "
            "another series or other days, yet it was used. Give the series' own, or rename it."
        )
    return notices
