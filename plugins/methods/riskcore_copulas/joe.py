"""Joe's copula."""

from typing import Self

import attrs
import numpy as np
from scipy.special import digamma, zeta

import riskcore as rc
from riskcore_copulas.exchangeable import (
    NEARLY_ZERO,
    Exchangeable,
    softplus,
    softplus_inverse,
    solve_tau,
)


@attrs.frozen
class Joe(Exchangeable):
    """Dependence in the upper tail, more one-sided than Gumbel's.

    C(u, v) = 1 − S^(1/θ), where S = a + b − ab, a = (1 − u)^θ and b = (1 − v)^θ. With the digamma
    function ψ, tau = 1 + 2 (ψ(2) − ψ(1 + 2/θ)) / (2 − θ). The upper tail dependence is 2 − 2^(1/θ).
    θ is ``theta``, and 1 is independence. For negative dependence, give rotation=90 or 270. The
    formulas are the standard ones.
    """

    name = "joe"
    theta: float = rc.parameter(low=1.0, high=200.0, default=2.0)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        log_a, log_b = self._log_power(u), self._log_power(v)
        rest = np.expm1(log_a) * np.expm1(log_b)
        log_s = np.where(rest < 0.5, np.log1p(-np.minimum(rest, 0.5)), _log_s(log_a, log_b))
        return np.asarray(-np.expm1(log_s / self.theta))

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        log_a, log_b = self._log_power(u), self._log_power(v)
        log_s, power = _log_s(log_a, log_b), 1 - 1 / self.theta
        return np.asarray(
            power * (log_a + log_b - log_s) - log_s + np.log(self.theta - 1 + np.exp(log_s))
        )

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        log_a, log_b = self._log_power(u), self._log_power(v)
        power = 1 - 1 / self.theta
        return np.asarray(-np.expm1(log_b) * np.exp(power * (log_a - _log_s(log_a, log_b))))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        # With s the log-odds of b, −ln w = ln(1 + eˢ) / θ + (1 − 1/θ) ln(1 + eˢ/a). That is convex
        # in s, so Newton's method descends to the root from any upper bound.
        log_a, goal = self._log_power(u), -np.log(w)
        share, power = 1 / self.theta, max(1 - 1 / self.theta, NEARLY_ZERO)
        s = np.minimum(softplus_inverse(goal), log_a + softplus_inverse(goal / power))
        for _ in range(50):
            first, second = softplus(s), softplus(s - log_a)
            slope = -share * np.expm1(-first) - power * np.expm1(-second)
            step = (share * first + power * second - goal) / slope
            s = s - step
            if not np.any(step > 1e-7):
                break
        return np.asarray(-np.expm1(-share * softplus(-s)))

    def tau(self) -> float:
        return _tau(self.theta)

    def with_tau(self, tau: float) -> Self:
        return self._nearest(solve_tau(_tau, min(max(tau, 0.0), 0.995), 1.0))

    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)

    def lambda_function(self, t: rc.Array) -> rc.Array:
        # φ/φ′, for the generator φ = −ln(1 − a). Where a would underflow, ln(1 − a) / a is −1.
        log_a = np.maximum(self._log_power(np.clip(t, 1e-300, 1 - 1e-16)), -100)
        a, rest = np.exp(log_a), -np.expm1(log_a)
        log_rest = np.where(a < 0.5, np.log1p(-np.minimum(a, 0.5)), np.log(rest))
        return np.asarray((1 - t) * rest * log_rest / (self.theta * a))

    def _log_power(self, u: rc.Array) -> rc.Array:
        """ln (1 − u)^θ."""
        return np.asarray(self.theta * np.log1p(-u))


def _log_s(log_a: rc.Array, log_b: rc.Array) -> rc.Array:
    low, high = np.minimum(log_a, log_b), np.maximum(log_a, log_b)
    return np.asarray(high + np.log1p(-np.exp(low - high) * np.expm1(high)))


def _tau(theta: float) -> float:
    if theta == 1:
        return 0.0
    gap = 2 / theta - 1
    # At θ = 2 the difference quotient of ψ becomes its derivative, ζ(2, ·).
    slope = (digamma(2 + gap) - digamma(2)) / gap if abs(gap) > 1e-5 else zeta(2, 2 + gap / 2)
    return 1 - 2 / theta * float(slope)
