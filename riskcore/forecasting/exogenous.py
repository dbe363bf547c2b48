"""Features, such as the VIX, cut off so that no forecast sees its own day."""

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of, on_one_clock
from riskcore.errors import InputError, SettingError
from riskcore.forecasting.quality.checks import checked
from riskcore.forecasting.series import Index, Series, as_series, notices_of
from riskcore.text import counted, place

# Holidays differ between markets. A value older than this many returns means missing data.
_MOST_STALE_DAYS = 10


class ExogError(SettingError):
    """The exogenous series is at fault, not the returns. The message names it as ``exog``."""


class ExogGap(ExogError):
    """A column has no values for some of the returns."""


@attrs.frozen(eq=False)
class Exogenous:
    """``known[t]`` is the number of values dated no later than the return at position t."""

    values: Array
    known: Array
    notices: tuple[str, ...]

    def before(self, day: int) -> Array:
        """Return the whole history that the forecast for position ``day`` may use."""
        return self.values[: self.known[day - 1]]


def as_exog(exog: object, what: str = "exog") -> Series:
    """Copy and check the series on its own. It may have gaps."""
    try:
        series = as_series(exog, what, finite=False)
    except InputError as error:
        raise ExogError(*error.args) from None
    try:
        return checked(series, "value")
    except InputError as error:
        raise ExogError(f"{what}: {error}") from None


def align(
    exog: object, index: Index, first: int, what: str = "exog", stop: int | None = None
) -> Exogenous:
    """Align by local date, or else by position. The days from ``first`` to ``stop`` need values."""
    series = as_exog(exog, what)
    present = np.isfinite(series.to_numpy())
    known, _ = _match(exog, series, index)
    notices = _staleness(known[:stop], index[:stop], first, what)
    notices += [f"{what}: {notice}" for notice in notices_of(series)]
    # A feature's missing values matter only on the days of the returns, which were just counted.
    if first > 1 and not present.all():
        notices.append(f"{what}: left out {counted(int((~present).sum()), 'missing value')}.")
    values = series.to_numpy()[present]
    values.flags.writeable = False
    return Exogenous(values, known, tuple(notices))


def align_with_gaps(exog: object, index: Index, what: str) -> Array:
    """Give each return the value of its own day, or NaN."""
    series = as_exog(exog, what)
    known, exact = _match(exog, series, index)
    if not exact.any():
        raise ExogGap(f"{what} has no value on any day of the returns. Check its dates.")
    return np.where(exact, series.to_numpy()[np.isfinite(series.to_numpy())][known - 1], np.nan)


def _match(exog: object, series: Series, index: Index) -> tuple[Array, Array]:
    """Count the values dated no later than each return, and tell if the last is of its day."""
    dated = [dates_of(labels) is not None for labels in (series.index, index)]
    if dated[0] != dated[1] and isinstance(exog, pd.Series | pd.DataFrame):
        raise ExogError(
            "exog and the returns are misaligned: only one has dates. Index both by date, or give "
            "exog as an array with one value per return."
        )
    present = np.isfinite(series.to_numpy())
    try:
        clocks = on_one_clock({"exog": series.index, "returns": index})
    except InputError as error:
        raise ExogError(f"exog and the returns cannot be aligned: {error}") from None
    if clocks:
        try:
            known = clocks[0][present].searchsorted(clocks[1], side="right")
            earlier = clocks[0][present].searchsorted(clocks[1], side="left")
        except TypeError:
            raise ExogError(
                "exog and the returns are misaligned: their dates cannot be compared. Give both "
                "a DatetimeIndex, with the same time zone or none."
            ) from None
    elif not (series.index.equals(index) or series.index.equals(pd.RangeIndex(len(series)))):
        raise ExogError(
            "exog and the returns are misaligned: their labels differ, and are not dates. Give "
            "both a DatetimeIndex, or give exog as an array with one value per return."
        )
    elif len(series) == len(index):
        known = np.cumsum(present)
        earlier = known - present
    else:
        raise ExogError(
            f"exog has {counted(len(series), 'row')} and the returns have {len(index):,}, so they "
            "are misaligned. Index both by date, or give one value per return."
        )
    return np.asarray(known), np.asarray(known > earlier)


def _staleness(known: Array, index: Index, first: int, what: str) -> list[str]:
    if first == 1 and known[0] == 0:
        start = f"on {place(index, int(np.argmax(known > 0)))}" if known.any() else "later"
        raise ExogGap(
            f"{what} has no value for the first return, {place(index, 0)}: it begins {start}. "
            "Give a longer series, or start the returns then (--start)."
        )
    if known[first - 1] == 0:
        raise ExogError(
            f"exog has no value up to {place(index, first - 1)}, the day before the first "
            "forecast. Give a longer exog series, or start the returns later (--start)."
        )
    positions = np.arange(len(index))
    ages = np.where(known > 0, positions - np.searchsorted(known, known), 0)
    age = ages[first - 1 :]
    if age.max() > _MOST_STALE_DAYS:
        since = first - 1 + int(np.argmax(age > _MOST_STALE_DAYS)) - _MOST_STALE_DAYS - 1
        raise ExogGap(
            f"{what} has no value for more than {_MOST_STALE_DAYS} days after "
            f"{place(index, max(since, 0))}. Fill the gap, or end the returns there (--end)."
        )
    # An estimator reads the history too, so a gap before the first forecast also matters.
    stale = np.flatnonzero(ages)
    if not stale.size:
        return []
    return [
        f"{what} has no value on {counted(stale.size, 'day')}, first "
        f"{place(index, stale[0])}. The latest earlier value was used."
    ]
