"""A desk's days as the monitor remembers them, and what a new file changes in them."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import HYPOTHETICAL, Forecasts
from riskcore.levels import percent

ACTUAL, RISK_THEORETICAL = "actual", "risk_theoretical"
DAY = "datetime64[D]"
_VAR = "var_"
# A spreadsheet keeps 15 digits, and so restates nothing by saving a file.
_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class History:
    """P&L and VaR by day, oldest first. A missing figure is NaN."""

    dates: Array
    figures: Mapping[str, Array]
    """Under ``actual``, ``hypothetical``, ``risk_theoretical`` and names such as ``var_0.99``."""

    @classmethod
    def of(cls, forecasts: Forecasts) -> "History":
        index = forecasts.returns.index
        if not isinstance(index, pd.DatetimeIndex):
            raise InputError("The monitor knows days by their dates. Add a column of dates.")
        dates = (index.tz_localize(None) if index.tz else index).to_numpy().astype(DAY)
        if forecasts.horizon > 1 or (dates[1:] == dates[:-1]).any():
            raise InputError(
                "The monitor is for one-day P&L and VaR, with one row a day. Judge other figures "
                "with riskcore backtest."
            )
        main = HYPOTHETICAL if forecasts.record.get("no_actual_pnl") else ACTUAL
        extras = forecasts.extras
        further = {
            name: extras[name] for name in (HYPOTHETICAL, RISK_THEORETICAL) if name in extras
        }
        var = {f"{_VAR}{level}": series for level, series in forecasts.var.items()}
        columns = {main: forecasts.returns} | further | var
        return cls(dates, {name: series.to_numpy(float) for name, series in columns.items()})

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def levels(self) -> list[float]:
        return sorted(float(name[len(_VAR) :]) for name in self.figures if name.startswith(_VAR))

    @property
    def pnl_kinds(self) -> list[str]:
        """The kinds of P&L that are set against VaR."""
        return [kind for kind in (ACTUAL, HYPOTHETICAL) if kind in self.figures]

    @property
    def blank(self) -> Array:
        """Mark the days that have no figure at all, as when their row was lost."""
        return np.asarray(np.isnan(list(self.figures.values())).all(axis=0))

    def var(self, level: float) -> Array:
        return self.figures[f"{_VAR}{level}"]

    def exceptions(self, level: float, pnl_kind: str) -> Array:
        """Mark the losses beyond VaR, and the days without either, as the rules count them."""
        marked: Array = ~(self.figures[pnl_kind] >= -self.var(level))
        return marked

    def pairs(self) -> Iterator[tuple[float, str]]:
        """Yield each level with each kind of P&L."""
        return ((level, kind) for level in self.levels for kind in self.pnl_kinds)

    def take(self, rows: Array | slice) -> "History":
        return History(self.dates[rows], {name: each[rows] for name, each in self.figures.items()})

    def on(self, dates: Array) -> "History":
        """Spread the figures over dates that include ours."""
        places, figures = dates.searchsorted(self.dates), {}
        for name, values in self.figures.items():
            figures[name] = np.full(len(dates), np.nan)
            figures[name][places] = values
        return History(dates, figures)

    def row(self, position: int) -> dict[str, float]:
        return {name: float(values[position]) for name, values in self.figures.items()}


@attrs.frozen(eq=False)
class Update:
    """A remembered history and a file's rows, on the days of either."""

    before: History
    after: History
    known: Array
    """Marks the days that were remembered."""
    given: Array
    """Marks the days that the file has."""

    @classmethod
    def of(cls, old: History, new: History) -> "Update":
        """The file's figures hold on its days. A column that it lacks is empty on new days."""
        dates = np.union1d(old.dates, new.dates)
        known, given = np.zeros((2, len(dates)), bool)
        known[dates.searchsorted(old.dates)] = given[dates.searchsorted(new.dates)] = True
        before = old.on(dates)
        figures = dict(before.figures)
        for name, values in new.on(dates).figures.items():
            figures[name] = np.where(given, values, figures.get(name, np.nan))
        return cls(before, History(dates, figures), known, given)

    @cached_property
    def restated(self) -> Array:
        """Mark the known days whose figures have changed."""
        changed = np.zeros(len(self.known), bool)
        for name in self.before.figures.keys() & self.after.figures.keys():
            was, now = self.before.figures[name], self.after.figures[name]
            changed |= (np.abs(now - was) > _ROUNDING * np.abs(was)) | (
                np.isnan(was) != np.isnan(now)
            )
        marked: Array = changed & self.known
        return marked

    @property
    def repeats(self) -> bool:
        """Whether the file has a known day as it was. One of news and corrections has none."""
        return bool((self.known & self.given & ~self.restated & ~self.after.blank).any())

    @property
    def lacking(self) -> Array:
        """Mark the known days that the file lacks, from its first row on."""
        marked: Array = self.known & ~self.given & np.logical_or.accumulate(self.given)
        return marked

    @property
    def added(self) -> Array:
        """Mark the file's days that were not known, from the first known day on."""
        marked: Array = self.given & ~self.known & np.logical_or.accumulate(self.known)
        return marked


def in_words(column: str) -> str:
    """Name a column of figures for people."""
    if column.startswith(_VAR):
        return f"{percent(float(column[len(_VAR) :]))} VaR"
    return f"{column.replace('_', '-')} P&L"
