"""The normal or t copula with one correlation matrix."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import gammaincinv, ndtri

import riskcore as rc
from riskcore_copulas import sobol
from riskcore_copulas.joint import scores
from riskcore_copulas.joint.draws import EllipticalDraws, latent_cdf
from riskcore_copulas.joint.likelihood import MOST_NU, Likelihood, best_nu
from riskcore_copulas.points import as_points, check_columns


@attrs.frozen(eq=False, repr=False, slots=False)
class FittedElliptical(EllipticalDraws):
    """What ``Elliptical.fit`` returns. Its methods take a point to a row, and return arrays."""

    _correlation: rc.Array
    nu: float
    params: Mapping[str, float]
    n: int
    names: tuple[str, ...] | None
    notices: tuple[str, ...]

    @property
    def correlation(self) -> rc.Array:
        return self._correlation

    def rosenblatt(self, points: Any) -> rc.Array:
        """Replace each value by its probability given the columns to its left."""
        y = self._whitened(self._checked(points))
        if self.nu == math.inf:
            return latent_cdf(self.nu, y)
        nus, before = self.nu + np.arange(y.shape[1]), np.cumsum(y * y, axis=1) - y * y
        return latent_cdf(nus, y * np.sqrt(nus / (self.nu + before)))

    def cdf_at(self, points: Any) -> rc.Array:
        """C at each point, as a share of 2¹⁵ to 2²⁰ draws from scrambled Sobol points."""
        points = self._checked(points, closed=True)
        cube = sobol.sobol_points(self.n, points.shape[1] + 1, 0)
        noise = ndtri(cube[:, 1:])
        if self.nu < math.inf:
            noise *= np.sqrt(self.nu / 2 / gammaincinv(self.nu / 2, cube[:, :1]))
        limits = scores.latent_quantile(self.nu, points.clip(2.0**-53, 1 - 2.0**-53))
        return sobol.share_below(noise @ self.factor.T, limits)

    def __repr__(self) -> str:
        return self._summary("Constant")

    def _checked(self, data: Any, *, closed: bool = False) -> rc.Array:
        points = as_points(data, closed=closed)
        check_columns(data, len(self.correlation), self.names)
        return points


@attrs.frozen
class Elliptical(rc.JointModel):
    """The normal or t copula of any number of series, with a shrunk correlation matrix.

    R = (1 − δ) S + δ F. S holds the correlations of the standardised residuals, and F has their
    mean everywhere off the diagonal: the target of Ledoit and Wolf (2004), as their covShrinkage
    package describes it. δ is ``shrinkage``, by default the one with the least expected squared
    error. With normal margins and ``dist`` normal, a portfolio is normal with variance
    Σ wᵢσᵢ Rᵢⱼ wⱼσⱼ, and δ = 0 is the variance-covariance method.

    With ``dist`` t, extremes come together. ν, from 2.1 to 200, maximises the likelihood of the
    residuals under a multivariate t, over the pairs of ``dcc`` if there are more than ten series.
    ``fit`` has only pseudo-observations: it takes S from their normal or t scores, and ν from the
    copula's likelihood.

    Shrinkage keeps the mean correlation, so it hardly moves the risk of a broad long portfolio. It
    overstates that of a hedge between two very close assets: for those, set it to 0. More series
    than days, duplicates and a singular S give a notice, and R is kept just positive definite. A
    constant series is independent of the others, with a notice.

    The fit has ``correlation``, ``params``, ``to_frame``, ``simulate``, ``simulate_given``,
    ``rosenblatt`` and ``cdf_at``.
    """

    name = "elliptical"
    dist: str = rc.parameter(default="normal", choices=("normal", "t"))
    shrinkage: float | None = rc.parameter(default=None, low=0, high=1)

    def fit(self, points: Any) -> FittedElliptical:
        return self._fit(scores.of_points(points, self.dist, self.shrinkage))

    def fit_residuals(self, residuals: Any, previous: object = None) -> FittedElliptical:
        return self._fit(scores.of_residuals(residuals, self.shrinkage))

    def _fit(self, window: scores.Scores) -> FittedElliptical:
        scale, estimate = window.scale, window.correlation
        nu = scale.nu or (math.inf if self.dist == "normal" else _nu(window))
        params = scores.with_nu(nu, shrinkage=estimate.shrinkage)
        return FittedElliptical(
            estimate.matrix, nu, params, len(window.values), scale.names, estimate.notices
        )


def _nu(window: scores.Scores) -> float:
    if len(window.correlation.distinct) < 2:
        return MOST_NU
    likelihood = Likelihood.of(window.values, window.correlation)
    return best_nu(lambda nu: likelihood.mean(0.0, 0.0, nu))
