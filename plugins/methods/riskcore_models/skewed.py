"""Hansen's skewed t law."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.special import betaln

import riskcore as rc
from riskcore_models.student import StudentT

GREATEST_SKEW = 0.999


@attrs.frozen(eq=False)
class SkewedT(rc.Distribution):
    """A unit-variance t law, stretched by 1 − λ below its mode and by 1 + λ above it.

    Y has density g(y/(1 − λ)) for y < 0 and g(y/(1 + λ)) otherwise, where g is that of
    ``StudentT``. Its mean is a = 4λ·g(0)·(ν − 2)/(ν − 1) and its variance b² = 1 + 3λ² − a². This
    is the law of (Y − a)/b: Hansen (1994), as cited in arch's ``SkewStudent``. ``skew`` is λ.
    """

    nu: Any
    skew: Any

    def quantile(self, p: float) -> Any:
        return self._invert(p, StudentT(self.nu).quantile)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        return np.asarray(self._invert(probabilities, StudentT(self.nu).quantiles))

    def tail_mean(self, p: float) -> Any:
        (a, b), (stretch, tail) = self._moments(), self._side(p)
        beyond = stretch**2 * tail * StudentT(self.nu).tail_mean(tail)
        # Above the mode, E[Y; Y ≤ y] is a − E[Y; Y > y].
        return ((beyond + a * (stretch < 0)) / p - a) / b

    def lower_tail(self, p: float) -> rc.Distribution:
        return self

    def cdf(self, x: Any) -> Any:
        a, b = self._moments()
        y = a + b * x
        stretch = 1 + np.where(y < 0, -self.skew, self.skew)
        with np.errstate(divide="ignore"):  # at λ = ±1 one side is empty
            tail = stretch * StudentT(self.nu).cdf(-np.abs(y) / stretch)
        return np.where(y < 0, tail, 1 - tail)[()]

    def _invert(self, p: Any, student_quantile: Callable[[Any], Any]) -> Any:
        (a, b), (stretch, tail) = self._moments(), self._side(p)
        return (stretch * student_quantile(tail) - a) / b

    def _side(self, p: Any) -> tuple[Any, Any]:
        """Map p to the t law's lower half: the factor (negative above the mode), and its p."""
        above = p >= (1 - self.skew) / 2
        stretch = 1 - self.skew - 2 * above
        return stretch, (p - above) / stretch

    def _moments(self) -> tuple[Any, Any]:
        a = 4 * self.skew * np.exp(-betaln(self.nu / 2, 0.5)) * np.sqrt(self.nu - 2) / (self.nu - 1)
        return a, np.sqrt(1 + 3 * self.skew**2 - a**2)
