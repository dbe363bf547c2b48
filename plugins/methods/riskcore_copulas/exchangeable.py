"""What the families with C(u, v) = C(v, u) share."""

import math
from collections.abc import Callable
from typing import Self

import riskcore as rc

# Formulas built on expm1 and log1p give their limit at 0, to rounding, when handed this instead.
NEARLY_ZERO = 1e-100


class Exchangeable(rc.Copula):
    """A family whose first parameter is ``theta``, and whose two h-functions mirror each other."""

    __slots__ = ()

    def h2(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return self.h(v, u)

    def h2_inverse(self, w: rc.Array, v: rc.Array) -> rc.Array:
        return self.h_inverse(v, w)

    def _nearest(self, theta: float) -> Self:
        low, high = self.bounds["theta"]
        return self.with_params(theta=float(min(max(theta, low), high)))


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
