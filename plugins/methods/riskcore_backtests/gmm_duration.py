"""The GMM duration test of Candelon, Colletaz, Hurlin and Tokpavi."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.spells import waits


@attrs.frozen
class GmmDuration(rc.Backtest):
    """Do the waits for hits have the moments of a geometric law?

    The polynomials M₋₁ = 0, M₀ = 1 and

        Mⱼ₊₁(d) = [(1 − β)(2j + 1) + β(j − d + 1)] Mⱼ(d) / ((j + 1) √(1 − β)) − j Mⱼ₋₁(d) / (j + 1)

    are orthonormal under the geometric law with rate β. J = Σⱼ (Σᵢ Mⱼ(dᵢ))² / N over j = 1..k and
    the waits dᵢ for the N hits, where k is ``moments``, 3 unless given.

        variant=conditional_coverage  β = p         limit χ²(k)
        variant=coverage              β = p, k = 1  limit χ²(1)
        variant=independence          β = N / T     limit χ²(k − 1)

    The first wait counts from day 0. The days after the last hit are no whole wait and are left
    out, where some programs count them as one. It is undefined with no hits, and the independence
    variant with hits only. Candelon, Colletaz, Hurlin and Tokpavi (2011), with the recursion as
    implemented in Nielsen's MATLAB function fGMMtest, and β = N / T as there and in Hurlin's code.
    """

    name = "gmm_duration"
    needs = ("hits",)

    moments: int | None = rc.parameter(default=None, low=1, high=20)
    variant: str = rc.parameter(
        default="conditional_coverage", choices=("conditional_coverage", "coverage", "independence")
    )

    def __attrs_post_init__(self) -> None:
        if self.variant == "coverage" and self.moments not in (None, 1):
            raise rc.InputError(
                f"moments={self.moments} is not valid for gmm_duration with variant=coverage, "
                "which has one moment: leave it out, or use variant=conditional_coverage."
            )
        if self.variant == "independence" and self.moments == 1:
            raise rc.InputError(
                "moments=1 is not valid for gmm_duration with variant=independence, which spends "
                "the first moment on the hit rate: use 2 or more."
            )

    @property
    def question(self) -> str:
        return self.variant

    @property
    def _order(self) -> int:
        return self.moments or (1 if self.variant == "coverage" else 3)

    def statistic(self, sample: rc.Sample) -> float:
        d = np.diff(np.flatnonzero(sample.hits), prepend=-1)
        if not d.size:
            raise rc.Undefined("needs at least one hit")
        rate = len(d) / sample.days if self.variant == "independence" else sample.p
        if rate == 1:
            raise rc.Undefined("needs at least one day without a hit")
        return float(sum(m.sum() ** 2 for m in polynomials(d, rate, self._order)) / len(d))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        d, n = waits(batch), batch.counts
        rate = n[:, None] / batch.days if self.variant == "independence" else batch.p
        squares = sum((m * (d > 0)).sum(axis=1) ** 2 for m in polynomials(d, rate, self._order))
        return np.where((n > 0) & (np.ravel(rate) < 1), squares / n, np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self._order - (self.variant == "independence"), statistic))


def polynomials(d: rc.Array, rate: rc.Array | float, order: int) -> Iterator[rc.Array]:
    """Yield M₁(d) to M_order(d)."""
    before, current = np.zeros(d.shape), np.ones(d.shape)
    for j in range(order):
        factor = ((1 - rate) * (2 * j + 1) + rate * (j - d + 1)) / ((j + 1) * np.sqrt(1 - rate))
        before, current = current, factor * current - j / (j + 1) * before
        yield current
