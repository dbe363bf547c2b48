"""Many series of returns, from a wide table, a long table or a mapping."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.dates import dates_of
from riskcore.errors import InputError, SettingError, shown
from riskcore.forecasting.exogenous import ExogError
from riskcore.forecasting.features import is_lone
from riskcore.forecasting.quality.checks import checked
from riskcore.forecasting.series import Series, as_series, notices_of
from riskcore.forecasting.tags import FORMER_KIND, MADE_AS, SPANS_HOLES, tags_of
from riskcore.text import counted, place

_BARS = ("open", "high", "low")


@attrs.frozen(eq=False)
class Panel:
    """Series by name, not yet checked. ``failed`` holds those that were lost on the way here."""

    series: Mapping[Any, Any]
    failed: Mapping[Any, str] = attrs.Factory(dict)
    notices: tuple[str, ...] = ()
    record: Mapping[str, Any] = attrs.Factory(dict)
    exog: Any = None
    """The features that all series share."""
    own_exog: Mapping[Any, Any] | None = None
    """Or each one's own, by name."""


def holds_many(data: object) -> bool:
    """Tell a table or mapping of series from one series."""
    if isinstance(data, pd.DataFrame):
        return data.shape[1] > 1
    return isinstance(data, Mapping | Panel)


def panel_of(data: object, by: Any = None) -> Panel:
    """Take a column per series, a mapping of name to series, or rows whose column ``by`` names."""
    if isinstance(data, Panel):
        return data
    if isinstance(data, pd.DataFrame):
        tags = tags_of(data)
        notices = tuple(tags.get("notices", ()))
        # pandas would copy the notices of the whole table for every column that is taken.
        frame = data.copy(deep=False)
        frame.attrs = {k: tags[k] for k in ("kind", FORMER_KIND, MADE_AS, SPANS_HOLES) if k in tags}
        if "notices" in tags:
            frame.attrs["notices"] = ()
        panel = _wide(frame) if by is None else _long(frame, by)
        panel = attrs.evolve(panel, notices=notices)
    elif by is not None:
        raise InputError("by names a column of a long DataFrame. Give one, or leave out by.")
    elif isinstance(data, Mapping):
        panel = Panel(data)
    else:
        raise InputError(
            f"Many series cannot be taken from a {type(data).__name__}. Give a DataFrame with a "
            "column for each, or a mapping of name to Series."
        )
    if not panel.series:
        raise InputError("There are no series. Give at least one.")
    return panel


def with_features(panel: Panel, exog: Any, by: Any, read: Sequence[str]) -> Panel:
    """Give each series its own part of ``exog``, or all of it. Methods ``read`` these columns."""
    if exog is None:
        return panel
    own = None
    if isinstance(exog, Mapping) and any(name in exog for name in panel.series):
        own = exog
    elif isinstance(exog, pd.DataFrame) and exog.columns.nlevels == 2:
        labels = [exog.columns.unique(level) for level in (0, 1)]
        level = int(not labels[0].isin(list(panel.series)).any())
        own = {name: exog.xs(name, axis=1, level=level) for name in labels[level]}
    elif isinstance(exog, pd.DataFrame) and by is not None and by in (*exog, *exog.index.names):
        table = exog if by in exog else exog.reset_index(by)
        if dates_of(table.index) is None:
            others = [n for n in table if n != by and table[n].dtype.kind not in "fiub"]
            table = table.set_index(_dates(table[others[0]])) if others else table
        own = dict(iter(table.groupby(by, sort=False, observed=True)))
    elif isinstance(exog, Mapping) and any(isinstance(x, pd.DataFrame) for x in exog.values()):
        own = {}
    if own is not None:
        if not any(name in own for name in panel.series):
            raise ExogError(
                f"exog has features for none of the series. Use their names: "
                f"{_listed(pd.Index(list(panel.series)))}."
            )
        return attrs.evolve(panel, own_exog=own)
    columns = [] if is_lone(exog) else [str(name).strip().lower() for name in exog]
    if len(panel.series) > 1 and (prices := [n for n in _BARS if n in read and n in columns]):
        raise ExogError(
            f'exog has one "{prices[0]}" for all the series. Give each its own: '
            "exog={name: DataFrame}."
        )
    if not read and not is_lone(exog):
        raise ExogError("exog has several columns, and no method reads them. Pick one, or none.")
    return attrs.evolve(panel, exog=exog)


def own_days(data: object) -> Series:
    """Cut a series to the days from its first return to its last."""
    series = as_series(data, "returns", finite=False)
    known = np.flatnonzero(~np.isnan(series.to_numpy()))
    if not known.size:
        raise InputError("Every return is missing. Check the data, or leave the series out.")
    if known.size == len(series):
        return series
    if not (holes := int(known[-1] + 1 - known[0] - known.size)):
        return series.iloc[known[0] : known[-1] + 1]
    first = place(series.index, known[np.argmax(np.diff(known) > 1)] + 1)
    if not series.attrs.get(SPANS_HOLES):
        raise InputError(
            f"The return is missing on {counted(holes, 'day')} inside the series, first {first}. "
            "If its market was shut then, drop those days: "
            "{name: column.dropna() for name, column in frame.items()}."
        )
    kept = checked(series.iloc[known], "return")
    notice = f"Skipped {counted(holes, 'day')} without a return, first {first}."
    kept.attrs["notices"] = (*notices_of(kept), notice)
    return kept


@attrs.frozen(eq=False)
class _Columns(Mapping[Any, Any]):
    """A table's columns, each made when it is asked for."""

    frame: pd.DataFrame
    positions: Mapping[Any, int]

    def __getitem__(self, name: Any) -> Any:
        return self.frame.iloc[:, self.positions[name]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.positions)

    def __len__(self) -> int:
        return len(self.positions)


def _wide(frame: pd.DataFrame) -> Panel:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f'Two columns are named "{repeated}". Rename or drop one.')
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        if dtype.kind == "M":
            raise InputError(
                f'Column "{name}" holds dates. Make it the index, with .set_index({name!r}), or '
                "for a long table give by=, the column of the series' names."
            )
        if dtype.kind == "O" and _repeats_names(frame.iloc[:, position]):
            raise InputError(
                f'Column "{name}" holds text. If it names the series, give by={name!r}; otherwise '
                "drop it."
            )
    return Panel(_Columns(frame, {name: at for at, name in enumerate(frame.columns)}))


def _repeats_names(column: "pd.Series[Any]") -> bool:
    cells = column.dropna().astype(str)
    return bool(cells.duplicated().any() and pd.to_numeric(cells, errors="coerce").isna().all())


def _long(frame: pd.DataFrame, by: Any) -> Panel:
    if by not in frame.columns and by in frame.index.names:
        frame = frame.reset_index(by)
    if list(frame.columns).count(by) != 1:
        raise SettingError(f"by={shown(by)} must name one column of: {_listed(frame.columns)}.")
    rest = frame.drop(columns=by)
    numeric = [name for name, dtype in rest.dtypes.items() if dtype.kind in "fiu"]
    others = [name for name in rest.columns if name not in numeric]
    if len(numeric) != 1 or len(others) > 1:
        raise InputError(
            f"Beside {by!r}, a long table has one column of returns, and its dates in another or "
            f"in the index. This one has: {_listed(rest.columns)}. Select those columns."
        )
    values = (rest.set_index(_dates(rest[others[0]])) if others else rest)[numeric[0]]
    codes, names = pd.factorize(frame[by])
    order = codes.argsort(kind="stable")
    nameless, *groups = np.split(order, np.bincount(codes + 1, minlength=1).cumsum()[:-1])
    series = {
        name: values.iloc[rows].rename(name) for name, rows in zip(names, groups, strict=True)
    }
    why = f"{by!r} is missing on {counted(len(nameless), 'row')}. Give each row its series."
    return Panel(series, {"": why} if len(nameless) else {}, record={"by": str(by)})


def _dates(column: "pd.Series[Any]") -> "pd.Index[Any]":
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        dates: pd.Index[Any] = pd.Index(column)
        return dates
    try:
        return pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601"))
    except (TypeError, ValueError):
        raise InputError(
            f'Column "{column.name}" holds neither returns nor dates such as 2018-12-31. Convert '
            "it with pd.to_datetime, or drop it."
        ) from None


def _listed(names: "pd.Index[Any]") -> str:
    return ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
