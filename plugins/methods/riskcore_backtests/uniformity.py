"""Tests that the PIT is uniform, by a distance between its empirical CDF and the diagonal."""

import math
from abc import abstractmethod

import attrs
import numpy as np

import riskcore as rc
from riskcore_backtests import bridge


class UniformityTest(rc.Backtest):
    """A distance that depends only on the sorted PIT values u₁ ≤ … ≤ u_T."""

    __slots__ = ()

    question = "distribution"
    needs = ("pit",)

    @abstractmethod
    def distance(self, u: rc.Array) -> rc.Array:
        """Measure the sorted values along the last axis."""

    def statistic(self, sample: rc.Sample) -> float:
        return float(self.distance(np.sort(sample.pit)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        return self.distance(np.sort(batch.pit))


@attrs.frozen
class PitKs(UniformityTest):
    """Is the PIT uniform, by the Kolmogorov-Smirnov distance?

    D = max(D⁺, D⁻), with D⁺ = max(i/T − uᵢ) and D⁻ = max(uᵢ − (i − 1)/T) over the sorted PIT. It is
    most sensitive near the median. In the limit √T D is sup |B| for a Brownian bridge B. Małecka
    (2016), section 2.3.1, prints only one side of the distance.
    """

    name = "pit_ks"

    def distance(self, u: rc.Array) -> rc.Array:
        return np.asarray(np.maximum(*_one_sided_distances(u)))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.kolmogorov_tail(math.sqrt(sample.days) * statistic)


@attrs.frozen
class PitKuiper(UniformityTest):
    """Is the PIT uniform, by Kuiper's distance?

    V = D⁺ + D⁻, with D⁺ = max(i/T − uᵢ) and D⁻ = max(uᵢ − (i − 1)/T) over the sorted PIT. It is as
    sensitive in the tails as near the median. In the limit √T V is the range of a Brownian bridge.
    Crnkovic and Drachman (1996), as given in Małecka (2016), section 2.3.1.
    """

    name = "pit_kuiper"

    def distance(self, u: rc.Array) -> rc.Array:
        above, below = _one_sided_distances(u)
        return np.asarray(above + below)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.kuiper_tail(math.sqrt(sample.days) * statistic)


@attrs.frozen
class PitCvm(UniformityTest):
    """Is the PIT uniform, by the Cramér-von Mises distance?

    W² = 1/(12T) + Σ (uᵢ − (2i − 1)/(2T))² over the sorted PIT. The limit is ∫ B² dt for a Brownian
    bridge B. Małecka (2016), section 2.3.1.
    """

    name = "pit_cvm"

    def distance(self, u: rc.Array) -> rc.Array:
        days = u.shape[-1]
        gaps = u - _midpoints(days)
        return np.asarray(1 / (12 * days) + np.einsum("...i,...i->...", gaps, gaps))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.cramer_von_mises_tail(statistic)


@attrs.frozen
class PitAd(UniformityTest):
    """Is the PIT uniform, by the Anderson-Darling distance?

    A² = −T − (1/T) Σ (2i − 1) (log uᵢ + log(1 − u_{T+1−i})) over the sorted PIT. It stresses both
    tails. The limit is ∫ B² / (t (1 − t)) dt for a Brownian bridge B. This is the standard A²;
    Małecka (2016), section 2.3.1, prints a weighted supremum under the same name.
    """

    name = "pit_ad"

    def distance(self, u: rc.Array) -> rc.Array:
        days = u.shape[-1]
        logs = np.log(u) + np.log(1 - u)[..., ::-1]
        return np.asarray(-days - 2 * np.einsum("...i,i->...", logs, _midpoints(days)))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.anderson_darling_tail(statistic)


def _midpoints(days: int) -> rc.Array:
    return (np.arange(days) + 0.5) / days


def _one_sided_distances(u: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Return D⁺ and D⁻."""
    days = u.shape[-1]
    gaps = u - _midpoints(days)
    return 0.5 / days - gaps.min(axis=-1), 0.5 / days + gaps.max(axis=-1)
