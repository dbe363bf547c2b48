"""The assets' returns over several days, from their shocks of one day."""

import math

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import PluginError
from riskcore.forecasting.rolling.horizons import check_paths, simulate_paths
from riskcore_portfolios.portfolio.rolling.margins import MarginsDay
from riskcore_portfolios.portfolio.rolling.scenarios import Paths


def by_square_root(paths: Paths, days: int) -> Paths:
    root = math.sqrt(days)
    return attrs.evolve(paths, mean=root * paths.mean, sigma=root * paths.sigma)


def path_orders(scenarios: int, paths: int, days: int, rng: np.random.Generator) -> Array:
    """Choose each day's scenario for each path. Every day uses all of them equally often."""
    once = np.resize(rng.permutation(scenarios), paths)
    return rng.permuted(np.broadcast_to(once, (days, paths)), axis=1)


def by_simulation(
    paths: Paths, today: MarginsDay, mirrored: Array, wanted: Array, orders: Array
) -> tuple[Paths, Array]:
    """Feed each ``wanted`` asset's shocks through its model. Also tell which were cut to -100%.

    All assets take the same scenario on a path's day, so the dependence is that of the first day.
    An asset without a margin keeps its volatility.
    """
    columns = np.flatnonzero(wanted)
    rows = {c: row for b in paths.shocks for c, row in zip(b.columns, b.values, strict=True)}
    modelled = set(paths.shocks[0].columns.tolist())
    totals, cut = np.empty((len(columns), orders.shape[1])), np.zeros(len(wanted), bool)
    for total, column in zip(totals, columns.tolist(), strict=True):
        shocks, side = rows[column][orders], bool(mirrored[column])
        if column in modelled and (side, column) in today.fits:
            daily = _daily(today, side, column, shocks)
        else:
            daily = paths.mean[column] + paths.sigma[column] * shocks
        cut[column] = daily.min() < -1
        total[:] = np.maximum(1 + daily, 0).prod(axis=0) - 1
    return Paths.of(totals, columns, paths.unbounded), cut


def _daily(today: MarginsDay, mirror: bool, column: int, shocks: Array) -> Array:
    law = today.laws[mirror][column]
    assert law is not None
    margin, fit = law.margin, today.fits[mirror, column]
    check_paths(margin.run, fit)
    window, *exog = margin.run.windows.before(today.day - margin.offset)
    with np.errstate(all="ignore"):
        daily = simulate_paths(fit, window, margin.sign * shocks, *exog)
    if not np.isfinite(daily).all():
        raise PluginError(
            f"{margin.asset}, {margin.run.name}: a simulated path is not finite. Use scaling=sqrt."
        )
    return margin.sign * daily
