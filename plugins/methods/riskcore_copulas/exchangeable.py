"""What the families with C(u, v) = C(v, u) share."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

import riskcore as rc

# Formulas built on expm1 and log1p give their limit at 0, to rounding, when handed this instead.
NEARLY_ZERO = 1e-100


class Exchangeable(rc.Copula):
    """A family with a parameter ``theta``, whose two h-functions mirror each other."""

    __slots__ = ()

    def h2(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return self.h(v, u)

    def h2_inverse(self, w: rc.Array, v: rc.Array) -> rc.Array:
        return self.h_inverse(v, w)

    def _nearest(self, theta: float) -> Self:
        low, high = self.bounds["theta"]
        return self.with_params(theta=float(min(max(theta, low), high)))


class TwoTailed(Exchangeable):
    """A family of two parameters, either of which makes positive dependence by itself."""

    __slots__ = ()

    def fit(self, u: rc.Array, v: rc.Array, method: str = "mpl") -> Self:
        fitted = super().fit(u, v, method)
        if method != "itau" or len(self.bounds) != 2:
            return fitted
        (first, (least, _)), (second, (low, high)) = self.bounds.items()
        if fitted.params[first] > least:
            return fitted
        # The likelihood chose a second parameter that passes the sample's tau even so.
        alone = self._second_alone(rc.CopulaSample(np.column_stack([u, v])).tau)
        return fitted.with_params(**{second: min(max(alone, low), high)})

    @abstractmethod
    def _second_alone(self, tau: float) -> float:
        """The second parameter that gives this tau, where the first is at its least."""


def odds(tau: float) -> float:
    """τ / (1 − τ), in which an Archimedean family's θ is nearly linear. It stays finite at 1."""
    return tau / max(1 - tau, 1e-6)


def solve_tau(tau_of: Callable[[float], float], tau: float, independent: float) -> float:
    """Find the θ with this positive tau by the secant method, from the θ of independence."""
    goal = odds(tau)
    before, missed, theta = independent, -goal, independent + 2 * goal
    for _ in range(30):
        miss = odds(tau_of(theta)) - goal
        if miss == missed or math.isclose(theta, before, rel_tol=1e-11):
            break
        before, missed, theta = theta, miss, theta - miss * (theta - before) / (miss - missed)
    return theta


def softplus(x: rc.Array) -> rc.Array:
    """ln(1 + eˣ), several times faster than numpy's logaddexp."""
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))


def softplus_inverse(y: rc.Array) -> rc.Array:
    """ln(eʸ − 1), which does not overflow."""
    return np.asarray(y + np.log(-np.expm1(-y)))
