"""The fallback for assets whose history is too short for a margin. It leaves the others alone.

Such an asset's return is σ (ρ m + √(1 − ρ²) e), where m is the standardised mean shock of the
modelled assets and e is Student's t with unit variance. σ is an exponentially weighted volatility
that starts high among the others'. ρ is its correlation with their mean return so far, shrunk to
theirs.
"""

import math
from functools import cached_property

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore_portfolios.portfolio.rolling.refits import CopulaRefit

_DECAY, _START_QUANTILE = 0.94, 0.9
_PRIOR_DAYS, _HIGHEST_PRIOR = 20, 0.7
_FREEDOM = 5
RULE = (
    "forecast by the fallback for a history shorter than the window: an exponentially weighted "
    "volatility, and a correlation with the mean of the other assets"
)


@attrs.frozen(eq=False)
class Newcomers:
    """For each of the ``columns``, the shock is ``beta`` × the members' mean shock + ``own``."""

    columns: Array
    sigma: Array
    beta: Array
    own: Array

    def without(self, columns: Array) -> "Newcomers | None":
        kept = ~np.isin(self.columns, columns)
        parts = (self.columns, self.sigma, self.beta, self.own)
        return Newcomers(*(part[kept] for part in parts)) if kept.any() else None

    def shocks(self, members: Array, paths: Array | slice = slice(None)) -> Array:
        """Give their shocks on those paths of which these are the members' shocks."""
        return np.asarray(np.outer(self.beta, members.mean(axis=0)) + self.own[:, paths])


class Fallback:
    """Estimates newcomers against the members of one refit."""

    def __init__(self, refit: CopulaRefit, returns: Array, seed: int) -> None:
        self._refit, self._returns, self._seed = refit, returns, seed
        self._noise: dict[tuple[int, int], Array] = {}

    def on(self, day: int, since: dict[int, int], sigmas: Array, paths: int) -> Newcomers:
        """``since`` has the first row of each newcomer's history, and ``sigmas`` the members'."""
        start, spread, prior = np.nanquantile(sigmas, _START_QUANTILE), *self._typical
        rows, own = np.empty((2, len(since))), np.empty((len(since), paths))
        for i, (column, first) in enumerate(since.items()):
            days = slice(max(first, day - len(self._refit.residuals)), day)
            returns = self._returns[days, column]
            weights = (1 - _DECAY) * _DECAY ** np.arange(len(returns))[::-1]
            variance = weights @ returns**2 + _DECAY ** len(returns) * start**2
            seen = _correlation(returns, self._market[days])
            rho = (len(returns) * seen + _PRIOR_DAYS * prior) / (len(returns) + _PRIOR_DAYS)
            rows[:, i] = math.sqrt(variance), rho / spread
            own[i] = math.sqrt(1 - rho**2) * self._own_noise(column, paths)
        return Newcomers(np.array(list(since)), rows[0], rows[1], own)

    @cached_property
    def _market(self) -> Array:
        return np.asarray(self._returns[:, self._refit.members].mean(axis=1))

    @cached_property
    def _typical(self) -> tuple[float, float]:
        """The standard deviation of the mean residual, and the median correlation with it."""
        mean = self._refit.residuals.mean(axis=1)
        median = np.median([_correlation(own, mean) for own in self._refit.residuals.T])
        return float(mean.std()), min(float(median), _HIGHEST_PRIOR)

    def _own_noise(self, column: int, paths: int) -> Array:
        if (column, paths) not in self._noise:
            rng = np.random.default_rng((self._seed, self._refit.day, column + 1))
            self._noise[column, paths] = rng.standard_t(_FREEDOM, paths) * (1 - 2 / _FREEDOM) ** 0.5
        return self._noise[column, paths]


def _correlation(x: Array, y: Array) -> float:
    """It is taken about zero, which daily returns' means are near, so one day is enough."""
    scale = math.sqrt((x @ x) * (y @ y))
    return float(x @ y) / scale if scale else 0.0
