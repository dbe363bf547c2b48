"""Acerbi and Székely's tests of ES."""

import attrs
import numpy as np

import riskcore as rc
from riskcore_backtests.shortfall_kernel import sums_over_hits


@attrs.frozen
class AcerbiSzekely(rc.Backtest):
    """Is ES large enough for the losses that came?

    With R the return and I = 1 on the N days with a hit:

        variant=z1                Z = 1 + Σ (I R / ES) / N
        variant=z2                Z = 1 + Σ (I R / ES) / (Tp)
        variant=minimally_biased  Z = Σ ((ES − VaR + I (R + VaR) / p) / ES) / T

    Each has mean 0 under a correct model, and low values reject. Z1 judges the size of the losses
    given the hits, and is undefined without one. Z2 judges size and number together. The minimally
    biased statistic, here relative to each day's ES, is the least sensitive to a wrong VaR, which
    can only lower its mean. All need ES above 0. There is no limit law: the null is simulated.

    Z1 and Z2 are from Acerbi and Székely (2014), as implemented in vetted. MATLAB's manual for
    minBiasRelative names the minimally biased statistic and credits it to Acerbi and Székely
    (2017). It gives no formula, and the one above has not been checked against that paper.
    """

    name = "acerbi_szekely"
    question = "shortfall"
    needs = ("returns", "var", "es")
    tail = "lower"

    variant: str = rc.parameter(
        default="minimally_biased", choices=("minimally_biased", "z1", "z2")
    )

    def statistic(self, sample: rc.Sample) -> float:
        returns, var, es = sample.returns, sample.var, sample.es
        if (es <= 0).any():
            raise rc.Undefined("needs ES above 0 on every day")
        hits = returns < -var
        if self.variant == "minimally_biased":
            return float(np.mean((es - var + hits * (returns + var) / sample.p) / es))
        count = hits.sum() if self.variant == "z1" else sample.days * sample.p
        if count == 0:
            raise rc.Undefined("needs at least one hit")
        return float(1 + np.sum(hits * returns / es) / count)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        es, var, expected = np.atleast_2d(batch.es), np.atleast_2d(batch.var), batch.days * batch.p
        shift = var if self.variant == "minimally_biased" else np.zeros(var.shape)
        inputs = (batch.hit_days, batch.at_hits("returns"), shift.copy(), es.copy())
        sums = sums_over_hits(*map(np.ascontiguousarray, inputs))
        if self.variant == "minimally_biased":
            z = np.mean((es - var) / es, axis=-1) + sums / expected
        else:
            z = 1 + sums / (batch.counts if self.variant == "z1" else expected)
        return np.where((batch.es > 0).all(axis=-1), z, np.nan)
