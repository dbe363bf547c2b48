"""Tests of a flat spectrum of the hits, which see dependence at every lag at once."""

from abc import abstractmethod

import attrs
import numpy as np
from scipy import fft

import riskcore as rc
from riskcore_backtests import bridge
from riskcore_backtests.autocorrelation import autocorrelations


class SpectralTest(rc.Backtest):
    """A distance of the cumulated spectrum U from zero. Under independence U is a Brownian bridge.

    U(t) = (√(2T) / π) Σ ρₕ sin(hπt) / h over all T − 1 lags, with ρₕ centred on the sample mean.
    """

    __slots__ = ()

    question = "independence"
    needs = ("hits",)

    @abstractmethod
    def distance(self, coefficients: rc.Array) -> rc.Array:
        """Measure U, given its coefficients of sin(hπt) in each row."""

    def statistic(self, sample: rc.Sample) -> float:
        if sample.hits.min() == sample.hits.max():
            raise rc.Undefined("needs at least one hit and one day without")
        centred = sample.hits - sample.hits.mean()
        rho = np.correlate(centred, centred, "full")[sample.days :] / (centred @ centred)
        return float(self.distance(_coefficients(rho[None, :]))[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array | None:
        if batch.days < 2:
            return None
        return self.distance(_coefficients(autocorrelations(batch, batch.days - 1)))


@attrs.frozen
class SpectralAd(SpectralTest):
    """Is the spectrum of the hits flat, by the Anderson-Darling distance?

    ∫ U(t)² / (t (1 − t)) dt, where U(t) = (√(2T) / π) Σ ρₕ sin(hπt) / h over all lags h, and ρₕ is
    the autocorrelation of the hits. The weight stresses low frequencies, where slow clustering
    shows. The integral is a trapezoid sum over at least T steps. In the limit U is a Brownian
    bridge. It is undefined if all days are alike. Durlauf (1991), as given in Małecka (2016), eq.
    2.57–58.
    """

    name = "spectral_ad"

    def distance(self, coefficients: rc.Array) -> rc.Array:
        path = _on_grid(coefficients, 1)
        steps = path.shape[1] + 1
        t = np.arange(1, steps) / steps
        return np.asarray(np.einsum("ij,ij,j->i", path, path, 1 / (steps * t * (1 - t))))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.anderson_darling_tail(statistic)


@attrs.frozen
class SpectralCvm(SpectralTest):
    """Is the spectrum of the hits flat, by the Cramér-von Mises distance?

    ∫ U(t)² dt, where U(t) = (√(2T) / π) Σ ρₕ sin(hπt) / h over all lags h, and ρₕ is the
    autocorrelation of the hits. By Parseval's identity it is (T / π²) Σ (ρₕ / h)², so it needs no
    grid. In the limit U is a Brownian bridge. It is undefined if all days are alike. Durlauf
    (1991), as given in Małecka (2016), eq. 2.59.
    """

    name = "spectral_cvm"

    def distance(self, coefficients: rc.Array) -> rc.Array:
        return np.asarray(np.einsum("ij,ij->i", coefficients, coefficients) / 2)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.cramer_von_mises_tail(statistic)


@attrs.frozen
class SpectralKs(SpectralTest):
    """Is the spectrum of the hits flat, by the Kolmogorov-Smirnov distance?

    sup |U(t)|, where U(t) = (√(2T) / π) Σ ρₕ sin(hπt) / h over all lags h, and ρₕ is the
    autocorrelation of the hits. The supremum is taken on a grid of at least 8T steps. In the limit
    U is a Brownian bridge. It is undefined if all days are alike. Durlauf (1991), as given in
    Małecka (2016), eq. 2.60.
    """

    name = "spectral_ks"

    def distance(self, coefficients: rc.Array) -> rc.Array:
        lowest, highest = _extremes(coefficients)
        return np.asarray(np.maximum(highest, -lowest))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.kolmogorov_tail(statistic)


@attrs.frozen
class SpectralKuiper(SpectralTest):
    """Is the spectrum of the hits flat, by Kuiper's distance?

    sup U(t) − inf U(t), where U(t) = (√(2T) / π) Σ ρₕ sin(hπt) / h over all lags h, and ρₕ is the
    autocorrelation of the hits. The extremes are taken on a grid of at least 8T steps. In the limit
    U is a Brownian bridge. It is undefined if all days are alike. Durlauf (1991), as given in
    Małecka (2016), eq. 2.61.
    """

    name = "spectral_kuiper"

    def distance(self, coefficients: rc.Array) -> rc.Array:
        lowest, highest = _extremes(coefficients)
        return np.asarray(highest - lowest)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return bridge.kuiper_tail(statistic)


def cumulated_spectrum(rho: rc.Array) -> rc.Array:
    """Evaluate U inside a grid of about T steps, from all T − 1 autocorrelations in each row."""
    return _on_grid(_coefficients(rho.copy()), 1)


def _extremes(coefficients: rc.Array) -> rc.Array:
    """Return the least and the greatest value of each U, which is 0 at both ends."""
    extremes = np.empty((2, len(coefficients)))
    # A few rows at a time, so that the fine grid stays in the processor's cache.
    for start in range(0, len(coefficients), 16):
        rows = slice(start, start + 16)
        path = _on_grid(coefficients[rows], 8)
        extremes[:, rows] = path.min(axis=1, initial=0), path.max(axis=1, initial=0)
    return extremes


def _coefficients(rho: rc.Array) -> rc.Array:
    days = rho.shape[1] + 1
    rho *= np.sqrt(2 * days) / (np.pi * np.arange(1, days))
    return rho


def _on_grid(coefficients: rc.Array, steps_per_day: int) -> rc.Array:
    """Evaluate U inside an even grid on [0, 1], by a sine transform of a length that is quick."""
    steps = fft.next_fast_len(steps_per_day * (coefficients.shape[1] + 1), real=True)
    return np.asarray(fft.dst(coefficients, type=1, n=steps - 1) / 2)
