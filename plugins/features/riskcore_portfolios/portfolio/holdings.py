"""Holdings by date: checking the table, and finding the row that each day's forecast may use."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import check_order, dates_of, is_daily, local_days, on_one_clock
from riskcore.errors import InputError, shown
from riskcore.forecasting.series import Index, fingerprint
from riskcore.notices import listing
from riskcore.text import counted, day_name


@attrs.frozen(eq=False)
class Holdings:
    """A row per date, oldest first, and a column per asset. ``noun`` is its keyword."""

    table: pd.DataFrame
    noun: str
    notices: tuple[str, ...]
    source: Mapping[str, Any]
    """The record of the file, if they were read from one."""

    @classmethod
    def of(cls, given: Any, noun: str) -> "Holdings | None":
        """Take a wide or long table by date. Give None for anything that has no dates."""
        if isinstance(given, pd.Series) and given.index.nlevels == 2:
            given = given.to_frame()
        if not isinstance(given, pd.DataFrame) or (wide := _wide(given, noun)) is None:
            return None
        notices = []
        names = pd.Index([str(name) for name in wide])
        if names.has_duplicates:
            raise InputError(f'{noun} has two columns "{names[names.duplicated()][0]}". Keep one.')
        if not wide.index.hasnans and (dates := _dates(wide.index)) is not None:
            wide = wide.iloc[np.argsort(dates, kind="stable")]
        check_order(wide.index, noun)
        values = _numbers(wide, noun)
        if ended := int((np.isnan(values[1:]) & (np.nan_to_num(values[:-1]) != 0)).sum()):
            notices.append(
                f"In {counted(ended, 'case')} an asset of the {noun} has no figure on the next "
                "date, which was taken as not held, and not as unchanged."
            )
        if not (values := np.nan_to_num(values)).any():
            raise InputError(f"All the {noun} are 0, so nothing is held. Give an asset a holding.")
        table = pd.DataFrame(values, wide.index, names)
        return cls(table, noun, tuple(notices), given.attrs.get("files", {}))

    @property
    def record(self) -> dict[str, Any]:
        dates = [day_name(label) for label in self.table.index]
        described = np.frombuffer("\0".join([*dates, *self.table.columns]).encode(), np.uint8)
        return {
            **self.source,
            "unit": self.noun,
            "rows": len(dates),
            "first": dates[0],
            "last": dates[-1],
            "sha256": fingerprint(described, self.table.to_numpy()),
        }

    def by_day(self, index: Index, assets: Sequence[str]) -> tuple[Array, list[str]]:
        """Give what is held at the close before each day and before tomorrow, and notices."""
        own, days = self._clocks(index)
        rows = own.searchsorted(days, side="right")
        if not rows[-1]:
            raise InputError(
                f"The {self.noun} start on {day_name(self.table.index[0])}, after the last return, "
                f"of {day_name(index[-1])}. Give later prices, or date them at the last close."
            )
        used = self.table.iloc[: rows[-1]]
        if strangers := [n for n in used.columns.difference(list(assets)) if used[n].any()]:
            raise InputError(
                f"There are {self.noun} in {listing(strangers)}, without prices. Give those, or "
                f"take them out of the {self.noun}. The assets are {listing(assets)}."
            )
        table = used.reindex(columns=list(assets), fill_value=0.0).to_numpy()
        held = np.vstack([np.zeros(len(assets)), table])[np.r_[0, rows]]
        notices = list(self.notices)
        if late := len(self.table) - len(used):
            notices.append(
                f"Left out {counted(late, 'row')} of {self.noun} dated after the last return, "
                f"first {day_name(self.table.index[len(used)])}."
            )
        inside = own[(own > days[0]) & (own < days[-1])]
        if (off := inside[~inside.isin(days)]).size:
            notices.append(
                f"The {self.noun} of {counted(off.size, 'date')} without prices, first "
                f"{day_name(off[0])}, count from the next close."
            )
        return held, notices

    def _clocks(self, index: Index) -> tuple[Index, Index]:
        own = self.table.index
        clocks = on_one_clock({self.noun: own, "the returns": index})
        if clocks is None:
            if own.dtype.kind in "iu" and index.dtype.kind in "iu" and _rise(own, index):
                return own, index
            raise InputError(
                f"The {self.noun} cannot be matched with the returns: their rows start at "
                f"{shown(own[0])} and at {shown(index[0])}. Index both by date."
            )
        dates, days = clocks
        if is_daily(days) and not is_daily(dates):
            return local_days(dates), local_days(days)
        if not is_daily(days) and dates.is_normalized:  # a date alone means that day's last bar
            local, whole = days.tz_localize(None), local_days(dates)
            closes = local[(local.searchsorted(whole + pd.Timedelta(days=1)) - 1).clip(0)]
            return closes.where(closes >= whole, whole), local
        if (dates.tz is None) != (days.tz is None):
            raise InputError(
                f"Of the {self.noun} and the returns, only one has a time zone. Give both one."
            )
        return dates, days


def _rise(*indexes: Index) -> bool:
    return all(index.is_monotonic_increasing and index.is_unique for index in indexes)


def _dates(labels: Index) -> pd.DatetimeIndex | None:
    """Read labels as dates, in whatever order they stand."""
    if isinstance(labels, pd.MultiIndex) or labels.dtype.kind in "iufb":
        return None
    codes, distinct = pd.factorize(labels)
    if (codes < 0).any() or not len(codes):
        return None
    if (dates := dates_of(pd.Index(distinct))) is None and isinstance(distinct[0], str):
        distinct = pd.Index(distinct).sort_values()
        codes, dates = distinct.get_indexer(labels), dates_of(distinct)
    return None if dates is None else dates[codes]


def _wide(table: pd.DataFrame, noun: str) -> pd.DataFrame | None:
    """Put the dates in the index, and the assets in columns."""
    if table.empty:
        return None
    if table.index.nlevels > 1:
        table = table.reset_index()
    if not isinstance(table.index, pd.DatetimeIndex) and _dates(table.index) is None:
        texts = table.select_dtypes(exclude="number")
        dated = [name for name, column in texts.items() if _dates(pd.Index(column)) is not None]
        if not dated:
            numbered = table.index.dtype.kind in "iu" and texts.columns.empty
            return table if numbered and min(table.shape) > 1 else None
        table = table.set_index(dated[0])
    names = [name for name, column in table.items() if isinstance(column.iloc[0], str)]
    if len(names) != 1 or table.shape[1] != 2:
        return table
    (amount,) = table.columns.drop(names)
    long = table.set_index(names[0], append=True)[amount]
    if (bad := long.index.duplicated() | long.isna()).any():
        day, asset = long.index[int(np.argmax(bad))]
        raise InputError(
            f'{noun} has no figure, or several, for "{asset}" on {day_name(day)}. Give one.'
        )
    return long.unstack(sort=False)


def _numbers(table: pd.DataFrame, noun: str) -> Array:
    for name, column in table.items():
        if column.dtype.kind not in "iuf" and pd.api.types.infer_dtype(column) not in _NUMERIC:
            raise InputError(
                f'Column "{name}" of {noun} holds no numbers. Give a column per asset, or the '
                "three columns date, asset and amount."
            )
    values: Array = table.to_numpy(float, na_value=np.nan)
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise InputError(
            f'{noun} is infinite for "{table.columns[column]}" on {day_name(table.index[row])}. '
            "Correct it."
        )
    return values


_NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
