"""Berkowitz's likelihood ratio tests of the PIT against a Gaussian AR(1)."""

import attrs
import numpy as np
from scipy.special import chdtrc, ndtri

import riskcore as rc
from riskcore_backtests.berkowitz_kernel import Ar1Sums

_LEAST_DAYS = 3


@attrs.frozen
class Berkowitz(rc.Backtest):
    """Is z = Φ⁻¹(PIT) standard normal and free of autocorrelation?

    The alternative is zₜ − μ = ρ (zₜ₋₁ − μ) + εₜ with normal εₜ of variance σ². Its exact
    log-likelihood L takes the first day from the stationary law. LR = 2 (max L − L(0, 1, 0)), with
    the limit χ²(3). It needs three days. A PIT that is constant, or alternates between two values,
    is fitted perfectly and gives infinity. Berkowitz (2001), as given in Małecka (2016), eq.
    2.43–44, where the first day's term and the ratio each have a wrong sign.
    """

    name = "berkowitz"
    question = "distribution"
    needs = ("pit",)

    def statistic(self, sample: rc.Sample) -> float:
        z = _scores(sample)
        return 2 * max(_maximum(z) - _log_likelihood(z, 0, 1, 0), 0)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < _LEAST_DAYS:
            return np.full(batch.size, np.nan)
        sums = Ar1Sums.of(ndtri(batch.pit))
        variance = sums.squares / batch.days
        moments = batch.days * (sums.mean**2 + variance - 1 - np.log(variance))
        return np.where(sums.squares > 0, moments + sums.independence_ratio(), np.inf)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(3, statistic))


@attrs.frozen
class BerkowitzInd(rc.Backtest):
    """Is z = Φ⁻¹(PIT) free of autocorrelation, whatever its mean and variance?

    With L(μ, σ², ρ) the exact log-likelihood of a Gaussian AR(1), LR = 2 (max L − max L at ρ = 0):
    mean and variance are estimated again under the null. The limit is χ²(1). It needs three days
    and a PIT that varies; one that alternates between two values gives infinity. Berkowitz (2001),
    as given in Małecka (2016), eq. 2.45, which prints a sum for the difference.
    """

    name = "berkowitz_ind"
    question = "independence"
    needs = ("pit",)
    per_level = False

    def statistic(self, sample: rc.Sample) -> float:
        z = _scores(sample)
        if z.min() == z.max():
            raise rc.Undefined("needs PIT values that differ")
        return 2 * max(_maximum(z) - _log_likelihood(z, z.mean(), z.var(), 0), 0)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < _LEAST_DAYS:
            return np.full(batch.size, np.nan)
        sums = Ar1Sums.of(ndtri(batch.pit))
        return np.where(sums.squares > 0, sums.independence_ratio(), np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


def _scores(sample: rc.Sample) -> rc.Array:
    if sample.days < _LEAST_DAYS:
        raise rc.Undefined("needs at least three days")
    return np.asarray(ndtri(sample.pit))


def _squared_errors(z: rc.Array, mean: float, rho: float) -> float:
    y = z - mean
    return float((1 - rho**2) * y[0] ** 2 + np.sum((y[1:] - rho * y[:-1]) ** 2))


def _log_likelihood(z: rc.Array, mean: float, variance: float, rho: float) -> float:
    determinant = len(z) * np.log(2 * np.pi * variance) - np.log(1 - rho**2)
    return float(-(determinant + _squared_errors(z, mean, rho) / variance) / 2)


def _maximum(z: rc.Array) -> float:
    sums = Ar1Sums.of(z[None, :])
    if sums.alternates[0]:
        return np.inf
    best = sums.best_rho()
    mean, rho = float(sums.best_mean(best)[0]), float(best[0])
    return _log_likelihood(z, mean, _squared_errors(z, mean, rho) / len(z), rho)
