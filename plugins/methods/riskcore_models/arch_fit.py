"""A fit by arch, as a filter that uses only the past."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc

# FIGARCH keeps 1,000 lags for each path.
_PATHS_AT_ONCE = 2000
_WIDEST_SIGMA_RATIO = 1e4


@attrs.frozen(eq=False)
class FittedArch:
    """The estimates for one window. All but ``params`` are for returns divided by ``scale``."""

    params: Mapping[str, float]
    innovations: rc.Distribution
    scale: float
    intercept: float
    weights: rc.Array
    """The weight in the mean of the return 1, 2, ... days back."""
    volatility: Any
    """arch's volatility process."""
    coefficients: rc.Array
    backcast: float
    """The start of the recursion. It is part of the fit, so that no later return moves it."""
    notices: tuple[str, ...] = ()

    def filter(self, returns: rc.Array) -> tuple[rc.Array, rc.Array]:
        mean, shocks = self._mean_and_shocks(returns)
        shocks = np.append(shocks, 0.0)  # arch gives a variance for each shock, from earlier ones
        variance = np.zeros(len(shocks))
        with np.errstate(all="ignore"):
            self.volatility.compute_variance(
                self.coefficients, shocks, variance, self.backcast, _no_bounds(len(shocks))
            )
            sigma = np.sqrt(np.append(np.full(len(self.weights), variance[0]), variance))
        if not (sigma.min() > 1 / _WIDEST_SIGMA_RATIO and sigma.max() < _WIDEST_SIGMA_RATIO):
            raise rc.Undefined("the volatility recursion collapses or explodes")
        return self.scale * mean, self.scale * sigma

    def simulate(self, returns: rc.Array, shocks: rc.Array) -> rc.Array:
        past, lags = self._mean_and_shocks(returns)[1], len(self.weights)
        parts = np.split(shocks, range(_PATHS_AT_ONCE, shocks.shape[1], _PATHS_AT_ONCE), axis=1)
        paths = np.empty((lags + len(shocks), shocks.shape[1]))
        paths[:lags] = returns[len(returns) - lags :, None] / self.scale
        paths[lags:] = np.hstack([self._scaled_by_volatility(past, part) for part in parts])
        for day in range(len(shocks)):
            paths[lags + day] += self.intercept + self.weights[::-1] @ paths[day : day + lags]
        return self.scale * paths[lags:]

    def _mean_and_shocks(self, returns: rc.Array) -> tuple[rc.Array, rc.Array]:
        """Return every day's mean, and the shocks of the days that have all their lags."""
        scaled = returns / self.scale
        lagged = np.convolve(np.append(scaled, 0.0), np.append(0.0, self.weights))
        mean = self.intercept + lagged[: len(scaled) + 1]
        return mean, (scaled - mean[:-1])[len(self.weights) :]

    def _scaled_by_volatility(self, past: rc.Array, shocks: rc.Array) -> rc.Array:
        forecast = self.volatility.forecast(
            self.coefficients,
            past,
            self.backcast,
            _no_bounds(len(past)),
            start=len(past) - 1,
            horizon=len(shocks),
            method="simulation",
            simulations=shocks.shape[1],
            rng=lambda size: shocks.T.copy(),
        )
        return np.asarray(forecast.shocks[-1].T)


def _no_bounds(days: int) -> rc.Array:
    """arch's own bounds on each day's variance depend on later returns."""
    return np.tile([0.0, np.inf], (days, 1))
