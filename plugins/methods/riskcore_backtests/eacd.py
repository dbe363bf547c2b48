"""The exponential autoregressive conditional duration test."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests import regressors as known
from riskcore_backtests.index_models import climb
from riskcore_backtests.peaks import find_peaks
from riskcore_backtests.spells import Spells, SpellTest

_GRID_POINTS, _NARROWINGS = 12, 4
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

    ``regressors`` takes the names that dq does, each with its value for the first day of a spell.
    Her section 2.2.2 allows them without a formula. Here they multiply ψᵢ by exp(c′xᵢ), which stays
    positive whatever their sign or unit, and c = 0 is tested too. With k of them the limit is
    χ²(k) or χ²(k + 1) with equal chances, and the test needs k + 3 hits.
    """

    name = "eacd"
    _why_undefined = "needs at least two hits after the first day"

    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)

    @property
    def needs(self) -> tuple[str, ...]:  # type: ignore[override]
        return known.inputs(["hits"], self.regressors)

    def statistic(self, sample: rc.Sample) -> float:
        if not self.regressors:
            return super().statistic(sample)
        if np.isnan(value := self.statistic_batch(rc.SampleBatch.of(sample))[0]):
            raise rc.Undefined(f"needs at least {self._least_hits} hits")
        return float(value)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if not self.regressors:
            return super().statistic_batch(batch)
        values, enough = np.full(batch.size, np.nan), batch.counts >= self._least_hits
        if enough.any():
            further = [x[enough] for x in known.on_days(batch, self.regressors, batch.hit_days + 1)]
            values[enough] = _with_regressors(
                Spells.between(batch.hit_days[enough], batch.days), further
            )
        return values

    def of_spells(self, spells: Spells) -> rc.Array:
        lengths, previous, complete = _paired(spells)
        ratio, rows = np.full(len(lengths), np.nan), np.flatnonzero(complete.any(axis=1))
        if rows.size:
            pairs = _Pairs(lengths, previous, complete).rows(rows)
            gain = pairs.maximum() - pairs.value(np.zeros(rows.size))
            ratio[rows] = np.where(gain > _ROUNDING, 2 * gain, 0)
        return ratio

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        starts = np.flatnonzero(sample.hits[:-1]) + 1
        at_starts = known.on_days(rc.SampleBatch.of(sample), self.regressors, starts[None, :])
        k = known.added_rank([x[0] for x in at_starts])
        inside = chdtrc(k, statistic) if k else 0.0
        return float(inside + chdtrc(k + 1, statistic)) / 2 if statistic > 0 else 1.0

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        return known.caveat(self.regressors)

    @property
    def _least_hits(self) -> int:
        return len(self.regressors) + 3


def _paired(spells: Spells) -> tuple[rc.Array, rc.Array, rc.Array]:
    """Give each spell that follows another, that other's length, and 1 if it is complete."""
    previous = spells.lengths[:, :-1]
    complete = spells.complete[:, 1:] & (previous > 0)
    return spells.lengths[:, 1:] * (previous > 0), np.maximum(previous, 1), complete.astype(float)


def _with_regressors(spells: Spells, further: list[rc.Array]) -> rc.Array:
    """Maximise L in log a and c, in which it is concave, at each θ = b / a of a narrowing grid."""
    lengths, previous, complete = _paired(spells)
    used = (lengths > 0).astype(float)
    design = known.orthonormal([used, *(x * used for x in further)])

    def terms(log_mean: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
        ratio = lengths[rows] * np.exp(np.minimum(-log_mean, _EDGE))
        return -(complete[rows] * log_mean + ratio).sum(axis=1), ratio - complete[rows], ratio

    def start(log_theta: rc.Array) -> rc.Array:
        g = 1 + np.exp(log_theta)[:, None] * previous
        return np.asarray(np.log(g * (_dot(lengths, 1 / g) / complete.sum(axis=1))[:, None]))

    def best_at(log_theta: rc.Array) -> rc.Array:
        return climb(terms, design, start(log_theta))[0]

    rows, ends = np.arange(len(lengths)), np.full(len(lengths), _EDGE)
    grid = np.linspace(-np.log(previous.max(axis=1)) - 3, 3, _GRID_POINTS)
    values = np.array([best_at(points) for points in grid])
    centre, best, step = grid[values.argmax(axis=0), rows], values.max(axis=0), grid[1] - grid[0]
    for _ in range(_NARROWINGS):
        below, above = best_at(centre - step), best_at(centre + step)
        # The vertex of the parabola through the three, or a step uphill if they make none.
        bend = np.minimum(below + above - 2 * best, -1e-300)
        move = ((below - above) / (2 * bend)).clip(-2, 2)
        value = best_at(centre + move * step)
        centre = np.where(value > best, centre + move * step, centre)
        best, step = np.maximum(best, value), step * np.abs(move).clip(0.1, 1)
    best = np.max([best, best_at(-ends), best_at(ends)], axis=0)
    gain = best - terms(start(-ends), rows)[0]
    return np.asarray(np.where(gain > _ROUNDING, 2 * gain, 0))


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
