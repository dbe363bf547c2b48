"""The dates that the labels of a pandas object stand for. The labels themselves stay as given."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.text import day_name

Index: TypeAlias = "pd.Index[Any]"

_ISO = "ISO8601"
# Those that pandas does not guess.
_FORMATS = (
    *(f"%{a}{mark}%{b}{mark}%y" for a, b in ("md", "dm") for mark in "/.-"),
    *("%d-%b-%y", "%d %b %y", "%b-%y", "%Y年%m月%d日", "%Y년 %m월 %d일", "%Y. %m. %d."),
)
_LIKE_A_DATE = re.compile(
    r"(?<!\d)(1[89]|20)\d\d(?!\d)"
    r"|\d\s*[-/.年년]\s*\d\d?\s*[-/.月월]\s*\d"
    r"|\d[-/. ]?[^\W\d]{3,}\.?[-/. ]?\d\d"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d"
    r"|^\d{8}[T ]\d|^\d\d?/\d\d?$",
    re.IGNORECASE,
)
_PART_OF_A_YEAR = re.compile(r"(\d{4})[- ]?[HQMW](\d\d?)", re.IGNORECASE)
_OFFSET = re.compile(r"(:\d\d(?:\.\d+)?)\s*(?:Z|[-+]\d\d(?::?\d\d)?)$")
_NAMES_DATES = re.compile(r"date|time|datum|fecha", re.IGNORECASE)
# 180001 is January 1800. MATLAB's days, 20181231 and epoch times are larger still.
_LEAST_DATE_NUMBER = 180_001
_LEAST_DAILY_STEP = 0.75


def dates_of(index: Index) -> pd.DatetimeIndex | None:
    """Give the time of each row, or None if the labels are no dates or can be read in two ways."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind not in "OM" or isinstance(index, pd.MultiIndex) or index.empty:
        return None
    if isinstance(index[0], date):
        return _of_objects(index)
    readings = [dates for dates in _readings(_texts(index)).values() if _rises(dates)]
    return readings[0] if len(readings) == 1 else None


def is_daily(dates: pd.DatetimeIndex) -> bool:
    """Tell whether rows are typically a day or more apart."""
    return len(dates) < 2 or bool(np.median(steps_of(dates)) >= _LEAST_DAILY_STEP)


def steps_of(dates: pd.DatetimeIndex) -> Array:
    """The time from each row to the next, in days."""
    steps: Array = np.diff(dates.to_numpy(f"M8[{dates.unit}]")) / np.timedelta64(1, "D")
    return steps


def local_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Drop the time of day and the offset."""
    return dates.tz_localize(None).normalize()


def on_one_clock(indexes: dict[str, Index]) -> list[pd.DatetimeIndex] | None:
    """Make labels comparable, or give None if some are no dates. Daily rows get their local date.

    The keys are names for messages. A period, such as a month, stands for its last day.
    """
    clocks = []
    for index in indexes.values():
        dates = dates_of(index)
        if dates is None:
            return None
        if isinstance(index, pd.PeriodIndex) and is_daily(dates):
            dates = index.to_timestamp(how="end").normalize()
        clocks.append(dates)
    if not all(map(is_daily, clocks)) or all(dates.equals(clocks[0]) for dates in clocks):
        return clocks
    for what, dates in zip(indexes, clocks, strict=True):
        _check_local(dates, what)
    return [local_days(dates) for dates in clocks]


def _check_local(dates: pd.DatetimeIndex, what: str) -> None:
    """Refuse what ``utc=True`` makes of a midnight east of Greenwich: the evening before."""
    if str(dates.tz) != "UTC" or dates.hour.min() < 10:
        return
    sundays, fridays = ((dates.day_of_week == day).sum() for day in (6, 4))
    if sundays > 1 and not fridays:
        raise InputError(
            f"{what} has rows from Sunday to Thursday in UTC, so their local dates are in doubt. "
            'Give it the time zone of its market, as in .tz_convert("Europe/Berlin").'
        )


def check_order(index: Index, what: str) -> None:
    """Refuse dates, in whatever form, that repeat or do not run from oldest to newest."""
    if isinstance(index, pd.MultiIndex):
        _check_levels(index, what)
    elif (times := _in_time(index, what)) is not None:
        if times.hasnans:
            raise InputError(f"{what} has a row without a date. Fill in the date, or drop the row.")
        if times.has_duplicates:
            repeated = day_name(index[int(times.duplicated().argmax())])
            raise InputError(f"{what} has the date {repeated} twice. Keep one row per date.")
        if not times.is_monotonic_increasing:
            raise InputError(f"{what} does not run from oldest to newest. {_how_to_sort(index)}")


def _check_levels(index: pd.MultiIndex, what: str) -> None:
    for level in range(index.nlevels):
        if (times := _in_time(index.get_level_values(level), what)) is None:
            continue
        if not times.is_monotonic_increasing:
            raise InputError(
                f"{what} does not run from oldest to newest. Give one series with its dates as "
                "the only index (.droplevel), and sort it: .sort_index()."
            )
        return


def _in_time(index: Index, what: str) -> "Index | None":
    """Give values that are ordered as the rows' times are, or None if the labels are no dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if isinstance(index, pd.RangeIndex) or (known := index.dropna()).empty:
        return None
    if index.dtype.kind in "iuf":
        return index if _are_date_numbers(known) else None
    if isinstance(known[0], pd.Period):
        return index
    times: Index | None
    if isinstance(known[0], date):
        times = _of_objects(index)
    elif not isinstance(known[0], str):
        return None
    else:
        labels = _texts(index)
        if readings := list(_readings(labels).values()):
            return next(filter(_rises, readings), readings[0])
        with suppress(ValueError):
            return _in_time(pd.Index(np.array(labels, float), name=index.name), what)
        if np.mean([bool(_LIKE_A_DATE.search(text)) for text in _sample(labels)]) <= 0.5:
            return None
        parts = [_PART_OF_A_YEAR.fullmatch(text) for text in labels]
        numbers = [100 * int(part[1]) + int(part[2]) for part in parts if part]
        times = pd.Index(numbers) if len(numbers) == len(labels) else None
    if times is None:
        raise InputError(
            f"The labels of {what}, from {shown(index[0])} to {shown(index[-1])}, look like dates, "
            "but not all can be read in one format, so their order is unknown. Convert them with "
            "pd.to_datetime(..., format=...), or read the file with rc.read_prices. If the rows "
            "are oldest first already, .reset_index(drop=True) will do."
        )
    return times


def _are_date_numbers(index: Index) -> bool:
    if index.min() >= _LEAST_DATE_NUMBER or _NAMES_DATES.search(str(index.name)):
        # The numbers of rows that were turned over run down by one.
        return index.name is not None or not (np.diff(index) == -1).all()
    # A spreadsheet's day numbers skip the weekends, when they are 0 or 1 modulo 7.
    return len(index) >= 20 and index.min() > 10_000 and bool((np.asarray(index) % 7 >= 2).all())


def _how_to_sort(index: Index) -> str:
    if not isinstance(index[0], str):
        return "Sort it: .sort_index()."
    forms = list(_readings(_texts(index)))
    if forms == [_ISO] and len(set(map(len, index))) == 1:
        return "Sort it: .sort_index()."
    form = f'"{forms[0]}"' if len(forms) == 1 else "..."
    return (
        "Its dates are text, which does not sort by time. Convert them first: "
        f"data.set_axis(pd.to_datetime(data.index, format={form})).sort_index()."
    )


def _rises(dates: pd.DatetimeIndex) -> bool:
    return dates.is_monotonic_increasing and dates.is_unique


def _texts(index: Index) -> tuple[str, ...]:
    return tuple(map(str, index.tolist()))


def _sample(labels: tuple[str, ...]) -> tuple[str, ...]:
    return labels[:: max(1, len(labels) // 5)]


def _of_objects(index: Index) -> pd.DatetimeIndex | None:
    """Take dates and datetimes, whose offsets may differ."""
    with suppress(TypeError, ValueError):
        return pd.DatetimeIndex(index.astype(object))
    with suppress(TypeError, ValueError):
        local = [one.replace(tzinfo=None) if isinstance(one, datetime) else one for one in index]
        dates = pd.DatetimeIndex(local)
        return dates if is_daily(dates.sort_values()) else pd.to_datetime(index, utc=True)
    return None


# The columns of a table ask in turn about the same labels.
@lru_cache(maxsize=2)
def _readings(labels: tuple[str, ...]) -> dict[str, pd.DatetimeIndex]:
    """Read text in each format that fits every label."""
    # Four digits alone are as likely to number the rows as to be years.
    if not any(_LIKE_A_DATE.search(text) or len(text) == 8 for text in _sample(labels)) or (
        labels[0].isdigit() and len(labels[0]) != 8
    ):
        return {}
    stripped = [text.strip() for text in labels]
    local = [_OFFSET.sub(r"\1", text) for text in stripped]
    readings: dict[str, pd.DatetimeIndex] = {}
    for form in _formats(_sample(tuple(local))):
        with suppress(ValueError):
            dates = pd.to_datetime(local, format=form)
            if local != stripped and not is_daily(dates.sort_values()):
                dates = pd.to_datetime(stripped, format=form + "%z" * (form != _ISO), utc=True)
            if form == _ISO:
                return {form: dates}
            if not any(dates.equals(other) for other in readings.values()):
                readings[form] = dates
    return readings


def _formats(sample: tuple[str, ...]) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns where the day can only be on one side
        guessed = [guess_datetime_format(text, first) for text in sample for first in (False, True)]
    known = [form for form in guessed if form and not re.search("%Y.*%d.*%m", form)]
    return list(dict.fromkeys([_ISO, *known, *_FORMATS]))
