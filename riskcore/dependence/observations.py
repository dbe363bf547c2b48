"""Checking a table of series, and ranking it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import check_order, dates_of, local_days, on_one_clock
from riskcore.dependence.ranks import pseudo_observations
from riskcore.errors import InputError
from riskcore.forecasting.series import Index, as_series, fingerprint
from riskcore.forecasting.tags import FORMER_KIND, MADE_AS, tags_of
from riskcore.frames import from_polars
from riskcore.notices import merged
from riskcore.text import counted, place

LEAST_ROWS = 10


@attrs.frozen(eq=False)
class Observations:
    """Series in columns, with their pseudo-observations."""

    frame: pd.DataFrame
    points: Array
    notices: tuple[str, ...]

    @property
    def record(self) -> dict[str, Any]:
        names = [str(name) for name in self.frame]
        return {"series": names, "data_sha256": fingerprint(self.frame.to_numpy())}


def as_frame(data: Any, *, ragged: bool = False) -> pd.DataFrame:
    """Copy series into a float64 frame. Each must be finite and vary, and no two may be alike.

    A ``ragged`` table may have NaN, and columns with too few values to tell.
    """
    data = from_polars(data)
    if isinstance(data, Mapping) and all(isinstance(one, pd.Series) for one in data.values()):
        data = _on_local_dates(data)
    try:
        table = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data is not a table: {error}. Give one series to a column."
        ) from None
    if len(table) < LEAST_ROWS or table.shape[1] < 2:
        raise InputError(
            f"The data has {counted(len(table), 'row')} and {counted(table.shape[1], 'column')}. "
            f"Give two series or more, in columns, with at least {LEAST_ROWS} days in common."
        )
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f'Two columns are named "{name}". Drop or rename one.')
    gaps = table.isna()
    if not ragged and (uneven := gaps.any(axis=1) & ~gaps.all(axis=1)).any():
        row = int(uneven.to_numpy().argmax())
        raise InputError(
            f'Column "{gaps.iloc[row].idxmax()}" is not finite at {place(table.index, row)}, where '
            f"another has a value. {_how_to_join(table.index)}"
        )
    tags = _shared_attrs(data) if isinstance(data, Mapping) else tags_of(table)
    table = table.copy(deep=False)
    table.attrs = {}
    frame = pd.DataFrame(
        {name: as_series(table[name], f'column "{name}"', finite=not ragged) for name in table}
    )
    frame.attrs = tags
    seen: dict[bytes, Any] = {}
    long = frame.loc[:, frame.count() >= LEAST_ROWS].fillna(0.0)
    for name, ranks in zip(long.columns, pseudo_observations(long.to_numpy()).T, strict=True):
        if ranks.min() == ranks.max():
            raise InputError(f'Column "{name}" is constant, so it depends on nothing. Drop it.')
        whole = np.rint(2 * ranks * (len(ranks) + 1)).astype(int)
        for key in (whole.tobytes(), (2 * len(ranks) + 2 - whole).tobytes()):
            if key in seen:
                raise InputError(
                    f'Columns "{seen[key]}" and "{name}" have the same ranks, or opposite ones, so '
                    "one duplicates the other. Drop one."
                )
        seen[whole.tobytes()] = name
    return frame


def _on_local_dates(columns: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """pandas would join daily rows by the instant, which differs from market to market."""
    series = {n: as_series(one, f'column "{n}"', finite=False) for n, one in columns.items()}
    indexes = {f'column "{name}"': one.index for name, one in series.items()}
    if all(one.equals(other) for one, other in pairwise(indexes.values())):
        return series
    clocks = on_one_clock(indexes)
    if clocks is None:
        return series
    for what, dates in zip(indexes, clocks, strict=True):
        check_order(dates, what)
    return {n: one.set_axis(dates) for (n, one), dates in zip(series.items(), clocks, strict=True)}


def _how_to_join(index: Index) -> str:
    dates = dates_of(index)
    if dates is not None and local_days(dates).has_duplicates:
        return (
            "If the rows are daily and differ in time of day or zone, give each series its local "
            "dates before you join them: series.set_axis(series.index.date). Then join the "
            "prices before taking returns: rc.to_returns(prices.dropna())."
        )
    return (
        "If their calendars differ, join the prices before taking returns, so that all span the "
        "same days: rc.to_returns(prices.dropna())."
    )


def _shared_attrs(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """Keep the kind and the notices, which pandas forgets when it makes a frame of series."""
    tags = {name: tags_of(column) for name, column in columns.items()}
    shared: dict[Any, Any] = {}
    if len(kinds := sorted({own["kind"] for own in tags.values() if "kind" in own})) > 1:
        raise InputError(f"The series mix {' and '.join(kinds)} returns. Take one kind for all.")
    for own in tags.values():
        shared |= {key: own[key] for key in ("kind", FORMER_KIND) if key in own}
    if all(MADE_AS in own for own in tags.values()):
        shared[MADE_AS] = shared.get("kind")
    if all("notices" in own for own in tags.values()):
        shared["notices"] = tuple(merged({name: own["notices"] for name, own in tags.items()}))
    return shared


def observe(data: Any, *, pair: bool = False) -> Observations:
    """Check and rank a table, and tell of its ties."""
    frame = as_frame(data)
    if pair and frame.shape[1] != 2:
        raise InputError(
            f"The data has {frame.shape[1]} columns, and a copula family joins two. Pick two, or "
            "use a vine."
        )
    ties = [
        f'Column "{name}" has {counted(repeats, "tied value")}; ties got their average rank.'
        for name in frame
        if (repeats := int(frame[name].duplicated(keep=False).sum()))
    ]
    notices = (*frame.attrs.get("notices", ()), *ties)
    return Observations(frame, pseudo_observations(frame.to_numpy()), notices)
