"""Peaks over threshold: a generalised Pareto tail on an empirical body."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import boxcox, inv_boxcox

import riskcore as rc
from riskcore_quantiles.pareto import (
    likeliest_scale,
    maximum_likelihood,
    scale_by_moments,
    weighted_moments,
)

_LEAST_EXCEEDANCES = 5


@attrs.frozen
class PeaksOverThreshold(rc.QuantileEstimator):
    """Extreme value theory: a generalised Pareto law for the largest losses.

    Of n losses, the k = round(n·``tail``) largest exceed the threshold u, which is the next
    largest. Their excesses give the shape ξ and scale β, by ``method``: unbiased
    probability-weighted moments (pwm) or maximum likelihood (mle). For p ≤ k/n,

        VaR = u + (β/ξ) [(np/k)^(−ξ) − 1],    ES = (VaR + β − ξu) / (1 − ξ).

    McNeil, Frey and Embrechts (2005), as given in Małecka (2016), eq. 4.3–4, with the bracket of
    4.3 corrected. For p > k/n the law is the empirical one.

    At ξ = 0 the tail is exponential. ES is infinite for ξ ≥ 1. For ξ < 0 the tail ends at
    u − β/ξ, and a loss beyond that has a PIT of 0. Where the likelihood has no maximum the
    moments are used, with a notice. A window whose excesses are tied throughout has no fit.

    ``min_shape`` and ``max_shape`` bound ξ: from 0 up the tail has no end, and under 1 it has a
    mean. On a bound β is fitted again. mle takes the likeliest. pwm matches the mean excess on the
    lower bound, and on the upper the moment that gives the largest loss no weight, so that one jump
    cannot set ES.

    Each day's ξ is the extra ``xi``. pwm always gives ξ < 1, so it understates heavier tails than
    that. k must be at least 5.
    """

    name = "pot"
    uses_previous = False

    tail: float = rc.parameter(default=0.1, above=0, high=0.5)
    method: str = rc.parameter(default="pwm", choices=("pwm", "mle"))
    min_shape: float | None = rc.parameter(default=None, above=-1, below=1)
    max_shape: float | None = rc.parameter(default=None, above=-1, below=1)

    def __attrs_post_init__(self) -> None:
        if self._bounds[0] > self._bounds[1]:
            raise rc.InputError(
                f"pot: min_shape={self.min_shape} is above max_shape={self.max_shape}. Swap them."
            )

    def fit(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        body, k = rc.Empirical(np.sort(residuals)), self._exceedances(len(residuals))
        excesses = _excesses(body.ordered[None], k)
        notices = _levels_outside(k, body, context)
        shape, scale = weighted_moments(excesses)
        if np.isnan(shape[0]):
            raise rc.Undefined("the largest losses are tied, so they give the tail no shape")
        method = self.method
        if method == "mle":
            likeliest = maximum_likelihood(excesses)
            if np.isnan(likeliest[0][0]):
                notices += ("the likelihood has no maximum, so weighted moments were used",)
                method = "pwm"
            else:
                shape, scale = likeliest
        shape, scale = self._bounded(excesses, shape, scale, method)
        return ParetoTail(body, k, shape[0], scale[0], notices)

    def fit_batch(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution | None:
        body, k = rc.Empirical(np.sort(residuals)), self._exceedances(residuals.shape[1])
        excesses = _excesses(body.ordered, k)
        shape, scale = weighted_moments(excesses)
        if self.method == "mle" and not np.isnan(shape).any():
            shape, scale = maximum_likelihood(excesses)
        if np.isnan(shape).any():
            return None
        shape, scale = self._bounded(excesses, shape, scale, self.method)
        return ParetoTail(body, k, shape, scale, _levels_outside(k, body, context))

    @property
    def _bounds(self) -> tuple[float, float]:
        low, high = self.min_shape, self.max_shape
        return -np.inf if low is None else low, np.inf if high is None else high

    def _bounded(
        self, excesses: rc.Array, shape: rc.Array, scale: rc.Array, method: str
    ) -> tuple[rc.Array, rc.Array]:
        if self.min_shape is None and self.max_shape is None:
            return shape, scale
        held = np.clip(shape, *self._bounds)
        if (moved := held != shape).any():
            if method == "mle":
                scale[moved] = likeliest_scale(excesses[moved], held[moved])
            else:
                scale[moved] = scale_by_moments(excesses[moved], held[moved], (held < shape)[moved])
        return held, scale

    def _exceedances(self, n: int) -> int:
        k = round(round(n * self.tail, 9))
        if k < _LEAST_EXCEEDANCES:
            raise rc.InputError(
                f"pot(tail={self.tail:g}) leaves {k} of the window's {n:,} losses in the tail, and "
                f"needs at least {_LEAST_EXCEEDANCES}. Raise tail, or use a longer window."
            )
        return k


@attrs.frozen(eq=False)
class ParetoTail(rc.Distribution):
    """An empirical law whose lowest ``exceedances`` values give way to a generalised Pareto tail.

    ``boxcox(x, ξ)`` is (x^ξ − 1)/ξ, computed without loss near ξ = 0.
    """

    body: rc.Empirical
    exceedances: int
    shape: Any
    scale: Any
    notices: tuple[str, ...] = ()

    @property
    def mass(self) -> float:
        """The probability of the tail."""
        return self.exceedances / self.body.size

    @property
    def threshold(self) -> Any:
        """The residual at which the tail starts: −u."""
        return self.body.ordered.take(self.exceedances, axis=-1)

    @property
    def extras(self) -> Mapping[str, Any]:
        return {"xi": self.shape}

    def quantile(self, p: float) -> Any:
        if p > self.mass:
            return np.maximum(self.body.quantile(p), self.threshold)
        return self.threshold - self.scale * boxcox(self.mass / p, self.shape)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        values: rc.Array = np.maximum(self.body.quantiles(probabilities), self.threshold)
        tail = probabilities <= self.mass
        excesses = self.scale * boxcox(self.mass / probabilities[tail], self.shape)
        values[tail] = self.threshold - excesses
        return values

    def tail_mean(self, p: float) -> Any:
        if p > self.mass:
            change = self.tail_mean(self.mass) - self.body.tail_mean(self.mass)
            return self.body.tail_mean(p) + change * self.mass / p
        with np.errstate(divide="ignore"):
            mean_excess = self.scale * (self.mass / p) ** self.shape / np.maximum(1 - self.shape, 0)
        return self.quantile(p) - mean_excess

    def lower_tail(self, p: float) -> rc.Distribution | None:
        if p > self.mass:
            return None
        return _TailAlone(self.mass, self.threshold, self.shape, self.scale)

    def cdf(self, x: Any) -> Any:
        excess = np.maximum(self.threshold - x, 0) / self.scale
        ended = self.shape * excess <= -1
        tail = np.where(ended, 0, self.mass * inv_boxcox(-excess, -self.shape))
        # Ties at the threshold would put the body's PIT below the tail's.
        return np.where(excess > 0, tail, np.maximum(self.body.cdf(x), self.mass))[()]


@attrs.frozen(eq=False)
class _TailAlone(rc.Distribution):
    """The quantiles of a ParetoTail up to its ``mass``, without the residuals above."""

    mass: float
    threshold: Any
    shape: Any
    scale: Any

    def quantile(self, p: float) -> Any:
        return self.threshold - self.scale * boxcox(self.mass / p, self.shape)


def _excesses(ordered: rc.Array, k: int) -> rc.Array:
    """Return each row's k largest losses less the next largest, ascending."""
    excesses: rc.Array = ordered[:, k, None] - ordered[:, k - 1 :: -1]
    return excesses


def _levels_outside(k: int, body: rc.Empirical, context: rc.Context) -> tuple[str, ...]:
    return tuple(
        f"the {100 * level:.10g}% level lies outside the fitted tail, so its VaR is historical"
        for level, p in zip(context.levels, context.tail_probabilities, strict=True)
        if p > k / body.size
    )
