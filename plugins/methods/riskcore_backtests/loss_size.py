"""The size of the losses beyond VaR, judged from VaR and ES alone."""

from functools import lru_cache

import attrs
import numpy as np
from scipy.special import betaln, stdtrit

import riskcore as rc

_DEGREES_OF_FREEDOM = np.geomspace(2.01, 200, 200)
# A Pareto law with the mean and variance of a t's tail is a little thinner at its far end.
_MARGIN = 0.02
_VALUES_AT_ONCE = 2**20


@attrs.frozen
class LossSize(rc.Backtest):
    """Given the days with a hit, are their losses larger than ES allows?

    The statistic is the mean of loss / ES over the hits: 1 minus the Z1 of Acerbi and Székely
    (2014), as implemented in vetted. High values reject. Its null keeps the days of the hits, so
    their number plays no part. It draws each excess over VaR from a generalised Pareto law whose
    mean is that day's ES − VaR. The shape is

        ξ = max(0, (1 − 1/c²) / 2 + 0.02),

    where c is the coefficient of variation of the excess under the Student t law that has mean 0
    and that day's ratio of ES to VaR. So the tail is never taken to be thinner than exponential.
    The test can reject more often than its nominal size if the true tail is heavier than that
    ratio shows, as when ES comes from jumps far rarer than the hits.

    Unlike mcneil_frey it sees a single huge loss, and is defined from one hit on. An ES equal to
    VaR allows no loss beyond VaR, so any hit rejects it. Hits whose ES is 0 or less are left out.
    """

    name = "loss_size"
    question = "shortfall"
    needs = ("returns", "var", "es")

    def statistic(self, sample: rc.Sample) -> float:
        days = _hits_with_es(sample)
        if not days.any():
            raise rc.Undefined("needs at least one hit, with an ES above 0")
        return float(np.mean(-sample.returns[days] / sample.es[days]))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        days = _hits_with_es(sample)
        var_share = np.minimum(sample.var[days] / sample.es[days], 1.0)
        shape = np.interp(var_share, *_shapes(sample.p))
        extreme, most = 0, max(1, _VALUES_AT_ONCE // len(var_share))
        for start in range(0, n_sims, most):
            draws = _mean_ratios(var_share, shape, min(most, n_sims - start), rng)
            extreme += int(np.count_nonzero(draws >= statistic - 1e-12))
        note = "null assumes a Pareto tail with each day's VaR and ES"
        if left_out := np.count_nonzero(sample.returns < -sample.var) - len(var_share):
            note += f"; hits left out, as ES is not positive: {left_out:,}"
        return rc.Outcome((1 + extreme) / (1 + n_sims), "monte_carlo", note=note)


def _hits_with_es(sample: rc.Sample) -> rc.Array:
    return np.asarray((sample.returns < -sample.var) & (sample.es > 0))


@lru_cache(maxsize=64)
def _shapes(p: float) -> tuple[rc.Array, rc.Array]:
    """Tabulate VaR / ES of Student's t, ascending, and the Pareto shape that goes with each."""
    nu = _DEGREES_OF_FREEDOM
    var = -stdtrit(nu, p)
    density = np.exp(-betaln(0.5, nu / 2) - (nu + 1) / 2 * np.log1p(var**2 / nu)) / np.sqrt(nu)
    es = (nu + var**2) / (nu - 1) * density / p
    variance = (nu + (nu - 1) * var * es) / (nu - 2) - es**2
    return var / es, np.maximum((1 - (es - var) ** 2 / variance) / 2 + _MARGIN, 1e-9)


def _mean_ratios(
    var_share: rc.Array, shape: rc.Array, draws: int, rng: np.random.Generator
) -> rc.Array:
    """Draw the mean of loss / ES over hits whose VaR / ES is ``var_share``."""
    scale = (1 - var_share) * (1 - shape) / shape
    excess = np.expm1(shape * rng.standard_exponential((draws, len(shape))))
    return np.asarray(var_share.mean() + excess @ scale / len(shape))
