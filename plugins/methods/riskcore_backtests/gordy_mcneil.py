"""Gordy and McNeil's spectral tests, which weigh the hits at every level in a window."""

import math

import attrs
import numpy as np
from numpy.polynomial import polynomial
from scipy.special import chdtrc, ndtr

import riskcore as rc

# The CDF of each kernel on [0, 1], as coefficients of 1, x, x², x³.
_POLYNOMIALS = {
    "uniform": (0, 1),
    "linear_up": (0, 0, 1),
    "linear_down": (0, 2, -1),
    "epanechnikov": (0, 0, 3, -2),
}
_KERNELS = (*_POLYNOMIALS, "arcsine")


@attrs.frozen
class GordyMcNeil(rc.Backtest):
    """Is the number of hits right over a window of levels, each weighted by a kernel?

    A day's loss reaches the level 1 − PIT. With x its place in the window from ``low_level`` (0) to
    ``high_level`` (1), held at 0 and 1 outside, the day scores W = G(x). G is the CDF of
    ``kernel``:

        uniform       x
        linear_up     x², which stresses the higher levels
        linear_down   2x − x²
        epanechnikov  3x² − 2x³
        arcsine       (2/π) arcsin √x

    Z = √T (mean W − μ) / σ, with the μ and σ of W under a uniform PIT, has a standard normal limit.
    Both signs reject; a positive Z means that risk is understated.

    A ``second_kernel`` makes the test bispectral: T d′Σ⁻¹d, with d the two means less their μ and Σ
    the covariance of the two scores, and the limit χ²(2). The usual pairs are linear_up with
    linear_down, and arcsine with epanechnikov.

    The test runs once, whatever the levels of the VaR. Gordy and McNeil (2020), as implemented in
    their R package spectralBacktest, where the PIT is that of the loss.
    """

    name = "gordy_mcneil"
    question = "shortfall"
    needs = ("pit",)
    per_level = False

    kernel: str = rc.parameter(default="uniform", choices=_KERNELS)
    second_kernel: str | None = rc.parameter(default=None, choices=(*_KERNELS, None))
    low_level: float = rc.parameter(default=0.95, low=0.5, below=1)
    high_level: float = rc.parameter(default=0.995, above=0.5, high=1)

    def __attrs_post_init__(self) -> None:
        if self.low_level >= self.high_level:
            raise rc.InputError(
                f"low_level={self.low_level} is not below high_level={self.high_level} in "
                f"{self.name}: give a window such as low_level=0.985, high_level=0.995."
            )
        if self.second_kernel == self.kernel:
            raise rc.InputError(
                f"second_kernel={self.kernel!r} repeats the first kernel of {self.name}: choose "
                "another, or leave it out."
            )

    def statistic(self, sample: rc.Sample) -> float:
        x = self._place(sample.pit)
        means = np.array([[_cdf(kernel, x).mean()] for kernel in self._kernels])
        return float(self._standardised(means, sample.days)[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        scoring = np.flatnonzero(batch.pit < 1 - self.low_level)
        rows, x = scoring // batch.days, self._place(batch.pit.ravel()[scoring])
        sums = np.array([np.bincount(rows, _cdf(k, x), batch.size) for k in self._kernels])
        return self._standardised(sums / batch.days, batch.days)

    def ordering(self, statistics: rc.Array, sample: rc.Sample) -> rc.Array:
        return np.abs(statistics)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(2, statistic) if self.second_kernel else 2 * ndtr(-abs(statistic)))

    @property
    def _kernels(self) -> tuple[str, ...]:
        return (self.kernel, self.second_kernel) if self.second_kernel else (self.kernel,)

    def _place(self, pit: rc.Array) -> rc.Array:
        return np.clip((1 - self.low_level - pit) / (self.high_level - self.low_level), 0, 1)

    def _standardised(self, means: rc.Array, days: int) -> rc.Array:
        """Take the mean scores, with a row per kernel and a column per sample."""
        beyond, width = 1 - self.high_level, self.high_level - self.low_level
        mu = beyond + width * np.array([_integral(kernel, (1,)) for kernel in self._kernels])
        products = np.array([[_product(a, b) for b in self._kernels] for a in self._kernels])
        covariance = beyond + width * products - np.outer(mu, mu)
        z = math.sqrt(days) * np.linalg.solve(np.linalg.cholesky(covariance), means - mu[:, None])
        return np.asarray((z**2).sum(axis=0) if self.second_kernel else z[0])


def _cdf(kernel: str, x: rc.Array) -> rc.Array:
    if kernel == "arcsine":
        return np.asarray(2 / np.pi * np.arcsin(np.sqrt(x)))
    return np.asarray(polynomial.polyval(x, _POLYNOMIALS[kernel]))


def _integral(kernel: str, coefficients: tuple[int, ...]) -> float:
    """∫ G(x) P(x) dx over [0, 1], for the polynomial P with these coefficients."""
    terms = list(enumerate(coefficients, start=1))
    if kernel == "arcsine":
        # By parts, ∫ G xⁿ⁻¹ dx = (1 − E Xⁿ) / n, and the arcsine law has E Xⁿ = C(2n, n) / 4ⁿ.
        return float(sum(c * (1 - math.comb(2 * n, n) / 4**n) / n for n, c in terms))
    return sum(c * g / (n + k) for n, c in terms for k, g in enumerate(_POLYNOMIALS[kernel]))


def _product(first: str, second: str) -> float:
    """∫ G₁(x) G₂(x) dx over [0, 1]."""
    if second in _POLYNOMIALS:
        return _integral(first, _POLYNOMIALS[second])
    if first in _POLYNOMIALS:
        return _integral(second, _POLYNOMIALS[first])
    return 1 / 2 - 2 / math.pi**2
