"""Student's t law, scaled to unit variance."""

from typing import Any

import attrs
import numpy as np
from scipy.special import betaln, ndtr, ndtri, stdtr, stdtrit

import riskcore as rc

LEAST_NU, GREATEST_NU = 2.05, 500.0

_STEP = 0.04
_SCORES = _STEP * np.arange(151)


@attrs.frozen(eq=False)
class StudentT(rc.Distribution):
    """The law of T·√((ν − 2)/ν), where T has Student's t law with ν > 2 degrees of freedom.

    With f the density of T and q its p-quantile, E[T | T ≤ q] = −f(q)·(ν + q²) / ((ν − 1)·p).
    ``nu`` is a number, or an array with one entry per day.
    """

    nu: Any

    def quantile(self, p: Any) -> Any:
        return self._scale * stdtrit(self.nu, p)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        """Interpolate asinh of the quantile, which is nearly a parabola in the normal score.

        The pieces are cubics with exact values and slopes at both ends.
        """
        nu, nodes = self.nu, -stdtrit(self.nu, ndtr(-_SCORES))
        log_density = -(nu + 1) / 2 * np.log1p(nodes**2 / nu) - betaln(nu / 2, 0.5)
        slopes = np.exp(-(_SCORES**2) / 2 - log_density) * np.sqrt(nu / (2 * np.pi))
        values, slopes = np.arcsinh(nodes), _STEP * slopes / np.hypot(1, nodes)
        square = 3 * np.diff(values) - 2 * slopes[:-1] - slopes[1:]
        cube = np.diff(values) - slopes[:-1] - square

        scores = ndtri(probabilities)
        inside = np.abs(scores) < _SCORES[-1]
        position = np.where(inside, np.abs(scores), 0) / _STEP
        i = np.minimum(position.astype(int), len(cube) - 1)
        u = position - i
        found = np.sinh(values[i] + u * (slopes[i] + u * (square[i] + u * cube[i])))
        quantiles: rc.Array = self._scale * np.copysign(found, scores)
        quantiles[~inside] = self.quantile(probabilities[~inside])
        return quantiles

    def tail_mean(self, p: float) -> Any:
        nu, q = self.nu, stdtrit(self.nu, p)
        # f(q)·(ν + q²) as one power, which stays finite as q grows.
        moment = np.sqrt(nu) * np.exp((1 - nu) / 2 * np.log1p(q * q / nu) - betaln(nu / 2, 0.5))
        return -self._scale * moment / ((nu - 1) * p)

    def lower_tail(self, p: float) -> rc.Distribution:
        return self

    def cdf(self, x: Any) -> Any:
        return stdtr(self.nu, x / self._scale)

    @property
    def _scale(self) -> Any:
        return np.sqrt((self.nu - 2) / self.nu)
