"""Signs that a feature is dated too early, so that a forecast sees its own day."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of, is_daily
from riskcore.forecasting.series import Index

_LEAST_DAYS = 100
# High, since New York's close does explain much of Asia's next day, and is known before it.
_MOST_CORRELATION = 0.7
_SHIFTED_SHARE = 0.02
_THURSDAY, _FRIDAY, _SUNDAY = 3, 4, 6
_REMEDY = "If its dates are too early, each forecast sees its own day: correct them."


def leak_notices(dated: Index, values: Array, index: Index, returns: Array) -> list[str]:
    """Judge a feature by the dates of its own rows, and by its ``values`` beside the returns."""
    notices = []
    own, days = dates_of(dated), dates_of(index)
    if own is not None and days is not None and len(days) >= _LEAST_DAYS and is_daily(days):
        its, theirs = (np.bincount(d.day_of_week, minlength=7) / len(d) for d in (own, days))
        if min(its[_SUNDAY] - theirs[_SUNDAY], its[_THURSDAY] - its[_FRIDAY]) > _SHIFTED_SHARE:
            notices.append(
                f"has Sundays in place of Fridays, as after a change of time zone. {_REMEDY}"
            )
    for feature in (values[1:-1], np.diff(values[:-1])):
        pair = pd.DataFrame({"feature": feature, "next": returns[2:]})
        correlation = pair.corr("spearman", min_periods=_LEAST_DAYS).to_numpy()[0, 1]
        if abs(correlation) > _MOST_CORRELATION:
            told = f"foretells the next day's return (rank correlation {correlation:.2f})"
            return [*notices, f"{told}. {_REMEDY}"]
    return notices
