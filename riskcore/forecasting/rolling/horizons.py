"""Forecasts of several days at once, for periods that do not overlap."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, Undefined
from riskcore.forecasting.distribution import Distribution, Empirical
from riskcore.forecasting.model import FittedModel
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.rolling.arrays import ForecastArrays
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.stack import Stack, as_columns
from riskcore.levels import percent, tail_probability
from riskcore.registry.method import is_twin
from riskcore.text import counted

_SLOW_FILTER_CALLS = 10**6
_LARGEST_ERROR = 0.25
_USE_ROOT = "For several days, use scaling=sqrt."
_ERRATIC = "a few simulated paths dominate the tail, which may have no mean; try more paths"


@attrs.frozen(eq=False)
class _Origin:
    """The one-day forecast for a period's first day, with the fit that made it."""

    day: int
    mean: float
    sigma: float
    law: Distribution
    fitted: FittedModel


@attrs.frozen(eq=False)
class _Paths(Empirical):
    """A period's simulated returns. A sample has a tail mean even where its law has none."""

    bounded: bool = True
    """Whether the tail of one day's shock has a mean."""

    def tail_mean(self, p: float) -> float:
        if not self.bounded:
            return -math.inf
        # Volatility feedback can take away over several days a mean that one day has.
        if self.shortfall_error(p) > _LARGEST_ERROR:
            raise Undefined(_ERRATIC)
        return float(super().tail_mean(p))

    def quantile_error(self, p: float) -> float:
        """The relative standard error, from the quantiles one binomial error either side of p."""
        step = math.sqrt(p * (1 - p) / self.size)
        spread = (self.quantile(p + step) - self.quantile(p - step)) / 2
        return float(spread / abs(self.quantile(p))) if spread else 0.0

    def shortfall_error(self, p: float) -> float:
        """The standard error of the tail mean, relative to its distance from the median."""
        error = np.maximum(self.quantile(p) - self.ordered, 0).std() / (p * math.sqrt(self.size))
        return float(error / (self.quantile(0.5) - super().tail_mean(p))) if error else 0.0


def by_square_root(
    rolling: RollingFit, options: ForecastOptions, kind: str, incidents: Incidents
) -> ForecastArrays:
    """Multiply the forecast for each period's first day by the square root of its length."""
    daily, root = rolling.arrays(incidents), math.sqrt(options.horizon)
    first = len(rolling.returns) - len(daily.ends)
    starts = _starts(first, rolling, options)
    outcomes = _outcomes(starts, rolling, options, kind)
    rows = np.r_[starts - first, len(daily.ends)]
    added = "log returns" if kind in ("log", "simple") else "changes"
    pit = np.full(len(starts), np.nan)
    for block in rolling.blocks(Incidents()) if not np.isnan(daily.pit).all() else ():
        inside = (starts >= block.days.start) & (starts < block.days.stop)
        at, residuals = starts[inside] - block.days.start, np.zeros(len(block.days))
        residuals[at] = (outcomes[inside] / root - block.mean[at]) / block.sigma[at]
        with suppress(Undefined):
            pit[inside] = block.law.cdf(residuals)[at]
    return attrs.evolve(
        daily,
        ends=starts + options.horizon - 1,
        outcomes=outcomes,
        pit=pit,
        mean=daily.mean[rows],
        sigma=daily.sigma[rows],
        var={level: var[rows] for level, var in daily.var.items()},
        es={level: es[rows] for level, es in daily.es.items()},
        params=daily.params.take(rows),
        extras=daily.extras.take(rows),
        notices=(
            f"The one-day forecasts were multiplied by √{options.horizon}. That is exact only for "
            f"independent normal {added} with mean 0.",
        ),
    ).scaled(root)


def by_simulation(
    rolling: RollingFit, options: ForecastOptions, kind: str, incidents: Incidents, *, history: bool
) -> ForecastArrays:
    """Simulate each period's paths from its first day. Without ``history``, only the next one's."""
    rows: list[dict[str, float]] = []
    days: list[int] = []
    params = []
    check_paths(rolling)
    for origin in _origins(rolling, options, incidents, history):
        check_paths(rolling, origin.fitted)
        if not days and not has_quick_paths(origin.fitted):
            _warn_if_slow(rolling, options, history)
        totals = _totals(origin, rolling, options, kind, incidents)
        if not totals.bounded:
            incidents.add("ES is infinite", [origin.day])
        row = {"mean": totals.ordered.mean(), "sigma": totals.ordered.std()}
        for level in rolling.levels:
            p = tail_probability(level)
            row[f"var{level}"] = -totals.quantile(p)
            try:
                row[f"es{level}"] = -totals.tail_mean(p)
            except Undefined as reason:
                row[f"es{level}"] = math.nan
                incidents.add(f"ES at {percent(level)} is undefined", [origin.day], str(reason))
        if origin.day < len(rolling.returns):
            (row["outcome"],) = _outcomes(np.array([origin.day]), rolling, options, kind)
            row["pit"] = totals.cdf(row["outcome"])
        rows.append(row)
        params.append(origin.fitted.params)
        days.append(origin.day)
    p = tail_probability(rolling.levels[-1])
    table, none = as_columns(rows), np.empty(0)
    return ForecastArrays(
        ends=np.array(days[:-1], int) + options.horizon - 1,
        outcomes=table.get("outcome", none)[:-1],
        pit=table.get("pit", none)[:-1],
        mean=table["mean"],
        sigma=table["sigma"],
        var={level: table[f"var{level}"] for level in rolling.levels},
        es={level: table[f"es{level}"] for level in rolling.levels},
        params=pd.DataFrame(as_columns(params), range(len(days))),
        extras=pd.DataFrame(index=range(len(days))),
        next_law=partial(_kept, totals),
        notices=(
            f"From {counted(options.n_paths, 'simulated path')}. The standard error of the latest "
            f"{percent(rolling.levels[-1])} VaR is about {totals.quantile_error(p):.1%} of it, "
            f"and that of its ES about {totals.shortfall_error(p):.1%}.",
        ),
    )


def _kept(law: Distribution) -> Distribution:
    return law


def _starts(first: int, rolling: RollingFit, options: ForecastOptions) -> Array:
    """Periods are counted from the first return, so models with any window share them."""
    step = options.horizon
    return np.arange(-(-first // step) * step, len(rolling.returns) - step + 1, step)


def _outcomes(starts: Array, rolling: RollingFit, options: ForecastOptions, kind: str) -> Array:
    return options.total(rolling.returns[starts + np.arange(options.horizon)[:, None]], kind)


def _origins(
    rolling: RollingFit, options: ForecastOptions, incidents: Incidents, history: bool
) -> Iterator[_Origin]:
    starts = _starts(rolling.first, rolling, options).tolist() if history else []
    first_days = {*starts, len(rolling.returns)}
    for block in attrs.evolve(rolling, batched=False).blocks(incidents):
        assert isinstance(block.law, Stack)
        for i, day in enumerate(block.days):
            if day in first_days:
                yield _Origin(day, block.mean[i], block.sigma[i], block.law.laws[i], block.fits[i])


def _totals(
    origin: _Origin, rolling: RollingFit, options: ForecastOptions, kind: str, incidents: Incidents
) -> _Paths:
    """Return the period's simulated returns.

    Each day's shocks are the same evenly spaced quantiles in a new order, which has less noise than
    independent draws. The lowest is the mean of its cell, so that no part of the tail is cut off.
    """
    paths = options.n_paths
    if paths * tail_probability(rolling.levels[-1]) < 10:
        raise InputError(
            f"{paths:,} paths are too few for the {percent(rolling.levels[-1])} level. "
            f"Use at least {math.ceil(round(10 / tail_probability(rolling.levels[-1]), 6)):,}."
        )
    try:
        lowest = origin.law.tail_mean(1 / paths)
    except Undefined as reason:
        raise InputError(
            f"{rolling.name} gives no whole distribution to draw paths from ({reason}). "
            "Use scaling=sqrt, or another estimator."
        ) from None
    shocks = np.array(origin.law.quantiles((np.arange(paths) + 0.5) / paths), float)
    shocks[0] = lowest if math.isfinite(lowest) else shocks[0]
    rng = np.random.default_rng((options.seed, origin.day))
    shocks = rng.permuted(np.broadcast_to(shocks, (options.horizon, paths)), axis=1)
    window, *exog = rolling.windows.before(origin.day)
    with np.errstate(all="ignore"):
        daily = simulate_paths(origin.fitted, window, shocks, *exog)
        totals = options.total(daily, kind)
    if options.ruins(daily, kind):
        incidents.add(
            "On some paths the asset lost more than everything, which was cut to -100%",
            [origin.day],
        )
    if not np.isfinite(totals).all():
        raise PluginError(f"{rolling.name}: a simulated path is not finite. Use scaling=sqrt.")
    return _Paths(np.sort(totals), bounded=math.isfinite(lowest))


def _warn_if_slow(rolling: RollingFit, options: ForecastOptions, history: bool) -> None:
    periods = 1 + history * len(_starts(rolling.first, rolling, options))
    calls = periods * options.n_paths * (options.horizon - 1)
    if calls > _SLOW_FILTER_CALLS:
        logging.getLogger("riskcore").warning(
            "%s has no simulate method, so its paths take %s calls of filter. For speed, add one, "
            "or use fewer paths or scaling=sqrt.",
            rolling.name,
            f"{calls:,}",
        )


def check_paths(rolling: RollingFit, fitted: FittedModel | None = None) -> None:
    """Refuse a run, or a fit of it, from which no paths of several days can be drawn."""
    if rolling.direct:
        raise InputError(f"{rolling.name} forecasts one day, and has no paths. {_USE_ROOT}")
    if rolling.features and fitted is not None and not has_quick_paths(fitted):
        raise InputError(
            f"{rolling.name} needs {', '.join(rolling.features)}, whose next days are unknown, and "
            f"its fit has no simulate method to say how they go on. {_USE_ROOT}"
        )


def has_quick_paths(fitted: FittedModel) -> bool:
    """Tell whether the fit has a ``simulate`` that stands for its ``filter``."""
    return is_twin(fitted, "simulate", "filter")


def simulate_paths(fitted: Any, window: Array, shocks: Array, *exog: Any) -> Array:
    """Turn standardised shocks, a row per day and a column per path, into the next returns."""
    paths = fitted.simulate(window.copy(), shocks, *exog) if has_quick_paths(fitted) else None
    if paths is None and exog:
        raise InputError(f"This model has no paths with features. {_USE_ROOT}")
    if paths is None:
        return filter_paths(fitted, window, shocks)
    if np.shape(paths) != shocks.shape:
        raise PluginError(f"simulate gave shape {np.shape(paths)} for shocks of {shocks.shape}.")
    return np.asarray(paths, float)


def filter_paths(fitted: FittedModel, window: Array, shocks: Array, *exog: Any) -> Array:
    """The plain definition: filter each path's trailing window every day, as a run would."""
    days, size = shocks.shape
    mean, sigma = fitted.filter(window.copy(), *exog)
    paths = np.empty((days, size))
    paths[0] = mean[-1] + sigma[-1] * shocks[0]
    for path in range(size):
        for day in range(1, days):
            mean, sigma = fitted.filter(np.concatenate([window, paths[:day, path]])[-len(window) :])
            paths[day, path] = mean[-1] + sigma[-1] * shocks[day, path]
    return paths
