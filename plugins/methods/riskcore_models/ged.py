"""The generalised error law, scaled to unit variance."""

from typing import Any

import attrs
import numpy as np
from scipy.special import gamma, gammaincc, gammainccinv

import riskcore as rc

# Below this, the incomplete gamma function is its first term. For large ν, x^ν would underflow.
_TINY = 1e-20


@attrs.frozen(eq=False)
class GeneralisedError(rc.Distribution):
    """The law with density proportional to exp(−|z/s|^ν), where s² = Γ(1/ν)/Γ(3/ν).

    With Q the regularised upper incomplete gamma function, P(|Z| > sx) = Q(1/ν, x^ν) and
    E[|Z|; |Z| > sx] = s·Q(2/ν, x^ν)·Γ(2/ν)/Γ(1/ν). ν = 2 is the normal law, and ν = 1 Laplace's.
    """

    nu: float

    def quantile(self, p: Any) -> Any:
        tails = 2 * np.minimum(p, 1 - p)
        power = gammainccinv(1 / self.nu, tails)
        x = np.where(power < _TINY, (1 - tails) * gamma(1 + 1 / self.nu), power ** (1 / self.nu))
        return self._scale * np.copysign(x, p - 0.5)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        return np.asarray(self.quantile(probabilities))

    def tail_mean(self, p: float) -> Any:
        mean_size = self._scale * gamma(2 / self.nu) / gamma(1 / self.nu)
        return -mean_size * self._beyond(self.quantile(p), 2) / (2 * p)

    def cdf(self, x: Any) -> Any:
        tail = self._beyond(x, 1) / 2
        return np.where(x < 0, tail, 1 - tail)[()]

    def _beyond(self, z: Any, k: int) -> Any:
        """Return Q(k/ν, |z/s|^ν)."""
        x, shape = np.abs(z) / self._scale, k / self.nu
        with np.errstate(over="ignore"):
            power = x**self.nu
        return np.where(power < _TINY, 1 - x**k / gamma(1 + shape), gammaincc(shape, power))

    @property
    def _scale(self) -> Any:
        return np.sqrt(gamma(1 / self.nu) / gamma(3 / self.nu))
