"""The BB7 copula, which joins Joe's and Clayton's."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import expit

import riskcore as rc
from riskcore_copulas.exchangeable import NEARLY_ZERO, TwoTailed, softplus, softplus_inverse
from riskcore_copulas.joe import Joe

# Below e⁻³⁶, a number s is its own −ln(1 − s), eˢ − 1 and ln(1 + s), to rounding.
_TINY = -36.0

# The tanh-sinh rule on (0, 1), whose nodes crowd at the ends, where λ bends.
_STEPS = np.arange(-96, 97) / 32
_NODES = expit(math.pi * np.sinh(_STEPS))
_WEIGHTS = math.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1] / 32


@attrs.frozen(kw_only=True)
class Bb7(TwoTailed):
    """Dependence in both tails, with a parameter for each: Joe's and Clayton's in one.

    C(u, v) = 1 − (1 − G)^(1/θ), where G = (f^−δ + g^−δ − 1)^(−1/δ), f = 1 − (1 − u)^θ and
    g = 1 − (1 − v)^θ. The lower tail dependence is 2^(−1/δ) and the upper 2 − 2^(1/θ). Tau is
    1 + 4 ∫ λ(t) dt, by quadrature. θ is ``theta``, and 1 is Clayton's copula; δ is ``delta``, and 0
    is Joe's. For negative dependence, give rotation=90 or 270. The formulas are the standard ones.

    Where δ is large, tau does not always rise with θ. So δ is the first parameter here, which
    ``with_tau`` moves, down to the tau of Joe's copula. A fit moves both.
    """

    name = "bb7"
    delta: float = rc.parameter(low=0.0, high=50.0, default=1.0)
    theta: float = rc.parameter(low=1.0, high=50.0, default=1.4)

    # A probability t is held as its power, ln (1 − t)^θ, which neither underflows nor rounds to 1.

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        level = self._level(self._power(u), self._power(v))
        return np.minimum(-np.expm1(level / self.theta), np.minimum(u, v))

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        # c = h(u, v) h(v, u) · −φ″(C)/φ′(C), for the generator φ(u) = f^−δ − 1.
        a, b = self._power(u), self._power(v)
        level = self._level(a, b)
        both = self._log_slope(a) + self._log_slope(b) - 2 * self._log_slope(level)
        log_g = _log_rest(level)
        bend = (1 + self.delta) * self.theta * np.exp(level) + (self.theta - 1) * np.exp(log_g)
        return np.asarray(both + np.log(bend) - log_g - level / self.theta)

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        a = self._power(u)
        log_h = self._log_slope(a) - self._log_slope(self._level(a, self._power(v)))
        return np.asarray(np.exp(np.minimum(log_h, 0)))

    def tau(self) -> float:
        if self.theta == 1:
            return self.delta / (self.delta + 2)
        return float(1 + 4 * _WEIGHTS @ self.lambda_function(_NODES))

    def tail_dependence(self) -> tuple[float, float]:
        return 2 ** (-1 / self._delta), 2 - 2 ** (1 / self.theta)

    def lambda_function(self, t: rc.Array) -> rc.Array:
        power = self._power(np.clip(t, 1e-300, 1 - 1e-16))
        ratio = np.exp(self._log_generator(power) - self._log_slope(power))
        return np.asarray(-ratio / (self._delta * self.theta))

    def _second_alone(self, tau: float) -> float:
        return Joe().with_tau(tau).theta

    @property
    def _delta(self) -> float:
        return max(self.delta, NEARLY_ZERO)

    def _power(self, t: rc.Array) -> rc.Array:
        return np.asarray(self.theta * np.log1p(-t))

    def _log_generator(self, power: rc.Array) -> rc.Array:
        log_depth = _continued(lambda s: np.log(-_log_rest(s)), power)
        return _continued(lambda s: softplus_inverse(np.exp(s)), math.log(self._delta) + log_depth)

    def _log_slope(self, power: rc.Array) -> rc.Array:
        """ln(−φ′/θδ)."""
        return np.asarray((1 - 1 / self.theta) * power - (1 + self.delta) * _log_rest(power))

    def _level(self, a: rc.Array, b: rc.Array) -> rc.Array:
        """The power of C(u, v), from those of u and v."""
        log_sum = np.logaddexp(self._log_generator(a), self._log_generator(b))
        log_depth = _continued(lambda s: np.log(softplus(s)), log_sum) - math.log(self._delta)
        return np.minimum(_continued(lambda s: _log_rest(-np.exp(s)), log_depth), -5e-324)


def _log_rest(s: rc.Array) -> rc.Array:
    """ln(1 − eˢ), for negative s."""
    return np.where(s < -1, np.log1p(-np.exp(np.minimum(s, -1))), np.log(-np.expm1(s)))


def _continued(function: Callable[[rc.Array], rc.Array], s: rc.Array) -> rc.Array:
    """Apply a function that becomes the identity far to the left, where it would underflow."""
    return np.where(s < _TINY, s, function(np.maximum(s, _TINY)))
