"""One day's simulated returns of a portfolio, and the figures read from them."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Empirical


@attrs.frozen(eq=False)
class _Unbounded(Empirical):
    """Paths of a position whose tail has no mean. Their own tail mean would only seem finite."""

    def tail_mean(self, p: float) -> float:
        return -math.inf


@attrs.frozen(eq=False)
class Shocks:
    """Standardised returns, a row per position and a column per path. They last until a refit."""

    values: Array
    correlation: Array
    unbounded: Array
    """For each position, whether its losses have no finite mean."""

    @classmethod
    def of(cls, margins: Sequence[tuple[Array, bool]]) -> "Shocks":
        values, unbounded = map(np.array, zip(*margins, strict=True))
        return cls(values, np.asarray(np.corrcoef(values)), unbounded)


@attrs.frozen(eq=False)
class Scenarios:
    """On each path the return is Σ (means[i] + scales[i] · shock[i]), a term per position."""

    means: Array
    scales: Array
    shocks: Shocks
    law: Empirical = attrs.field(init=False)

    @law.default
    def _law(self) -> Empirical:
        return (_Unbounded if self.shocks.unbounded.any() else Empirical)(np.sort(self._totals()))

    @property
    def sigma(self) -> float:
        """The margins' volatilities, combined by the correlation of the shocks."""
        return math.sqrt(self.scales @ self.shocks.correlation @ self.scales)

    def var_error(self, p: float) -> float:
        """√(p(1 − p)/n) over the density, which is read from two such steps either side of p."""
        step = math.sqrt(p * (1 - p) / self.law.size)
        return float(self.law.quantile(p + 2 * step) - self.law.quantile(p - 2 * step)) / 4

    def es_error(self, p: float) -> float:
        """The standard deviation of the loss beyond VaR, which is 0 on most paths, over p√n."""
        if self.shocks.unbounded.any():
            return math.nan
        n = self.law.size
        beyond = self.law.quantile(p) - self.law.ordered[: self.law.rank(p)]
        return math.sqrt((beyond @ beyond / n - (beyond.sum() / n) ** 2) / n) / p

    def contributions(self, p: float) -> Array:
        """Each position's mean loss on the worst share p of the paths. They sum to ES."""
        totals, edge = self._totals(), self.law.quantile(p)
        below, at = totals < edge, totals == edge
        # Paths at the quantile share what is left of p, so their order does not matter.
        mass = below + at * (len(totals) * p - below.sum()) / at.sum()
        losses = -(self.means + self.scales * (self.shocks.values @ mass) / mass.sum())
        return np.where(self.shocks.unbounded, math.inf, losses)

    def _totals(self) -> Array:
        # Unlike a matrix product, einsum gives equal paths equal sums, and starts no threads.
        totals: Array = self.means.sum() + np.einsum("i,ij->j", self.scales, self.shocks.values)
        return totals


@attrs.frozen(eq=False)
class KeptQuantiles:
    """Some order statistics of each day's paths, for the backtests that draw from a day's law.

    They lie close in the tails, and ranks in between are interpolated.
    """

    ranks: Array
    values: Array

    def __call__(self, probabilities: Sequence[float]) -> Array:
        wanted = Empirical(np.arange(1, self.ranks[-1] + 1)).quantiles(np.asarray(probabilities))
        return np.array([np.interp(wanted, self.ranks, day) for day in self.values])


def ranks_to_keep(n_paths: int, probabilities: Sequence[float]) -> Array:
    """Choose ranks in geometric steps from both ends, and those of the VaRs."""
    lower = np.geomspace(1, n_paths / 2, 200).round().astype(int)
    exact = Empirical(np.arange(1, n_paths + 1)).quantiles(np.asarray(probabilities))
    return np.unique(np.r_[lower, exact, n_paths + 1 - lower])
