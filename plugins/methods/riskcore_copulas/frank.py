"""Frank's copula."""

import math
from typing import Self

import attrs
import numpy as np
from scipy.special import spence

import riskcore as rc
from riskcore_copulas.exchangeable import NEARLY_ZERO, Exchangeable, solve_tau

# Below this |θ| the formulas of tau and rho cancel, and their Taylor series take over.
_SMALL = 0.2


@attrs.frozen
class Frank(Exchangeable):
    """Dependence of either sign, alike in both tails and weak in them.

    C(u, v) = −ln(1 + (e^−θu − 1)(e^−θv − 1) / (e^−θ − 1)) / θ. With Debye's functions
    Dₖ = k θ^−k ∫ tᵏ / (eᵗ − 1) dt from 0 to θ, tau = 1 − 4 (1 − D₁) / θ and
    rho = 1 − 12 (D₁ − D₂) / θ. θ is ``theta``, and 0 is independence. There is no tail dependence.
    The formulas are the standard ones.
    """

    name = "frank"
    theta: float = rc.parameter(low=-400.0, high=400.0, default=5.0)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        theta = self._theta
        whole = math.expm1(-theta)
        term = np.expm1(-theta * u) / whole * np.expm1(-theta * v)
        if theta < 1:
            return np.asarray(np.log1p(term) / -theta)
        below, above = self._sides(u, v)
        total = (below + above) * np.exp(-theta * (u + v) / 2) / whole
        return np.asarray(_log1p(term, total) / -theta)

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        below, above = self._sides(u, v)
        scale = math.sqrt(-self._theta * math.expm1(-self._theta))
        return np.asarray(2 * np.log(scale / np.abs(below + above)))

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        below, above = self._sides(u, v)
        return np.asarray(below / (below + above))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        theta = self._theta
        rest = (1 - w) * np.exp(-theta * u)
        term = w * math.expm1(-theta) / (w + rest)
        return np.minimum(_log1p(term, (w * math.exp(-theta) + rest) / (w + rest)) / -theta, 1)

    def tau(self) -> float:
        return math.copysign(_tau(abs(self.theta)), self.theta)

    def rho(self) -> float:
        theta = abs(self.theta)
        if theta < _SMALL:
            rho = theta / 6 - theta**3 / 450 + theta**5 / 23520 - theta**7 / 1134000
        else:
            # Past 50 the integrand is below rounding.
            half = min(theta, 50) / 2
            nodes, weights = np.polynomial.legendre.leggauss(48)
            t = half * (nodes + 1)
            rho = 1 - 12 / theta**2 * half * float(
                weights @ (t * (1 - 2 * t / theta) / np.expm1(t))
            )
        return math.copysign(rho, self.theta)

    def with_tau(self, tau: float) -> Self:
        return self._nearest(math.copysign(solve_tau(_tau, min(abs(tau), 0.995), 0.0), tau))

    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def lambda_function(self, t: rc.Array) -> rc.Array:
        # φ/φ′, for the generator φ = −ln r with r = (e^−θt − 1) / (e^−θ − 1).
        theta, t = self._theta, np.maximum(t, 1e-100)
        whole = math.expm1(-theta)
        shortfall = np.exp(-theta * t) * np.expm1(-theta * (1 - t)) / whole
        log_r = _log1p(-shortfall, np.expm1(-theta * t) / whole)
        return np.asarray(log_r * np.expm1(theta * t) / theta)

    @property
    def _theta(self) -> float:
        return self.theta if abs(self.theta) > NEARLY_ZERO else NEARLY_ZERO

    def _sides(self, u: rc.Array, v: rc.Array) -> tuple[rc.Array, rc.Array]:
        """Two terms of one sign, in proportion to h and 1 − h."""
        theta = self._theta
        tilt = np.exp(theta / 2 * (v - u))
        return np.expm1(-theta * v) * tilt, np.expm1(theta * (v - 1)) / tilt


def _tau(theta: float) -> float:
    if theta < _SMALL:
        return theta / 9 - theta**3 / 900 + theta**5 / 52920 - theta**7 / 2721600
    return 1 - 4 / theta * (1 - float(spence(math.exp(-theta))) / theta)


def _log1p(term: rc.Array, total: rc.Array) -> rc.Array:
    """ln(1 + term). Near −1 it uses ``total``, which is that sum found without cancellation."""
    return np.where(term > -0.5, np.log1p(np.maximum(term, -0.5)), np.log(total))
