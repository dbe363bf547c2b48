"""Student's t copula."""

import math
from functools import partial
from typing import Self

import attrs
import numpy as np
from scipy.special import stdtr

import riskcore as rc
from riskcore_copulas.elliptical import (
    MOST_CORRELATION,
    correlation_of,
    elliptical_cdf,
    student_owens_t,
)
from riskcore_copulas.exchangeable import Exchangeable
from riskcore_copulas.normal import NormalCopula
from riskcore_copulas.student import likelihood
from riskcore_copulas.student.quantiles import quantile


@attrs.frozen
class Student(Exchangeable):
    """Dependence of either sign, with joint extremes in both tails.

    C(u, v) = t₂(t⁻¹(u), t⁻¹(v); θ), where t and t₂ are the CDFs of the univariate and bivariate t
    laws. The correlation θ is ``theta``, and ν is ``nu``, the degrees of freedom, which need not be
    whole. Tau is (2/π) arcsin θ. Each tail has dependence 2 t_{ν+1}(−√((ν + 1)(1 − θ)/(1 + θ))). It
    nears the normal copula as ν grows. At θ = 0 tau is 0, but extremes still come together. The
    formulas are the standard ones.
    """

    name = "student"
    theta: float = rc.parameter(low=-MOST_CORRELATION, high=MOST_CORRELATION, default=0.5)
    nu: float = rc.parameter(low=2.0, high=50.0, default=4.0)

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        owens_t = partial(student_owens_t, nu=self.nu)
        return elliptical_cdf(u, v, self.theta, partial(quantile, self.nu), owens_t)

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        x, y = quantile(self.nu, u), quantile(self.nu, v)
        return likelihood.log_density(x, y, self.theta, self.nu)

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        x, y = quantile(self.nu, u), quantile(self.nu, v)
        return np.asarray(stdtr(self.nu + 1, (y - self.theta * x) / self._spread(x)))

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        x, residual = quantile(self.nu, u), quantile(self.nu + 1, w)
        return np.asarray(stdtr(self.nu, self.theta * x + self._spread(x) * residual))

    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.theta)

    def with_tau(self, tau: float) -> Self:
        return self._nearest(correlation_of(tau))

    def tail_dependence(self) -> tuple[float, float]:
        distance = math.sqrt((self.nu + 1) * (1 - self.theta) / (1 + self.theta))
        both = 2 * float(stdtr(self.nu + 1, -distance))
        return both, both

    def fit(self, u: rc.Array, v: rc.Array, method: str = "mpl") -> Self:
        if method not in ("itau", "mpl") or set(self.bounds) != {"theta", "nu"}:
            return super().fit(u, v, method)
        start = self._nearest(NormalCopula().fit(u, v, method).theta).theta
        thetas = self.bounds["theta"] if method == "mpl" else (start, start)
        theta, nu = likelihood.maximise(u, v, start, thetas, self.bounds["nu"])
        return self.with_params(theta=theta, nu=nu)

    def _spread(self, x: rc.Array) -> rc.Array:
        """The scale of the second t variable, given that the first is x."""
        return np.asarray(np.sqrt((self.nu + x * x) * (1 - self.theta**2) / (self.nu + 1)))
