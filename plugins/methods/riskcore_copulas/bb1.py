"""The BB1 copula, which joins Clayton's and Gumbel's."""

from typing import Self

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.exchangeable import NEARLY_ZERO, TwoTailed, odds, softplus, softplus_inverse


@attrs.frozen
class Bb1(TwoTailed):
    """Dependence in both tails, each of its own strength: Clayton's and Gumbel's in one.

    C(u, v) = (1 + (x^δ + y^δ)^(1/δ))^(−1/θ), where x = u^−θ − 1 and y = v^−θ − 1. Tau is
    1 − 2/(δ(θ + 2)), the lower tail dependence 2^(−1/(θδ)) and the upper 2 − 2^(1/δ). θ is
    ``theta``, and 0 is Gumbel's copula; δ is ``delta``, and 1 is Clayton's. For negative
    dependence, give rotation=90 or 270. The formulas are the standard ones.

    ``with_tau`` moves θ alone, so it cannot go below 1 − 1/δ. A fit moves both.
    """

    name = "bb1"
    theta: float = rc.parameter(low=0.0, high=50.0, default=1.0)
    delta: float = rc.parameter(low=1.0, high=50.0, default=1.25)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        log_norm = self._log_norm(self._log_x(u), self._log_x(v))
        return np.minimum(np.exp(-softplus(log_norm) / self._theta), np.minimum(u, v))

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        # c = h(u, v) h(v, u) · −φ″(C)/φ′(C), for the generator φ(t) = (t^−θ − 1)^δ.
        a, b, theta = self._log_x(u), self._log_x(v), self._theta
        log_norm = self._log_norm(a, b)
        bend = np.log1p(theta + theta * (self.delta - 1) * (1 + np.exp(-log_norm)))
        both = self._log_h(a, log_norm) + self._log_h(b, log_norm)
        return np.asarray(both + softplus(log_norm) / theta + bend)

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        a = self._log_x(u)
        return np.asarray(np.exp(np.minimum(self._log_h(a, self._log_norm(a, self._log_x(v))), 0)))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        # With d = ln(1 + (y/x)^δ) / δ, −ln w = (1 + 1/θ) ln(1 + (1 − u^θ)(e^d − 1)) + (δ − 1) d.
        # That is convex in d, so Newton's method descends to the root from any upper bound.
        share, goal = -np.expm1(self._theta * np.log(u)), -np.log(w)
        first, second = 1 + 1 / self._theta, max(self.delta - 1, NEARLY_ZERO)
        d = np.minimum(np.log1p(np.expm1(goal / first) / share), goal / second)
        for _ in range(50):
            rise = share * np.expm1(d)
            slope = first * (rise + share) / (1 + rise) + second
            step = (first * np.log1p(rise) + second * d - goal) / slope
            d = d - step
            if not np.any(step > 1e-8 * d):
                break
        log_y = self._log_x(u) + softplus_inverse(self.delta * d) / self.delta
        return np.asarray(np.exp(-softplus(log_y) / self._theta))

    def tau(self) -> float:
        return 1 - 2 / (self.delta * (self.theta + 2))

    def with_tau(self, tau: float) -> Self:
        return self._nearest(2 * (1 + odds(tau)) / self.delta - 2)

    def tail_dependence(self) -> tuple[float, float]:
        return 2 ** (-1 / (self._theta * self.delta)), 2 - 2 ** (1 / self.delta)

    def lambda_function(self, t: rc.Array) -> rc.Array:
        power = np.expm1(self._theta * np.log(np.maximum(t, 1e-300)))
        return np.asarray(t * power / (self._theta * self.delta))

    def _second_alone(self, tau: float) -> float:
        return 1 + odds(tau)

    @property
    def _theta(self) -> float:
        return max(self.theta, NEARLY_ZERO)

    def _log_x(self, u: rc.Array) -> rc.Array:
        """ln(u^−θ − 1)."""
        return softplus_inverse(-self._theta * np.log(u))

    def _log_norm(self, a: rc.Array, b: rc.Array) -> rc.Array:
        """ln (x^δ + y^δ)^(1/δ), from ln x and ln y."""
        return np.asarray(np.maximum(a, b) + softplus(-self.delta * np.abs(a - b)) / self.delta)

    def _log_h(self, a: rc.Array, log_norm: rc.Array) -> rc.Array:
        outer = (1 + 1 / self._theta) * (softplus(a) - softplus(log_norm))
        return np.asarray(outer + (self.delta - 1) * (a - log_norm))
