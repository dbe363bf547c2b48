"""From forecasts to the sample that one test needs."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting import pit
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.laws import DailyLaws, KnownLaws, assumed_laws
from riskcore.backtesting.nulls.sampling import Null, is_shuffled
from riskcore.backtesting.sample import History, Sample
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Series
from riskcore.levels import percent, tail_probability

_WANTED = {
    "multilevel_hits": "VaR at two levels or more",
    "pit": "PIT values",
    "returns": "a return",
    "es": "ES",
    "sigma": "a volatility forecast (sigma)",
}


class Missing(Exception):
    """The forecasts lack an input of a test, which is therefore skipped."""


class BacktestInputs:
    """The columns of a history of forecasts, prepared once for all tests."""

    def __init__(self, forecasts: Forecasts, part_of: "tuple[BacktestInputs, Array] | None" = None):
        self.forecasts = forecasts
        self.pit: pit.Pit | None
        self._history: History
        if part_of is None:
            self.pit, self.stride = pit.prepare(forecasts), forecasts._stride
            record, overlapping = forecasts.record, self.stride > 1
            dropped, actual = record.get("dropped_days", 0), not record.get("no_actual_pnl")
            self._history = History(
                forecasts.horizon, dropped, forecasts._unit, overlapping, actual
            )
        else:
            whole, rows = part_of
            self.pit = whole.pit and attrs.evolve(whole.pit, values=whole.pit.values[rows])
            self.stride, self._history = 1, whole._history
        self._laws: dict[float, DailyLaws] = {}
        self._columns: dict[tuple[str, float | None], tuple[Array, Array | None] | None] = {}
        self._parts: dict[bytes, BacktestInputs] = {}
        self._days, self._returns = len(forecasts), forecasts.returns.to_numpy()
        self._tails = {level: tail_probability(level) for level in forecasts.levels}
        table = forecasts._quantiles
        self._known = KnownLaws(table, tuple(self._tails.values())) if table else None

    @property
    def unit(self) -> str:
        """What one row stands for."""
        return self._history.unit

    def column(self, name: str, level: float | None) -> Array | None:
        """Give an input as it is, gaps included. A day without P&L or VaR is among the hits."""
        found = self._with_gaps(name, level)
        return None if found is None else found[0]

    def gaps(self, names: Iterable[str], level: float | None) -> Array | None:
        """Mark the days without P&L, VaR or one of these inputs. None stands for no day."""
        found = (self._with_gaps(name, level) for name in ("returns", "var", *names))
        marks = [each[1] for each in found if each and each[1] is not None]
        return np.any(marks, axis=0) if marks else None

    def gaps_for(self, test: Backtest, level: float | None) -> Array | None:
        """Mark the days that a test cannot use. It goes without an option that most days lack."""
        names = [*test.needs]
        for name in test.optional:
            if (found := self._with_gaps(name, level)) and found[1] is not None:
                names += [name] if found[1].mean() < 0.5 else []
        return self.gaps((name for name in names if name not in test.gaps_allowed), level)

    def take(self, rows: Array) -> "BacktestInputs":
        """Keep the days at these positions."""
        if (key := rows.tobytes()) not in self._parts:
            self._parts[key] = BacktestInputs(self.forecasts._take(rows), (self, rows))
        return self._parts[key]

    def sample(self, test: Backtest, level: float | None) -> Sample:
        """Collect a test's inputs at one level, or with None at all levels."""
        columns = {}
        for name in (*test.needs, *test.optional):
            try:
                columns[name] = self._column(name, level, name in test.gaps_allowed)
            except Missing:
                if name in test.needs:
                    raise
        p = tuple(self._tails.values()) if level is None else self._tails[level]
        return Sample(self._days, p, columns, history=self._history)

    def null(self, test: Backtest, sample: Sample, level: float | None, null: str) -> Null:
        """Choose the null for a test's sample."""
        laws = self.laws(level) if "returns" in sample else None
        grid = self.pit.grid if self.pit and "pit" in sample else None
        return Null(sample, is_shuffled(test, sample, null), laws, grid)

    def laws(self, level: float | None) -> DailyLaws:
        """Return each day's law of the return: the forecaster's if known, else an assumed one."""
        forecasts = self.forecasts
        level = forecasts.levels[0] if level is None else level
        if level not in self._laws:
            p, var = tail_probability(level), forecasts.var[level].to_numpy()
            es = forecasts.es[level].to_numpy() if level in forecasts.es else None
            es = es if es is not None and np.isfinite(es).all() else None
            self._laws[level] = (self._known.at if self._known else assumed_laws)(p, var, es)
        return self._laws[level]

    def _with_gaps(self, name: str, level: float | None) -> tuple[Array, Array | None] | None:
        """Give an input, if it has a value on any day, and the marks of its gaps, if it has any."""
        if (name, level) not in self._columns:
            found: tuple[Array, Array | None] | None = None
            if (values := self._lookup(name, level)) is not None:
                gaps = np.asarray(~np.isfinite(values).reshape(len(values), -1).all(axis=1))
                found = None if gaps.all() else (values, gaps if gaps.any() else None)
            self._columns[name, level] = found
        return self._columns[name, level]

    def _column(self, name: str, level: float | None, gaps_allowed: bool) -> Array:
        found = self._with_gaps(name, level)
        if found and (gaps_allowed or found[1] is None):
            return found[0]
        if gaps_allowed and (empty := self._lookup(name, level)) is not None:
            return empty
        wanted = _WANTED.get(name, f'an extra column named "{name}"')
        if name == "es" and level is not None:
            wanted += f" at {percent(level)}"
        if name not in (*_WANTED, "hypothetical", "risk_theoretical") and not found:
            wanted += f': read it from the file with --extra-column "{name}"'
        raise Missing(f"needs {wanted}{' on every day' if found else ''}")

    def _lookup(self, name: str, level: float | None) -> Array | None:
        forecasts = self.forecasts
        match name:
            case "hits":
                return self._hits(level)
            case "multilevel_hits":
                return self._hits(None) if len(forecasts.levels) > 1 else None
            case "var" | "es":
                return self._by_level(getattr(forecasts, name), level)
            case "pit":
                return self.pit.values if self.pit else None
            case "returns":
                return self._returns
            case "sigma":
                column = forecasts.sigma
            case _:
                column = forecasts.extras.get(name)
        return None if column is None else column.to_numpy(float)

    def _hits(self, level: float | None) -> Array:
        var = self._by_level(self.forecasts.var, level)
        assert var is not None
        return (~(self._returns >= -var.T)).T.astype(float, order="C")

    def _by_level(self, columns: Mapping[float, Series], level: float | None) -> Array | None:
        levels = self.forecasts.levels if level is None else (level,)
        if any(each not in columns for each in levels):
            return None
        stacked = np.column_stack([columns[each].to_numpy(float) for each in levels])
        return stacked if level is None else stacked[:, 0]
