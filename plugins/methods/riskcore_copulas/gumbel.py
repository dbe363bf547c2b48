"""Gumbel's copula."""

from typing import Self

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.exchangeable import NEARLY_ZERO, Exchangeable, odds


@attrs.frozen
class Gumbel(Exchangeable):
    """Dependence that is strongest in the upper tail.

    C(u, v) = exp(−A), where A = (x^θ + y^θ)^(1/θ), x = −ln u and y = −ln v. Tau is 1 − 1/θ and the
    upper tail dependence 2 − 2^(1/θ). θ is ``theta``, and 1 is independence. For negative
    dependence, give rotation=90 or 270.

    Gumbel (1960), as given in McCausland (2011), section 4.2.3.
    """

    name = "gumbel"
    theta: float = rc.parameter(low=1.0, high=100.0, default=2.0)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return np.asarray(np.exp(-self._norm(-np.log(u), -np.log(v))))

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        x, y = -np.log(u), -np.log(v)
        norm, power = self._norm(x, y), self.theta - 1
        return np.asarray(x + y - norm + power * np.log(x * y / norm**2) + np.log1p(power / norm))

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        x = -np.log(u)
        norm = self._norm(x, -np.log(v))
        return np.asarray(np.exp(x - norm + (self.theta - 1) * np.log(x / norm)))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        # With d = ln(A/x), −ln w = x (e^d − 1) + (θ − 1) d. That is convex in d, so Newton's
        # method descends to the root from any upper bound.
        x, goal, power = -np.log(u), -np.log(w), max(self.theta - 1, NEARLY_ZERO)
        d = np.minimum(np.log1p(goal / x), goal / power)
        for _ in range(50):
            rise = x * np.expm1(d)
            step = (rise + power * d - goal) / (rise + x + power)
            d = d - step
            if not np.any(step > 1e-8 * d):
                break
        return np.asarray(np.exp(-x * np.exp(d + np.log(-np.expm1(-self.theta * d)) / self.theta)))

    def tau(self) -> float:
        return 1 - 1 / self.theta

    def with_tau(self, tau: float) -> Self:
        return self._nearest(1 + odds(tau))

    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)

    def lambda_function(self, t: rc.Array) -> rc.Array:
        return np.asarray(t * np.log(np.maximum(t, 1e-300)) / self.theta)

    def _norm(self, x: rc.Array, y: rc.Array) -> rc.Array:
        """A, scaled by its greater term so that no power overflows."""
        most = np.maximum(x, y)
        return np.asarray(most * (1 + (np.minimum(x, y) / most) ** self.theta) ** (1 / self.theta))
