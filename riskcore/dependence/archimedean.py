"""Copulas that are defined by a generator."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, logit

from riskcore.arrays import Array
from riskcore.dependence import numerics
from riskcore.dependence.copula import DEFINING, DERIVED, Copula, drop_shortcuts

_OPTIONAL = ("generator_inverse", "generator_derivative", "generator_second_derivative")
_LOG_ODDS = np.arange(-80, 36.1, 0.25)


class Archimedean(Copula):
    """C(u, v) = φ⁻¹(φ(u) + φ(v)). Define ``generator``; the rest has numerical defaults.

    The inverse and the derivatives make the family faster, and more accurate near 1.

    Examples
    --------
    >>> import riskcore as rc
    >>> class ClaytonOfTwo(rc.Archimedean):
    ...     def generator(self, t):
    ...         return t**-2 - 1
    >>> round(ClaytonOfTwo().tau(), 4)
    0.5
    """

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        drop_shortcuts(cls, Archimedean, ("generator",), (*_OPTIONAL, *DEFINING, *DERIVED))
        super().__init_subclass__(**options)

    @abstractmethod
    def generator(self, t: Array) -> Array:
        """φ(t), which is convex and falls to φ(1) = 0."""

    def generator_inverse(self, s: Array) -> Array:
        """The t for which φ(t) = s, or 0 if φ stays below s."""
        with np.errstate(all="ignore"):
            return _solve(lambda x: -np.log(self.generator(expit(x))), -np.log(s))

    def generator_derivative(self, t: Array) -> Array:
        """φ′(t)."""
        return -_descent(self.generator, t, 1e-7)

    def generator_second_derivative(self, t: Array) -> Array:
        """φ″(t)."""
        return _descent(lambda t: -self.generator_derivative(t), t, 1e-4)

    def cdf(self, u: Array, v: Array) -> Array:
        return np.minimum(self._level(u, v), np.minimum(u, v))

    def log_density(self, u: Array, v: Array) -> Array:
        """c = −φ″(C) φ′(u) φ′(v) / φ′(C)³."""
        level = self._level(u, v)
        with np.errstate(all="ignore"):
            at_u, at_v, at_level = (np.log(-self.generator_derivative(t)) for t in (u, v, level))
            value = np.log(self.generator_second_derivative(level)) + at_u + at_v - 3 * at_level
        return np.where(level == 0, -np.inf, value)

    def h(self, u: Array, v: Array) -> Array:
        """h = φ′(u) / φ′(C)."""
        level = self._level(u, v)
        with np.errstate(all="ignore"):
            slope = self.generator_derivative(level)
            value = np.where(np.isinf(slope), np.nan, self.generator_derivative(u) / slope)
        return np.where(level == 0, 0.0, np.minimum(value, 1))

    def h2(self, u: Array, v: Array) -> Array:
        return self.h(v, u)

    def h2_inverse(self, w: Array, v: Array) -> Array:
        return self.h_inverse(v, w)

    def tau(self) -> float:
        """1 + 4 ∫ λ(t) dt."""
        points, weights = numerics.unit_rule(96)
        return float(1 + 4 * weights @ self.lambda_function(points))

    def lambda_function(self, t: Array) -> Array:
        """λ = φ/φ′."""
        t = numerics.inside(t)
        with np.errstate(all="ignore"):
            height, slope = self.generator(t), self.generator_derivative(t)
            # Where φ or its slope leaves the range of floats, it is so steep that λ is nearly 0.
            steep = (height < 1e-280) | (height > 1e280)
            return np.where(steep & ~np.isfinite(height / slope), 0.0, height / slope)

    def _level(self, u: Array, v: Array) -> Array:
        with np.errstate(over="ignore"):
            total = self.generator(u) + self.generator(v)
        # A sum beyond the range of floats says nothing of the level, and must not pass for one.
        known = (total > 0) & (total < np.inf)
        return np.where(known, self.generator_inverse(np.where(known, total, 1.0)), np.nan)


def _descent(function: Callable[[Array], Array], t: Array, rim: float) -> Array:
    """−f′(t) for a positive, falling f, from ln f against the log-odds of t: a gentle curve.

    Within ``rim`` of 1 rounding swamps the differences, so −f′ continues as a power of 1 − t.
    """

    def by_differences(t: Array) -> Array:
        slope = numerics.derivative(lambda x: np.log(function(expit(x))), logit(t), 0.02)
        return np.asarray(np.maximum(-slope, 0) * function(t) / (t * (1 - t)))

    with np.errstate(all="ignore"):
        value = by_differences(np.minimum(t, 1 - rim))
        if np.any(t > 1 - rim):
            near, far = by_differences(1 - rim * np.array([1, np.e]))
            power = np.log(far / near) if near > 0 else 0.0
            value = value * np.clip((1 - t) / rim, numerics.EDGE, 1) ** power
    return value


def _solve(rising: Callable[[Array], Array], goal: Array) -> Array:
    """The probability at whose log-odds a function meets the goal: a table, then secants."""
    table = rising(_LOG_ODDS)
    cell = np.clip(np.searchsorted(table, goal), 1, len(table) - 1)
    low, high = _LOG_ODDS[cell - 1], _LOG_ODDS[cell]
    before, missed, x, miss = low, table[cell - 1] - goal, high, table[cell] - goal
    for _ in range(12):
        step = miss * (x - before) / (miss - missed)
        step = np.where(np.isfinite(step), step, 0.0)
        before, missed, x = x, miss, np.clip(x - step, low, high)
        if not np.any(np.abs(x - before) > 1e-11):
            break
        miss = rising(x) - goal
    return np.where(goal < table[0], 0.0, expit(x))
