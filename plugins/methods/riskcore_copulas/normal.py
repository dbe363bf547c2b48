"""The normal, or Gaussian, copula."""

import math
from typing import Self

import attrs
import numpy as np
from scipy.special import ndtr, ndtri, owens_t

import riskcore as rc
from riskcore_copulas.elliptical import MOST_CORRELATION, correlation_of, elliptical_cdf
from riskcore_copulas.exchangeable import Exchangeable


@attrs.frozen
class NormalCopula(Exchangeable):
    """The dependence of two normal variables with correlation θ.

    C(u, v) = Φ₂(Φ⁻¹(u), Φ⁻¹(v); θ), with tau = (2/π) arcsin θ and rho = (6/π) arcsin(θ/2). θ is
    ``theta``, and 0 is independence. There is no tail dependence. McCausland (2011), section 4.2.3.
    """

    name = "normal"
    theta: float = rc.parameter(low=-MOST_CORRELATION, high=MOST_CORRELATION, default=0.5)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return elliptical_cdf(u, v, self.theta, ndtri, owens_t)

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        y = ndtri(v)
        residual = (y - self.theta * ndtri(u)) / self._spread
        return np.asarray((y * y - residual * residual) / 2 - math.log(self._spread))

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return np.asarray(ndtr((ndtri(v) - self.theta * ndtri(u)) / self._spread))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        return np.asarray(ndtr(self.theta * ndtri(u) + self._spread * ndtri(w)))

    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.theta)

    def rho(self) -> float:
        return 6 / math.pi * math.asin(self.theta / 2)

    def with_tau(self, tau: float) -> Self:
        return self._nearest(correlation_of(tau))

    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def fit(self, u: rc.Array, v: rc.Array, method: str = "mpl") -> Self:
        if method != "mpl":
            return super().fit(u, v, method)
        x, y = ndtri(u), ndtri(v)
        cross, squares = float(np.mean(x * y)), float(np.mean(x * x + y * y))
        # The score is a cubic in θ, so the maximum is at one of its roots or at a bound.
        roots = np.roots([1, -cross, squares - 1, -cross]).real
        thetas = np.clip(roots, *self.bounds["theta"])
        costs = np.log1p(-(thetas**2)) + (squares - 2 * thetas * cross) / (1 - thetas**2)
        return self._nearest(thetas[costs.argmin()])

    @property
    def _spread(self) -> float:
        return math.sqrt(1 - self.theta**2)
