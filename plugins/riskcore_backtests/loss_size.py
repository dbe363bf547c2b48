"""The size of the losses beyond VaR, judged from VaR and ES alone."""

import attrs
import numpy as np

import riskcore as rc

# Beyond this shape a law's mean rests on draws so rare that its quantiles shrink again.
_HEAVIEST_SHAPE = 0.7
_VALUES_AT_ONCE = 2**20


@attrs.frozen
class LossSize(rc.Backtest):
    """Given the days with a hit, are their losses larger than ES allows?

    The statistic is the mean of loss / ES over the hits: 1 minus the Z1 of Acerbi and Székely
    (2014), as implemented in vetted. High values reject. Its null keeps the days of the hits, so
    their number plays no part, and draws each loss from the power law that has its day's VaR and ES:

        loss = VaR · U^(−ξ),    ξ = 1 − VaR / ES,    U uniform.

    The normal, t and exponential laws with mean 0 have lighter tails for the same VaR and ES, so
    under them the test rejects less often than its nominal size. It can reject more often if ES
    comes from jumps far rarer than the hits. Where ξ would exceed 0.7, the excess over VaR is
    generalised Pareto with that shape, and the mean ES − VaR.

    Unlike mcneil_frey it sees a single huge loss, and is defined from one hit on. An ES equal to
    VaR allows no loss beyond VaR, so any hit rejects it. A hit whose ES is not positive is left out.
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
        extreme, most = 0, max(1, _VALUES_AT_ONCE // len(var_share))
        for start in range(0, n_sims, most):
            draws = _mean_ratios(var_share, min(most, n_sims - start), rng)
            extreme += int(np.count_nonzero(draws >= statistic - 1e-12))
        note = "null: each hit's loss follows the power law that has its day's VaR and ES"
        if left_out := np.count_nonzero(sample.returns < -sample.var) - len(var_share):
            note += f"; hits left out, as ES is not positive: {left_out:,}"
        return rc.Outcome((1 + extreme) / (1 + n_sims), "monte_carlo", note=note)


def _hits_with_es(sample: rc.Sample) -> rc.Array:
    return np.asarray((sample.returns < -sample.var) & (sample.es > 0))


def _mean_ratios(var_share: rc.Array, draws: int, rng: np.random.Generator) -> rc.Array:
    """Draw the mean of loss / ES over hits whose VaR / ES is ``var_share``."""
    shape = np.clip(1 - var_share, 1e-12, _HEAVIEST_SHAPE)
    scale = (1 - var_share) * (1 - shape) / shape
    excess = np.expm1(shape * rng.standard_exponential((draws, len(shape))))
    return np.asarray(var_share.mean() + excess @ scale / len(shape))
