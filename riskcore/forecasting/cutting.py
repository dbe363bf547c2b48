"""Choosing days from a history of forecasts, as ``.loc`` does."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import InputError, shown
from riskcore.forecasting.series import Index
from riskcore.frames import is_polars
from riskcore.notices import Notice, code_of
from riskcore.text import counted, day_name

T = TypeVar("T")

_CUT = "cut"
_POSITIONS = ("missing_days", "missing_var_days")
_QUARTER = re.compile(r"\d{4}-?[Qq][1-4]")
_YEAR_LAST = re.compile(r"\s*\d\d?[-/.]\d\d?[-/.]\d")


@attrs.frozen
class Locator(Generic[T]):
    """What ``.loc`` gives: square brackets that choose days."""

    _cut: Callable[[Any], T]

    def __getitem__(self, days: Any) -> T:
        return self._cut(days)


def rows_of(index: Index, days: Any) -> Array:
    """Give the positions that a label, a partial date, a slice, a list or a mask chooses."""
    days = _plain(days)
    if isinstance(days, tuple) and not isinstance(index, pd.MultiIndex):
        raise InputError('loc chooses days, not columns. For a span, write .loc["2017":"2018"].')
    if isinstance(days, slice):
        return _between(index, days)
    if isinstance(days, tuple) or not pd.api.types.is_list_like(days):
        return _between(index, slice(days, days))
    if is_mask(days):
        return np.flatnonzero(_mask(index, days))
    found = [rows_of(index, label) for label in days]
    return np.unique(np.concatenate([np.empty(0, int), *found]))


def is_mask(days: Any) -> bool:
    """Tell truth values from labels."""
    return bool(pd.api.types.infer_dtype(days) == "boolean")


def check_found(indexes: list[Index], days: Any, rows: int) -> None:
    """Refuse a choice of no day, and a list with a label that none of the histories has."""
    days = _plain(days)
    listed = pd.api.types.is_list_like(days) and not isinstance(days, tuple) and not is_mask(days)
    absent = [
        day for day in (days if listed else ()) if not any(rows_of(i, day).size for i in indexes)
    ]
    if rows and not absent:
        return
    if isinstance(days, slice):
        what = ":".join("" if end is None else day_name(end) for end in (days.start, days.stop))
    elif absent or not pd.api.types.is_list_like(days):
        what = day_name(absent[0] if absent else days)
    else:
        what = "..."
    span = f"from {day_name(indexes[0][0])} to {day_name(indexes[0][-1])}"
    whose = "The forecasts run" if len(indexes) == 1 else "The first series runs"
    raise InputError(f"loc[{what}] chooses no day. {whose} {span}: choose days that have one.")


def record_after(record: Mapping[str, Any], index: Index, rows: Array) -> dict[str, Any]:
    """Say what was kept, and count the gaps among those days only."""
    after = dict(record)
    for key in _POSITIONS:
        if key in after:
            after[key] = np.flatnonzero(np.isin(rows, after[key])).tolist()
    if not any(after.get(key) for key in _POSITIONS):
        after = {key: value for key, value in after.items() if key not in _POSITIONS}
    if "dropped_dates" in after and (dates := dates_of(index)) is not None:
        dropped = pd.DatetimeIndex([_on_clock_of(dates, day) for day in after.pop("dropped_dates")])
        following = dates.searchsorted(dropped)
        own = dropped[np.isin(following, rows) | np.isin(following - 1, rows)]
        del after["dropped_days"]
        if len(own):
            after |= {"dropped_days": len(own), "dropped_dates": list(map(day_name, own))}
    before = record.get(_CUT, {})
    after[_CUT] = {
        "first": day_name(index[rows[0]]),
        "last": day_name(index[rows[-1]]),
        "days": len(rows),
        "of": before.get("of", len(index)),
        "consecutive": before.get("consecutive", True) and int(np.ptp(rows)) + 1 == len(rows),
    }
    return after


def notices_after(notices: tuple[str, ...], record: Mapping[str, Any]) -> tuple[str, ...]:
    """Keep the notices of the whole history, and say that this is what they are about."""
    cut, earlier = record[_CUT], [notice for notice in notices if code_of(notice) != _CUT]
    text = f"Kept {cut['days']:,} of {counted(cut['of'], 'day')}."
    if not cut["consecutive"]:
        text += (
            " They are not consecutive, but tests of independence and the regulatory rules take "
            "them to be. If they were chosen by what happened on them, no p-value holds."
        )
    if earlier:
        text += " The notices before this one are about all the days."
    return (*earlier, Notice(text, _CUT)) if earlier or not cut["consecutive"] else ()


def _plain(days: Any) -> Any:
    return days.to_list() if is_polars(days, "Series") else days


def _between(index: Index, span: slice) -> Array:
    if span.step is not None and (not isinstance(span.step, int | np.integer) or span.step < 1):
        raise InputError("Forecasts run from oldest to newest. Give loc a step of 1 or more.")
    ends = [span.start, span.stop]
    dates = dates_of(index)
    if dates is not None:
        index = index if isinstance(index, pd.PeriodIndex) else dates
        ends = [_as_date(index, span.start, last=False), _as_date(index, span.stop, last=True)]
    elif index.dtype.kind in "iuf" and any(isinstance(end, str | date) for end in ends):
        raise InputError(
            f"These forecasts have no dates: their days are numbered {index[0]} to {index[-1]}. "
            "Give loc those numbers."
        )
    try:
        found: Array = np.arange(len(index))[index.slice_indexer(*ends)][:: span.step]
    except (KeyError, TypeError, ValueError):
        given = " and ".join(dict.fromkeys(shown(end) for end in ends if end is not None))
        raise InputError(
            f"loc cannot place {given} among the days. Write them like {day_name(index[0])}."
        ) from None
    return found


def _as_date(index: Index, label: Any, *, last: bool) -> Any:
    if label is None:
        return None
    if isinstance(label, pd.Period) or (isinstance(label, str) and _QUARTER.fullmatch(label)):
        period = pd.Period(label)
        label = _on_clock_of(index, period.end_time if last else period.start_time)
    elif isinstance(label, datetime | np.datetime64):
        label = _on_clock_of(index, label)
    elif isinstance(label, date):
        label = label.isoformat()  # as text it covers the whole day
    elif not isinstance(label, str) or _YEAR_LAST.match(label):
        raise InputError(
            f"loc takes dates, and {shown(label)} is none, or can be read in two ways. Write "
            'them as text with the year first: "2018" or "2018-12-31".'
        )
    return label


def _on_clock_of(index: Index, label: Any) -> pd.Timestamp:
    """A time without a zone is local to the forecasts, and one with a zone is to naive ones."""
    stamp: pd.Timestamp = pd.Timestamp(label)
    zone = getattr(index, "tz", None)
    if stamp.tz is not None and zone is not None:
        return stamp.tz_convert(zone)
    return stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def _mask(index: Index, mask: Any) -> Array:
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        if mask.index.has_duplicates or not index.isin(mask.index).all():
            raise InputError(
                "The mask must have one value for each day of the forecasts. To leave out the "
                "days that it lacks, give mask.reindex(forecasts.returns.index, fill_value=False)."
            )
        mask = mask.reindex(index)
    if len(mask) != len(index):
        raise InputError(
            f"The mask has {counted(len(mask), 'value')} and the forecasts have {len(index):,} "
            "days. Give one value per day, or a Series that is indexed by day."
        )
    if pd.isna(np.asarray(mask, object)).any():
        raise InputError("The mask has missing values. Fill them in: mask.fillna(False).")
    return np.asarray(mask, bool)
