"""The exponential autoregressive conditional duration test."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.peaks import find_peaks
from riskcore_backtests.spells import Spells, SpellTest

_GRID_POINTS = 12
# With log(b / a) this far out, a or b is zero to every digit that counts.
_EDGE = 40.0
_ROUNDING = 1e-10


@attrs.frozen
class Eacd(SpellTest):
    """Does a short spell between hits tend to follow a short one?

    Spell Vᵢ is exponential with the mean ψᵢ = a + b Vᵢ₋₁, where a, b ≥ 0. Given the first spell,

        L(a, b) = −Σ log ψᵢ − Σ Vᵢ / ψᵢ,

    where the spell after the last hit is censored and so is not in the first sum.
    LR = 2 (max L(a, b) − max L(a, 0)). As b = 0 is on the boundary, the limit is 0 or χ²(1) with
    equal chances, not the printed χ²(1). It is undefined with under two hits, or with two of which
    one is on the first day. Engle and Russell (1998), as given in Małecka (2016), eq. 2.35–36.
    """

    name = "eacd"
    _why_undefined = "needs at least two hits after the first day"

    def of_spells(self, spells: Spells) -> rc.Array:
        previous = spells.lengths[:, :-1]
        complete = spells.complete[:, 1:] & (previous > 0)
        lengths = spells.lengths[:, 1:] * (previous > 0)
        ratio, rows = np.full(len(lengths), np.nan), np.flatnonzero(complete.any(axis=1))
        if rows.size:
            pairs = _Pairs(lengths, np.maximum(previous, 1), complete.astype(float)).rows(rows)
            gain = pairs.maximum() - pairs.value(np.zeros(rows.size))
            ratio[rows] = np.where(gain > _ROUNDING, 2 * gain, 0)
        return ratio

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic) / 2) if statistic > 0 else 1.0


@attrs.frozen
class _Pairs:
    """Each spell with the one before it. L is a function of θ = b / a, with a at its best."""

    lengths: rc.Array
    previous: rc.Array
    complete: rc.Array

    def rows(self, i: rc.Array) -> "_Pairs":
        return _Pairs(self.lengths[i], self.previous[i], self.complete[i])

    def value(self, theta: rc.Array) -> rc.Array:
        """L up to a constant. With g = 1 + θ Vᵢ₋₁ and n complete spells, a = Σ (Vᵢ / g) / n."""
        g, n = 1 + theta[:, None] * self.previous, self.complete.sum(axis=1)
        return np.asarray(-n * np.log(_dot(self.lengths, 1 / g)) - _dot(self.complete, np.log(g)))

    def slope(self, log_theta: rc.Array) -> rc.Array:
        """The slope of L in log θ."""
        u = 1 / (1 + np.exp(log_theta)[:, None] * self.previous)
        weights = self.lengths * u
        mean = _dot(weights, u) / weights.sum(axis=1)
        return np.asarray(_dot(self.complete, u) - self.complete.sum(axis=1) * mean)

    def curvature(self, log_theta: rc.Array) -> rc.Array:
        """The curvature of L in log θ."""
        u = 1 / (1 + np.exp(log_theta)[:, None] * self.previous)
        weights, n = self.lengths * u, self.complete.sum(axis=1)
        first, second = (_dot(weights, power) / weights.sum(axis=1) for power in (u, u * u))
        return np.asarray(n * (first + first**2 - 2 * second) - _dot(self.complete, u * (1 - u)))

    def maximum(self) -> rc.Array:
        """L can have several peaks, so climb each that a grid shows, and try a = 0 as well."""
        size = len(self.lengths)
        # L bends where some θ Vᵢ₋₁ is near 1. Beyond that, one more point shows which way it goes.
        inner = np.linspace(-np.log(self.previous.max(axis=1)) - 1, 1, _GRID_POINTS - 2)
        grid = np.vstack([inner[0] - 12, inner, inner[-1] + 14])
        rising = np.array([self.slope(points) > 0 for points in grid])
        cell, owner = np.nonzero(rising[:-1] & ~rising[1:])
        best = self.value(np.full(size, np.exp(_EDGE)))
        if owner.size:
            climbers, low, high = self.rows(owner), grid[cell, owner], grid[cell + 1, owner]

            def derivatives(x: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array]:
                part = climbers.rows(rows)
                return part.slope(x), part.curvature(x)

            peaks = find_peaks(derivatives, np.where(cell == 0, high, low), low, high)
            np.maximum.at(best, owner, climbers.value(np.exp(peaks)))
        return best


def _dot(a: rc.Array, b: rc.Array) -> rc.Array:
    return np.asarray(np.einsum("ij,ij->i", a, b))
