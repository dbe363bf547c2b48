"""One period's scenarios for the assets, and the figures that holdings read from them."""

import math
from collections.abc import Sequence
from functools import cached_property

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
    """Standardised returns: a row for each of the assets in ``columns``, and a column per path."""

    columns: Array
    values: Array
    counts: Array | None = None
    """How many equally likely paths each stands for. By default, one."""

    @cached_property
    def spreads(self) -> Array:
        """Each row's standard deviation."""
        size = self.values.shape[1]
        shares = np.full(size, 1 / size) if self.counts is None else self.counts / self.counts.sum()
        squares = np.einsum("ij,ij,j->i", self.values, self.values, shares)
        return np.asarray(np.sqrt(np.maximum(squares - (self.values @ shares) ** 2, 0)))


@attrs.frozen(eq=False)
class Paths:
    """An asset's simple return is ``mean + sigma * shock``. Both are 0 without a forecast."""

    mean: Array
    sigma: Array
    shocks: Sequence[Shocks]
    """Blocks of assets on the same paths, apart because some change daily and others do not."""
    unbounded: Array
    """For each asset, whether its losses have no finite mean."""

    @classmethod
    def of(cls, returns: Array, columns: Array, unbounded: Array) -> "Paths":
        """Standardise, in place, the returns of the assets in ``columns``, a row for each."""
        mean, sigma = np.zeros((2, len(unbounded)))
        mean[columns] = returns.mean(axis=1)
        returns -= mean[columns, None]
        sigma[columns] = np.sqrt(np.einsum("ij,ij->i", returns, returns) / returns.shape[1])
        np.divide(returns, sigma[columns, None], out=returns, where=sigma[columns, None] > 0)
        return cls(mean, sigma, [Shocks(columns, returns)], unbounded)

    def ruined(self) -> Array:
        """Give the columns of the assets that lose more than everything on some path."""
        return np.concatenate(
            [b.columns[b.values.min(axis=1) < self._ruin(b.columns)] for b in self.shocks]
        )

    def floored(self) -> "Paths":
        """Cut such losses to everything."""
        shocks = [
            attrs.evolve(b, values=np.maximum(b.values, self._ruin(b.columns)[:, None]))
            for b in self.shocks
        ]
        return attrs.evolve(self, shocks=shocks)

    def _ruin(self, columns: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray((-1 - self.mean[columns]) / self.sigma[columns])

    def returns(self) -> Array:
        """Give a row per asset and a column per path."""
        returns = np.zeros((len(self.mean), self.shocks[0].values.shape[1]))
        for block in self.shocks:
            returns[block.columns] = block.values
        returns *= self.sigma[:, None]
        returns += self.mean[:, None]
        return returns


@attrs.frozen(eq=False)
class Scenarios:
    """The paths of a portfolio that holds these ``amounts`` of the assets."""

    paths: Paths
    amounts: Array

    @cached_property
    def unbounded(self) -> Array:
        """For each position, whether its losses have no finite mean."""
        return np.asarray(self.paths.unbounded & (self.amounts != 0))

    @cached_property
    def law(self) -> Empirical:
        totals = self._totals if self._counts is None else self._totals.repeat(self._counts)
        return (_Unbounded if self.unbounded.any() else Empirical)(np.sort(totals))

    @property
    def mean(self) -> float:
        return float((self.amounts * self.paths.mean).sum())

    @property
    def sigma(self) -> float:
        """The margins' volatilities, combined by the correlation of the shocks."""
        totals = sum(
            self._scales[block.columns] / np.where(block.spreads, block.spreads, 1) @ block.values
            for block in self.paths.shocks
        )
        return float(np.std(totals if self._counts is None else np.repeat(totals, self._counts)))

    def var_error(self, p: float) -> float:
        """√(p(1 − p)/n) over the density, which is read from two such steps either side of p."""
        step = math.sqrt(p * (1 - p) / self.law.size)
        return float(self.law.quantile(min(p + 2 * step, 1)) - self.law.quantile(p - 2 * step)) / 4

    def es_error(self, p: float) -> float:
        """The standard deviation of the loss beyond VaR, which is 0 on most paths, over p√n."""
        if self.unbounded.any():
            return math.nan
        n = self.law.size
        beyond = self.law.quantile(p) - self.law.ordered[: self.law.rank(p)]
        return math.sqrt((beyond @ beyond / n - (beyond.sum() / n) ** 2) / n) / p

    def es_contributions(self, p: float) -> Array:
        """Each position's mean loss on the worst share p of the paths. They sum to ES."""
        edge = self.law.quantile(p)
        paths, mass = self._between(-math.inf, edge)
        at = self._totals[paths] == edge
        # Paths at the quantile share what is left of p, so their order does not matter.
        mass[at] *= (self.law.size * p - mass[~at].sum()) / mass[at].sum()
        return np.where(self.unbounded, math.inf, self._losses(paths, mass / mass.sum()))

    def var_contributions(self, p: float) -> Array:
        """Each position's expected loss, given that the portfolio loses its VaR. They sum to VaR.

        It is read from a regression on the portfolio's loss, over the paths whose rank is within
        about a half of VaR's.
        """
        law, rank = self.law, self.law.rank(p) - 1
        reach = min(rank, law.size - rank) // 2 + 2
        paths, mass = self._between(*law.ordered.take([rank - reach, rank + reach], mode="clip"))
        mass, distance = mass / mass.sum(), self._totals[paths] - law.ordered[rank]
        centred = distance - mass @ distance
        if (variance := mass @ centred**2) > 0:
            mass *= 1 - centred * (mass @ distance) / variance
        return self._losses(paths, mass)

    def _between(self, low: float, high: float) -> tuple[Array, Array]:
        paths = np.flatnonzero((self._totals >= low) & (self._totals <= high))
        return paths, np.ones(len(paths)) if self._counts is None else 1.0 * self._counts[paths]

    def _losses(self, paths: Array, shares: Array) -> Array:
        shocks = np.zeros(len(self.amounts))
        for block in self.paths.shocks:
            shocks[block.columns] = block.values.take(paths, axis=1) @ shares
        return np.asarray(0.0 - (self.amounts * self.paths.mean + self._scales * shocks))

    @property
    def _counts(self) -> Array | None:
        return self.paths.shocks[0].counts

    @cached_property
    def _scales(self) -> Array:
        return np.asarray(self.amounts * self.paths.sigma)

    @cached_property
    def _totals(self) -> Array:
        # Unlike a matrix product, einsum gives equal paths equal sums, and starts no threads.
        parts = (np.einsum("i,ij->j", self._scales[b.columns], b.values) for b in self.paths.shocks)
        return np.asarray(self.mean + sum(parts))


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
