"""The α-stable law."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtri

import riskcore as rc
from riskcore_quantiles.stable.integrals import evaluate_many, invert, mean_beyond, skew_factor
from riskcore_quantiles.stable.table import interpolated_quantiles

# Below this α the integral over the angle is slower than integrating the CDF.
_LEAST_ALPHA_BY_ANGLE = 1.05
# Fewer quantiles than this cost less than a table.
_LEAST_FOR_TABLE = 100
_POWER_TAIL = 1e16


@attrs.frozen
class StableLaw(rc.Distribution):
    """The law of centre + scale·X, where X is standard stable in the S0 form:

        log E exp(itX) = −t^α + iβ tan(πα/2) (t^α − t)    for t > 0.

    This form is continuous at α = 1, where the last term is −iβ (2/π) t log t. The S1 form has the
    same α, β and scale, and ``location`` in place of ``centre``.

    At α = 2 the law is normal with variance 2·scale². For α ≤ 1 the left tail has no mean, unless
    β = 1 makes it light.
    """

    alpha: float = attrs.field(converter=float)
    beta: float = attrs.field(converter=float)
    scale: float = 1.0
    centre: float = 0.0
    notices: tuple[str, ...] = ()

    @property
    def location(self) -> float:
        """The S1 location, which is the mean for α > 1."""
        if self.alpha == 1:
            return self.centre - self.beta * self.scale * 2 / math.pi * math.log(self.scale)
        return self.centre - self.beta * self.scale * skew_factor(self.alpha)

    @property
    def extras(self) -> Mapping[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta}

    def quantile(self, p: float) -> Any:
        return self.centre + self.scale * _standard_quantile(float(p), self.alpha, self.beta)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        values = np.full(len(probabilities), np.nan)
        inside = (probabilities > 1e-15) & (probabilities < 1)
        if inside.sum() >= _LEAST_FOR_TABLE:
            wanted = probabilities[inside]
            ends = [
                _standard_quantile(float(p), self.alpha, self.beta)
                for p in (wanted.min() / 2, 1 - max((1 - wanted.max()) / 2, 2**-53))
            ]
            standard = interpolated_quantiles(wanted, ends, self.alpha, self.beta)
            values[inside] = self.centre + self.scale * standard
        missing = np.isnan(values)
        values[missing] = [self.quantile(p) for p in probabilities[missing].tolist()]
        return values

    def tail_mean(self, p: float) -> Any:
        alpha, beta = self.alpha, self.beta
        if alpha <= 1 and beta < 1:
            return -math.inf
        if p == 1:
            return self.location if alpha > 1 else math.inf
        edge = _standard_quantile(float(p), alpha, beta)
        if alpha < _LEAST_ALPHA_BY_ANGLE:
            return self.centre + self.scale * (edge - integrated_cdf(edge, alpha, beta) / p)
        # The S1 law has mean zero, so what lies below y balances what lies above it.
        y = edge + beta * skew_factor(alpha)
        beyond = mean_beyond(abs(y), alpha, beta if y > 0 else -beta)
        return self.location - self.scale * beyond / p

    def cdf(self, x: Any) -> Any:
        return self._evaluate(x)[0]

    def density(self, x: Any) -> Any:
        """Return the density at a point, or at each point of an array."""
        return self._evaluate(x)[2] / self.scale

    def _evaluate(self, x: Any) -> rc.Array:
        standard = (np.asarray(x, float) - self.centre) / self.scale
        return evaluate_many(standard.ravel(), self.alpha, self.beta).reshape(3, *standard.shape)


def integrated_cdf(edge: float, alpha: float, beta: float) -> float:
    """Integrate the standard CDF up to the edge, for a left tail that has a mean."""
    from scipy.integrate import quad

    def cdf(x: float) -> float:
        return float(evaluate_many(np.array([x]), alpha, beta)[0, 0])

    def integrand(u: float) -> float:
        return cdf(math.sinh(u)) * math.cosh(u)

    if beta == 1:
        start, rest = _standard_quantile(1e-14 * cdf(edge), alpha, beta), 0.0
    else:
        start = min(edge, -_POWER_TAIL)
        rest = -start * cdf(start) / (alpha - 1)
    low, high = math.asinh(start), math.asinh(edge)
    # Near β = 1 nearly all of the integral lies close to the edge.
    breaks = [u for u in (high - 0.1, high - 1, high - 5) if u > low]
    body = quad(
        integrand, low, high, points=breaks or None, epsabs=0, epsrel=1e-9, full_output=True
    )
    return float(body[0] + rest)


# A forecast asks for each day's quantile several times, a block of days apart.
@lru_cache(maxsize=4096)
def _standard_quantile(p: float, alpha: float, beta: float) -> float:
    if p > 0.5:
        return -_standard_quantile(1 - p, alpha, -beta)
    if p == 0:
        return -skew_factor(alpha) if alpha < 1 and beta == 1 else -math.inf
    if not p > 0:
        return math.nan
    # P(X ≤ x) tends to weight·|x|^(−α). The guess blends that tail with a normal body.
    weight = (1 - beta) * math.gamma(alpha) * math.sin(math.pi * (1 - alpha / 2)) / math.pi
    tail = math.exp(min(math.log(weight * (1 - 2 * p) / p + 1e-300) / alpha, 700))
    body = -float(ndtri(p)) * math.sqrt(2) * (alpha / 2)
    return invert(p, -math.hypot(tail, body), alpha, beta)
