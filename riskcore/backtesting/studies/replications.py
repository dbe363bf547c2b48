"""A batch of a process's histories, served to each test as samples with their nulls."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import BacktestInputs, Missing
from riskcore.backtesting.nulls.laws import DailyLaws, known_laws
from riskcore.backtesting.nulls.sampling import Null, is_shuffled
from riskcore.backtesting.pit import GREATEST, LEAST
from riskcore.backtesting.process import Process, ScaledQuantiles, Simulation
from riskcore.backtesting.sample import OUTCOMES, Sample, SampleBatch
from riskcore.errors import PluginError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import DECIMALS, tail_probability
from riskcore.registry.method import is_twin

_FORECASTS = ("var", "es", "sigma")


class Replications(Protocol):
    def batch(self, test: Backtest) -> SampleBatch:
        """Give a test its inputs. Raise ``Missing`` if the process has not got them."""

    def null(self, test: Backtest, row: int, sample: Sample, null: str) -> Null:
        """Give the null of one of that batch's samples."""


def levels_for(level: float) -> tuple[float, float]:
    """The level under study, and for tests of several levels one with a fifth of its tail."""
    return level, round(1 - tail_probability(level) / 5, DECIMALS)


def replicate(
    process: Process, size: int, days: int, level: float, rng: np.random.Generator
) -> Replications:
    """Simulate ``size`` histories."""
    levels = levels_for(level)
    if is_twin(process, "simulate_batch", "simulate"):
        simulation = process.simulate_batch(size, days, tail_probability(level), rng)
        if simulation is not None:
            return Simulated(simulation, (size, days), levels)
    return _Listed([process.simulate(days, levels, rng) for _ in range(size)], days, levels)


class _Listed:
    """Histories made one by one, which are judged exactly as a user's would be."""

    def __init__(self, histories: Sequence[Forecasts], days: int, levels: Sequence[float]) -> None:
        for history in histories:
            if not (isinstance(history, Forecasts) and len(history) == days):
                raise PluginError(f"simulate must return Forecasts of {days:,} days")
            if levels[0] not in history.var:
                raise PluginError(f"simulate must return VaR at level {levels[0]}")
        self._inputs, self._level = [BacktestInputs(history) for history in histories], levels[0]

    def batch(self, test: Backtest) -> SampleBatch:
        level = self._level if test.per_level else None
        return SampleBatch.of(*(inputs.sample(test, level) for inputs in self._inputs))

    def null(self, test: Backtest, row: int, sample: Sample, null: str) -> Null:
        return self._inputs[row].null(test, sample, self._level if test.per_level else None, null)


class Simulated:
    """Histories in arrays. Where all have the same forecast, they share every null."""

    def __init__(
        self, simulation: Simulation, shape: tuple[int, int], levels: Sequence[float]
    ) -> None:
        if simulation.returns.shape != shape or not np.isfinite(simulation.returns).all():
            raise PluginError(f"simulate_batch must give finite returns of shape {shape}")
        self._returns, self._law = simulation.returns, simulation.law
        self._fixed = np.ndim(simulation.sigma) == 0
        self._sigma = np.broadcast_to(simulation.sigma, shape[1] if self._fixed else shape)
        self._tails = tuple(map(tail_probability, levels))
        self._columns: dict[tuple[str, bool], Array] = {}

    def batch(self, test: Backtest) -> SampleBatch:
        known = (*OUTCOMES, *_FORECASTS)
        if lacking := [name for name in test.needs if name not in known]:
            raise Missing(f'needs an extra column named "{lacking[0]}"')
        names = [name for name in (*test.needs, *test.optional) if name in known]
        size, days = self._returns.shape
        return SampleBatch(
            size,
            days,
            self._tails[0] if test.per_level else self._tails,
            {name: partial(self._column, name, test.per_level) for name in names},
            shared=frozenset(_FORECASTS if self._fixed else ()),
        )

    def null(self, test: Backtest, row: int, sample: Sample, null: str) -> Null:
        laws = None
        if "returns" in sample:
            laws = self._fixed_laws if self._fixed else self._laws(self._sigma[row])
        forecast = (float(self._sigma[0]), *self._shape) if self._fixed else None
        return Null(sample, is_shuffled(test, sample, null), laws, forecast=forecast)

    @cached_property
    def _shape(self) -> tuple[float, ...]:
        """Enough of the forecast law to tell it from another."""
        points = (1e-6, *self._tails, 0.3, 0.5, 0.99)
        return (*map(self._law.quantile, points), *map(self._law.tail_mean, self._tails))

    @cached_property
    def _fixed_laws(self) -> DailyLaws:
        return self._laws(self._sigma)

    def _laws(self, sigma: Array) -> DailyLaws:
        p = self._tails[0]
        var, es = -sigma * self._law.quantile(p), -sigma * self._law.tail_mean(p)
        return known_laws(ScaledQuantiles(sigma, self._law), p, var, es)

    def _column(self, name: str, one_level: bool) -> Array:
        if name == "multilevel_hits":
            name, one_level = "hits", False
        key = (name, one_level or name not in ("hits", "var", "es"))
        if key not in self._columns:
            by_level = [self._at(name, p) for p in (self._tails[:1] if key[1] else self._tails)]
            self._columns[key] = by_level[0] if key[1] else np.stack(by_level, axis=-1)
        return self._columns[key]

    def _at(self, name: str, p: float) -> Array:
        match name:
            case "hits":
                return np.asarray(self._returns < self._sigma * self._law.quantile(p), float)
            case "pit":
                return np.asarray(self._law.cdf(self._returns / self._sigma)).clip(LEAST, GREATEST)
            case "var":
                return np.asarray(-self._sigma * self._law.quantile(p))
            case "es":
                return np.asarray(-self._sigma * self._law.tail_mean(p))
        return self._returns if name == "returns" else self._sigma
