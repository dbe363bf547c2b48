"""Wong's saddlepoint test of the mean loss beyond VaR."""

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import riskcore as rc
from riskcore_backtests.saddlepoint import tail_mean_score


@attrs.frozen
class Wong(rc.Backtest):
    """Is the mean of the PIT's tail, on the normal scale, as deep as it should be and no deeper?

    x̄ is the mean of z = Φ⁻¹(PIT) over the N days with PIT below p. Under a correct model each is
    normal, truncated at q = Φ⁻¹(p), with cumulant function K(s) = s²/2 + log(Φ(q − s) / p). At the
    saddlepoint K′(s) = x̄, Lugannani and Rice's formula gives the asymptotic p-value

        P = Φ(ξ) − φ(ξ) (1/η − 1/ξ),    η = s √(N K″(s)),    ξ = sign(s) √(2N (s x̄ − K(s))).

    The statistic is Φ⁻¹(P), which unlike x̄ means the same for any N; the details hold x̄. Low
    values reject. The number of days in the tail is not judged, and with none the test is
    undefined. Wong (2008), as given in Małecka (2016), eq. 2.83–95, where 2.86 has φ for Φ and
    2.90–91 lack the square in exp(−q²/2).
    """

    name = "wong"
    question = "shortfall"
    needs = ("pit",)
    tail = "lower"

    def statistic(self, sample: rc.Sample) -> float:
        z = _tail(sample)
        if not z.size:
            raise rc.Undefined("needs at least one PIT value in the tail")
        return float(tail_mean_score(np.array([z.mean()]), np.array([z.size]), sample.p)[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        scores, rows = np.full(batch.size, np.nan), batch.counts > 0
        means = np.nanmean(ndtri(batch.at_hits("pit")[rows]), axis=1)
        scores[rows] = tail_mean_score(means, batch.counts[rows], batch.p)
        return scores

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(ndtr(statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        expected = -np.exp(-(ndtri(sample.p) ** 2) / 2) / (sample.p * np.sqrt(2 * np.pi))
        means = {"tail_mean": float(_tail(sample).mean()), "expected_tail_mean": float(expected)}
        return rc.Outcome(details=means)


def _tail(sample: rc.Sample) -> rc.Array:
    return np.asarray(ndtri(sample.pit[sample.pit < sample.p]))
