"""Clayton's copula."""

from typing import Self

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.exchangeable import NEARLY_ZERO, Exchangeable, odds


@attrs.frozen
class Clayton(Exchangeable):
    """Dependence that is strongest in the lower tail.

    C(u, v) = (u^−θ + v^−θ − 1)^(−1/θ), with tau = θ / (θ + 2) and lower tail dependence 2^(−1/θ).
    θ is ``theta``, and 0 is independence. For negative dependence, give rotation=90 or 270.

    Clayton (1978), as given in McCausland (2011), section 4.2.3.
    """

    name = "clayton"
    theta: float = rc.parameter(low=0.0, high=200.0, default=2.0)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        least = np.minimum(u, v)
        excess = _excess(self._log_power(least), self._log_power(np.maximum(u, v)))
        return np.asarray(least * np.exp(excess * (-1 / self._theta)))

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        low, high = self._log_power(np.minimum(u, v)), self._log_power(np.maximum(u, v))
        power = 1 + 1 / self._theta
        return np.asarray(
            np.log1p(self._theta) + low - power * high - (power + 1) * _excess(low, high)
        )

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        a, b = self._log_power(u), self._log_power(v)
        low = np.minimum(a, b)
        return np.asarray(
            np.exp((1 + 1 / self._theta) * (low - a - _excess(low, np.maximum(a, b))))
        )

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        # v^−θ = 1 + u^−θ (w^(−θ/(1 + θ)) − 1), where u^−θ may overflow.
        theta = self._theta
        term = np.log(np.expm1(np.log(w) * (-theta / (1 + theta)))) - self._log_power(u)
        log_sum = np.maximum(term, 0) + np.log1p(np.exp(-np.abs(term)))
        return np.asarray(np.exp(log_sum * (-1 / theta)))

    def tau(self) -> float:
        return self.theta / (self.theta + 2)

    def with_tau(self, tau: float) -> Self:
        return self._nearest(2 * odds(tau))

    def tail_dependence(self) -> tuple[float, float]:
        return 2 ** (-1 / self._theta), 0.0

    def lambda_function(self, t: rc.Array) -> rc.Array:
        return np.asarray(t * np.expm1(self._log_power(np.maximum(t, 1e-300))) / self._theta)

    @property
    def _theta(self) -> float:
        return max(self.theta, NEARLY_ZERO)

    def _log_power(self, u: rc.Array) -> rc.Array:
        """ln u^θ."""
        return np.asarray(self._theta * np.log(u))


def _excess(low: rc.Array, high: rc.Array) -> rc.Array:
    """ln(u^−θ + v^−θ − 1) less ln of its greatest term, from the sorted ln u^θ and ln v^θ."""
    return np.asarray(np.log1p(-np.exp(low - high) * np.expm1(high)))
