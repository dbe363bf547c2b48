"""The law of a cubic polynomial of a standard normal variable."""

import math
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import riskcore as rc

# The normal law has no mass in floating point beyond this.
_REACH = 40.0
# The points at which ``quantiles`` tabulates a folded cubic. Beyond them lies a mass of 1e-17.
_TABLE = np.linspace(-8.5, 8.5, 8001)
# The CDF is vertical at a turn's value, so the table gets more points at these distances from it.
_NEAR = np.geomspace(1e-7, 0.3, 400)


@attrs.frozen(eq=False)
class NormalCubic(rc.Distribution):
    """The law of w(Z) = c0 + c1·Z + c2·Z² + c3·Z³, for a standard normal Z and c3 ≠ 0.

    If w rises throughout, the quantile at p is w(Φ⁻¹(p)). Otherwise w folds back and takes some
    values three times. P(w(Z) ≤ x) is then the normal mass of two stretches, and is inverted
    numerically. Either way, the mean of w over a stretch follows from

        ∫ w φ = (c0 + c2) Φ(z) − (c1 + c2·z + c3 (z² + 2)) φ(z).
    """

    c0: float
    c1: float
    c2: float
    c3: float
    notices: tuple[str, ...] = ()

    @property
    def rises(self) -> bool:
        """Whether w is increasing on the whole line."""
        return self.c3 > 0 and self.c2**2 <= 3 * self.c1 * self.c3

    def quantile(self, p: float) -> Any:
        return self._value(self._point(p))

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        scores = ndtri(probabilities)
        if self.rises:
            return np.asarray(self._value(scores))
        # Each turn shares its value with one more point, as the three roots sum to −c2/c3.
        edges = [z for turn in self._turns() for z in (turn, -self.c2 / self.c3 - 2 * turn)]
        near = [z + side * _NEAR for z in edges if abs(z) < _TABLE[-1] for side in (-1, 1)]
        points = np.concatenate([_TABLE, *near])
        values, masses = self._value(points), self._masses_below(points)
        order = np.argsort(values, kind="stable")
        known = ndtri(np.maximum.accumulate(masses[order]).clip(1e-300, 1 - 1e-16))
        found: rc.Array = np.interp(scores, known, values[order])
        far = np.abs(scores) > 6
        found[far] = [self.quantile(p) for p in probabilities[far].tolist()]
        return found

    def tail_mean(self, p: float) -> Any:
        point = self._point(p)
        edge = self._value(point)
        # Integrating the distance from the quantile keeps ES ≥ VaR despite rounding.
        beyond = sum(
            (self.c0 + self.c2 - edge) * _mass(low, high) + self._rest(low) - self._rest(high)
            for low, high in self._stretches(point)
        )
        return edge + min(beyond, 0.0) / p

    def cdf(self, x: Any) -> Any:
        from scipy.optimize import brentq

        if np.ndim(x):
            return np.vectorize(self.cdf, otypes=[float])(x)
        if math.isnan(x := float(x)):
            return math.nan
        turns = [z for z in self._turns() if abs(z) < _REACH]
        for low, high in pairwise([-_REACH, *turns, _REACH]):
            if (self._value(low) <= x) != (self._value(high) <= x):
                return self._below(brentq(lambda z: self._value(z) - x, low, high, xtol=1e-14))
        return float(self.c0 <= x)

    def _value(self, z: Any) -> Any:
        return self.c0 + z * (self.c1 + z * (self.c2 + z * self.c3))

    def _rest(self, z: float) -> float:
        if abs(z) > _REACH:
            return 0.0
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return (self.c1 + self.c2 * z + self.c3 * (z * z + 2)) * density

    def _turns(self) -> list[float]:
        return _quadratic_roots(3 * self.c3, 2 * self.c2, self.c1)

    def _quotient(self, z: Any) -> tuple[float, Any, Any]:
        """Return the quadratic (w(t) − w(z)) / (t − z), whose roots share the value of z."""
        linear = self.c2 + self.c3 * z
        return self.c3, linear, self.c1 + linear * z

    def _stretches(self, z: float) -> list[tuple[float, float]]:
        """Return the intervals on which w is at most w(z)."""
        roots = sorted([z, *_quadratic_roots(*self._quotient(z))])
        ends = [-math.inf, *roots] if self.c3 > 0 else [*roots, math.inf]
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _below(self, z: float) -> float:
        """Return P(w(Z) ≤ w(z))."""
        return min(1.0, sum(_mass(low, high) for low, high in self._stretches(z)))

    def _masses_below(self, points: rc.Array) -> rc.Array:
        """The twin of ``_below`` for many points at once."""
        a, b, c = self._quotient(points)
        with np.errstate(all="ignore"):
            half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            # A lone root stands for all three.
            others = np.where(np.isfinite(c / half), [half / a, c / half], points)
        first, second, third = np.sort(np.sign(a) * np.vstack([points, others]), axis=0)
        return np.asarray(ndtr(first) + (ndtr(third) - ndtr(second)))

    def _point(self, p: float) -> float:
        """Return a z at which w is the quantile at p."""
        score = float(ndtri(p))
        if self.rises:
            return score
        for z in (score, -score):
            if abs(self._below(z) - p) <= 1e-11 * min(p, 1 - p):
                return z
        # Between its turns, w passes once through every value that it takes three times.
        turns = self._turns()
        if turns and (self._below(turns[0]) < p) != (self._below(turns[1]) < p):
            from scipy.optimize import brentq

            low, high = turns
            return float(brentq(lambda z: self._below(z) - p, low, high, xtol=1e-11, maxiter=500))
        return score if self.c3 > 0 else -score


def _mass(low: float, high: float) -> float:
    """Return Φ(high) − Φ(low), without cancellation in either tail."""
    if low > 0:
        low, high = -high, -low
    return (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2))) / 2


def _quadratic_roots(a: float, b: float, c: float) -> list[float]:
    """Return the two distinct real roots, ascending, or none. Accurate also for a tiny ``a``."""
    discriminant = b * b - 4 * a * c
    if discriminant <= 0:
        return []
    half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return sorted([half / a, c / half])
