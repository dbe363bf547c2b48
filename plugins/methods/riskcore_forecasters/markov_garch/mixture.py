"""The law of a return that comes from one of two normal regimes."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import riskcore as rc

_MOST_STEPS = 100


@attrs.frozen(eq=False)
class Mixture(rc.Distribution):
    """N(0, calm²), or with the chance ``weight`` N(0, wild²). Arrays stand for many days."""

    calm: Any
    wild: Any
    weight: Any

    @property
    def extras(self) -> Mapping[str, Any]:
        return {"turbulent": self.weight}

    def cdf(self, x: Any) -> Any:
        return (1 - self.weight) * ndtr(x / self.calm) + self.weight * ndtr(x / self.wild)

    def quantile(self, p: float) -> Any:
        if np.ndim(self.weight):
            return self.quantiles(np.full(len(self.weight), p))
        tail = min(p, 1 - p)
        return math.copysign(_var(self.calm, self.wild, self.weight, tail, -ndtri(tail)), p - 0.5)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        tails = np.minimum(probabilities, 1 - probabilities)
        columns = np.broadcast_arrays(self.calm, self.wild, self.weight, tails, -ndtri(tails))
        return np.asarray(np.copysign(_vars(np.array(columns)), probabilities - 0.5))

    def tail_mean(self, p: float) -> Any:
        edge = self.quantile(p)
        parts = ((1 - self.weight, self.calm), (self.weight, self.wild))
        mass = sum(weight * sigma * np.exp(-0.5 * (edge / sigma) ** 2) for weight, sigma in parts)
        return -mass / (p * math.sqrt(2 * math.pi))

    def lower_tail(self, p: float) -> rc.Distribution:
        return self


@rc.jit
def _var(calm: float, wild: float, weight: float, p: float, normal_var: float) -> float:
    """Solve P(X > x) = p ≤ ½ by Newton's method on the log, between the regimes' own VaR."""
    low, high = min(calm, wild) * normal_var, max(calm, wild) * normal_var
    x = high
    for _ in range(_MOST_STEPS):
        u, v = x / (calm * math.sqrt(2)), x / (wild * math.sqrt(2))
        beyond = ((1 - weight) * math.erfc(u) + weight * math.erfc(v)) / 2
        density = (1 - weight) * math.exp(-u * u) / calm + weight * math.exp(-v * v) / wild
        step = math.log(beyond / p) * beyond * math.sqrt(2 * math.pi) / density
        if not high - low > 1e-15 * x or abs(step) < 1e-14 * x:
            break
        low, high = (x, high) if beyond > p else (low, x)
        x = x + step if low < x + step < high else (low + high) / 2
    return x


@rc.jit
def _vars(table: rc.Array) -> rc.Array:
    found = np.empty(table.shape[1])
    for i in range(len(found)):
        found[i] = _var(table[0, i], table[1, i], table[2, i], table[3, i], table[4, i])
    return found
