"""Statistics and a forecast that serve only to check why a printed figure differs."""

from typing import Any

import attrs
import numpy as np
from scipy.special import chdtrc, xlogy

import riskcore as rc


@attrs.frozen
class AllDaysInd(rc.Backtest):
    """Christoffersen's ratio with a null likelihood of T days against one of T − 1 transitions.

    The extra day adds about −2 log(1 − p) to the statistic, and −2 log p if it is a hit.
    """

    name = "all_days_ind"
    question = "independence"

    def statistic(self, sample: rc.Sample) -> float:
        return float(_ratio(sample.hits[None, :])[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        return _ratio(batch.hits)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, max(statistic, 0.0)))


def _ratio(hits: rc.Array) -> rc.Array:
    days = hits.shape[1]
    from_hit, to_hit = hits[:, :-1].sum(axis=1), hits[:, 1:].sum(axis=1)
    repeats = (hits[:, :-1] * hits[:, 1:]).sum(axis=1)
    chain = _likelihood(repeats, from_hit) + _likelihood(to_hit - repeats, days - 1 - from_hit)
    return np.asarray(2 * (chain - _likelihood(hits.sum(axis=1), days)))


def _likelihood(hits: rc.Array, days: rc.Array | int) -> rc.Array:
    """The greatest log likelihood of so many hits in so many independent days."""
    return np.asarray(xlogy(hits, hits) + xlogy(days - hits, days - hits) - xlogy(days, days))


@attrs.frozen
class NormalForecast(rc.Process):
    """The returns of another process, of unit variance, against a constant N(0, scale²)."""

    name = "normal_forecast"

    returns: str
    scale: float = 1.0

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation | None:
        simulation = rc.processes.create(self.returns).simulate_batch(size, days, p, rng)
        return None if simulation is None else rc.Simulation(simulation.returns, self.scale)


@attrs.frozen
class OneMorePoint(rc.CopulaTest):
    """T3b = Σ (Dₙ(Uᵢ, Vᵢ) − UᵢVᵢ)², with the counts of Dₙ divided by n + 1 instead of n."""

    name = "one_more_point"
    pairs_only = True

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        u, v = fitted.rosenblatt(sample.points).T
        counts = ((u[:, None] >= u) & (v[:, None] >= v)).sum(axis=1)
        return float(np.sum((counts / (len(u) + 1) - u * v) ** 2))
