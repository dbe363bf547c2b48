"""The BDS test that the PIT values are independent."""

import attrs
import numpy as np
from scipy.special import ndtr

import riskcore as rc
from riskcore_backtests.bds_kernel import count_neighbours


@attrs.frozen
class Bds(rc.Backtest):
    """Are runs of PIT values alike as often as independence implies?

    Two days are close if their PIT values differ by less than ``distance`` standard deviations. Cₘ
    is the share of pairs of runs of m = ``dimension`` days that are close on every day, and C₁ the
    share of close pairs among the last T − m + 1 days.

        W = √(T − m + 1) (Cₘ − C₁ᵐ) / V,    V² = 4 (k − c²)² Σ j² kᵐ⁻¹⁻ʲ c²ʲ⁻² over j = 1..m − 1,

    where c is the share of close pairs among all days, and k the share of triples in which the
    first day is close to both others. This V² is the usual polynomial, factorised. Both signs of W
    reject. The limit is standard normal, and is reached slowly on uniform values. W is undefined
    if V is 0, as for a constant PIT. Brock, Dechert, Scheinkman and LeBaron (1996), as implemented
    in statsmodels; applied to the PIT as in Małecka (2016), section 2.3.1.
    """

    name = "bds"
    question = "independence"
    needs = ("pit",)
    per_level = False

    dimension: int = rc.parameter(default=2, low=2, high=32)
    distance: float = rc.parameter(default=1.5, above=0)

    def statistic(self, sample: rc.Sample) -> float:
        pit, days, m = sample.pit, sample.days, self.dimension
        if days < m + 2:
            raise rc.Undefined(f"needs at least {m + 2} days")
        radius = self._radius(np.sort(pit))
        neighbours, close_runs, close_late = np.zeros(days), 0, 0
        # One gap between days at a time, since the matrix of all pairs may not fit in memory.
        for gap in range(1, days):
            close = np.abs(pit[gap:] - pit[:-gap]) < radius
            neighbours[gap:] += close
            neighbours[:-gap] += close
            run = close[m - 1 :]
            close_late += int(np.count_nonzero(run))
            for back in range(1, m):
                run = run & close[m - 1 - back : -back]
            close_runs += int(np.count_nonzero(run))
        value = float(self._standardised(neighbours, np.array(close_runs), np.array(close_late)))
        if np.isnan(value):
            raise rc.Undefined("needs PIT values of which some have more close values than others")
        return value

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self.dimension + 2:
            return np.full(batch.size, np.nan)
        order = np.argsort(batch.pit)
        ascending = np.take_along_axis(batch.pit, order, axis=1)
        counts = count_neighbours(ascending, order, self._radius(ascending), self.dimension)
        return self._standardised(*counts)

    def ordering(self, statistics: rc.Array, sample: rc.Sample) -> rc.Array:
        return np.abs(statistics)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(2 * ndtr(-abs(statistic)))

    def _radius(self, ascending: rc.Array) -> rc.Array:
        """Sorted values round alike in any order of the days, so a shuffle keeps its neighbours."""
        return np.asarray(self.distance * ascending.std(axis=-1, ddof=1))

    def _standardised(
        self, neighbours: rc.Array, close_runs: rc.Array, close_late: rc.Array
    ) -> rc.Array:
        days, m = neighbours.shape[-1], self.dimension
        c = neighbours.sum(axis=-1) / (days * (days - 1))
        k = (neighbours * (neighbours - 1)).sum(axis=-1) / (days * (days - 1) * (days - 2))
        series = sum(j**2 * k ** (m - 1 - j) * c ** (2 * j - 2) for j in range(1, m))
        deviation = 2 * np.abs(k - c**2) * np.sqrt(series)
        defined = (np.abs(k - c**2) > 1e-14 * k) & (deviation > 0)
        runs = days - m + 1
        pairs = runs * (runs - 1) / 2
        effect = close_runs / pairs - (close_late / pairs) ** m
        return np.asarray(np.sqrt(runs) * effect / np.where(defined, deviation, np.nan))
