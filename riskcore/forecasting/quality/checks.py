"""The checks that a series gets once: from its reader, or else on first use."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of, is_daily, local_days, steps_of
from riskcore.errors import InputError
from riskcore.forecasting.quality.jumps import jump_notices
from riskcore.forecasting.quality.spacing import spacing_notices
from riskcore.forecasting.quality.staleness import stale_notices
from riskcore.forecasting.series import Series
from riskcore.text import counted, day_name, place

# CRSP's, Kenneth French's and other providers'.
_CODES: tuple[float, ...] = (-44, -55, -66, -77, -88, -99, -99.9, -99.99, -999.9, -9999.9)
_CODES += tuple(
    sign * code for code in (999, 999.99, 9999, 9999.99, 99999, 999999) for sign in (1, -1)
)


def checked(series: Series, noun: str) -> Series:
    """Check a copy made by ``as_series``, unless it has ``notices`` from a check already."""
    if "notices" not in series.attrs:
        check_missing_codes(series, noun)
        series.attrs["notices"] = tuple(quality_checks(series, noun))
    return series


def quality_checks(series: Series, noun: str) -> list[str]:
    """Give the notices of the values, and those of how far apart the rows are."""
    # Dividends and volumes come and go as they please.
    if noun not in ("price", "return", "P&L", "level", "value"):
        return []
    notices, dates = quality_notices(series, noun), dates_of(series.index)
    return notices + ([] if dates is None else spacing_notices(dates, as_days=noun != "value"))


def quality_notices(series: Series, noun: str) -> list[str]:
    """Say what looks wrong in a ``price``, ``return``, ``P&L``, ``level`` or other ``value``."""
    values, dates = series.to_numpy(), dates_of(series.index)
    index = series.index if dates is None else dates
    if (missing := np.isnan(values)).any():
        values, index = values[~missing], index[~missing]
    if len(values) < 2:
        return []
    return [
        *(jump_notices(values, index) if noun == "price" and values.min() > 0 else ()),
        *stale_notices(values, index, noun),
        *(_repeated_days(index) if isinstance(index, pd.DatetimeIndex) else ()),
    ]


def check_missing_codes(series: Series, noun: str) -> None:
    """Refuse a provider's code for missing data that lies far from all the other values."""
    _refuse_codes(series, missing_codes(series.to_numpy()), noun, "data[~data.isin({})].dropna()")


def check_forecast_codes(series: Series, noun: str, *, smooth: bool) -> None:
    """Do the same for a column beside the returns, which loses a row only if they all do."""
    found = missing_codes(series.to_numpy(), smooth=smooth)
    _refuse_codes(series, found, noun, "frame[~frame.isin({}).any(axis=1)], for all columns alike")


def missing_codes(values: Array, *, smooth: bool = False) -> Array:
    """Find the rows of such codes. A ``smooth`` series, as VaR is, may rest and then jump."""
    if not (np.abs(values) >= 44).any() or not (coded := np.isin(values, _CODES)).any():
        return np.empty(0, int)
    others = values[~coded & np.isfinite(values)]
    steps = np.abs(np.diff(others))
    far = 10 * np.median(steps[steps > 0]) if steps.any() else 0.0
    if smooth and others.size:
        far = max(far, np.median(np.abs(others)) / 4)
    if not far:
        return np.empty(0, int)
    return np.flatnonzero(coded & ((values < others.min() - far) | (values > others.max() + far)))


def _refuse_codes(series: Series, rows: Array, noun: str, remedy: str) -> None:
    if rows.size:
        values = series.to_numpy()[rows]
        codes = ", ".join(f"{code:g}" for code in np.unique(values))
        raise InputError(
            f"The {noun} at {place(series.index, rows[0])} is {values[0]:g}, which data "
            f"providers write for a missing value, and is far from the others. Drop such rows "
            f"({rows.size:,} in all): {remedy.format(f'[{codes}]')}."
        )


def _repeated_days(dates: pd.DatetimeIndex) -> list[str]:
    if steps_of(dates).min() >= 1 or not is_daily(dates):
        return []
    days = local_days(dates)
    if (repeated := days[days.duplicated()].unique()).empty:
        return []
    return [
        f"The rows are daily, but there are several on {counted(len(repeated), 'day')}, first on "
        f"{day_name(repeated[0])}. Each counts as a day: keep one row per date."
    ]
