"""Nolde and Ziegel's tests of the conditional calibration of VaR and ES."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri_exp

import riskcore as rc


@attrs.frozen
class NoldeZiegel(rc.Backtest):
    """Are VaR and ES both right on average?

    With R the return and I = 1 on a day with a hit, a correct model gives mean 0 to

        V₁ = I − p  and  V₂ = VaR − ES − I (R + VaR) / p,

    and too low a forecast makes them positive. Each day has q terms Z, with Ω = Σ Z Z′ / T:

                         alternative=two_sided           alternative=greater
        variant=simple   V₁, V₂                          V₁, V₂
        variant=general  (V₂ − (ES − VaR) V₁ / p) / σ    V₁, |VaR| V₁, V₂, V₂ / σ

    The two-sided statistic is T Z̄′ Ω⁻¹ Z̄, with the limit χ²(q). It is undefined without a hit or
    with a singular Ω. In short samples its largest values come from few and small losses, so the
    one-sided test is the one to catch too low a forecast. That test sorts the p-values
    Φ(−√T Z̄ᵢ / √Ωᵢᵢ) and takes m = min p₍ᵢ₎ / i. Its statistic is −Φ⁻¹(m), and Hommel's rule gives
    the asymptotic p-value q (1 + 1/2 + … + 1/q) m.

    Nolde and Ziegel (2017), as implemented in R's esback and in vetted. esback's one-sided test
    gives V₁ the other sign, and so rejects too few hits in place of too many.
    """

    name = "nolde_ziegel"
    question = "shortfall"

    variant: str = rc.parameter(default="simple", choices=("simple", "general"))
    alternative: str = rc.parameter(default="two_sided", choices=("two_sided", "greater"))

    @property
    def _one_sided(self) -> bool:
        return self.alternative == "greater"

    @property
    def needs(self) -> tuple[str, ...]:
        return ("returns", "var", "es", *(["sigma"] if self.variant == "general" else []))

    def statistic(self, sample: rc.Sample) -> float:
        hits = sample.returns < -sample.var
        if not (self._one_sided or hits.any()):
            raise rc.Undefined("needs at least one hit")
        terms = self._terms(sample.__getitem__, hits, sample.returns, sample.p)
        value = float(self._combine(*_moments(terms)))
        if np.isnan(value):
            raise rc.Undefined("needs more varied days: the covariance of its terms is singular")
        return value

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        """Sum over all days as if none were a hit, then exchange the terms of the hits."""
        real = (batch.hit_days < batch.days)[:, None, :]
        tail = {name: batch.at_hits(name) for name in self.needs}.__getitem__
        calm = _moments(self._terms(batch.__getitem__, 0.0, 0.0, batch.p))
        hit, replaced = (
            _moments(np.where(real, self._terms(tail, indicator, tail("returns"), batch.p), 0.0))
            for indicator in (1.0, 0.0)
        )
        values = self._combine(calm[0] - replaced[0] + hit[0], calm[1] - replaced[1] + hit[1])
        return np.where(self._one_sided | (batch.counts > 0), values, np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        if not self._one_sided:
            return float(chdtrc(2 if self.variant == "simple" else 1, statistic))
        q = 2 if self.variant == "simple" else 4
        return min(1.0, float(q * np.sum(1 / np.arange(1, q + 1)) * ndtr(-statistic)))

    def _terms(
        self,
        column: Callable[[str], rc.Array],
        hits: rc.Array | float,
        returns: rc.Array | float,
        p: float,
    ) -> rc.Array:
        """Z, with the terms on the last axis but one and the days on the last."""
        var, es = column("var"), column("es")
        first, second = hits - p, var - es - hits * (returns + var) / p
        if self.variant == "simple":
            terms = [first, second]
        elif self._one_sided:
            terms = [first, np.abs(var) * first, second, second / column("sigma")]
        else:
            # The general term, simplified so that it is exactly 0 on a day without a hit.
            terms = [hits * (-returns - es) / (p * column("sigma"))]
        return np.stack(np.broadcast_arrays(*terms), axis=-2)

    def _combine(self, sums: rc.Array, products: rc.Array) -> rc.Array:
        """Turn ΣZ and ΣZZ′ into the statistic, or NaN."""
        with np.errstate(invalid="ignore", divide="ignore"):
            lengths = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
            t = sums / lengths
            if self._one_sided:
                ranks = np.arange(1, t.shape[-1] + 1)
                return np.asarray(-ndtri_exp(np.min(np.sort(log_ndtr(-t)) - np.log(ranks), -1)))
            if self.variant == "general":
                return np.asarray(t[..., 0] ** 2)
            rho = products[..., 0, 1] / lengths.prod(axis=-1)
            wald = t[..., 0] ** 2 + (t[..., 1] - rho * t[..., 0]) ** 2 / (1 - rho**2)
            return np.where(1 - rho**2 > 1e-10, wald, np.nan)


def _moments(terms: rc.Array) -> tuple[rc.Array, rc.Array]:
    return terms.sum(axis=-1), terms @ terms.swapaxes(-1, -2)
